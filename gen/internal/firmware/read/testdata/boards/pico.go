//go:build pico

package a

//kgen:command // want `built only for "pico"`
func (*F) Blink() {}
