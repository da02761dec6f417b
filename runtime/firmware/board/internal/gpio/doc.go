// Package gpio is the pins of the chips for which TinyGo's machine package has all that a firmware needs.
package gpio
