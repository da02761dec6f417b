// Package goname turns the names in a dictionary into Go identifiers.
//
// Published SDKs depend on every rule here, the table of initialisms included:
// a change renames their types.
package goname

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
)

// longest bounds one part of an identifier, so that a long name in a dictionary
// is not repeated in thousands of constants.
const longest = 64

// initialisms are written in capitals, with the digits and letters that follow.
var initialisms = setOf(`adc api cpu crc cs dac dma eeprom fifo gpio i2c i2s id io ip ir irq lcd led mcu miso mosi
	nack oid pid pwm ram rgb rpm rx scl sclk sda sdio sos spi ssp tmc tmcuart twi tx uart uid url usart usb uuid`)

var irregular = map[string]string{
	"ids": "IDs", "oids": "OIDs", "leds": "LEDs", "canbus": "CANBus", "nodeid": "NodeID",
}

var (
	numbered = lazyre.New(`^(i2[cs]|[a-z]+)[0-9]`)
	// partNumber matches chips: adxl345, st7920, ds18b20, lis2dw, hx71x.
	partNumber = lazyre.New(`^([a-z]{1,4}[0-9]{3}|(ds|hx|lis|stm)[0-9])`)
)

func setOf(list string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

// Exported returns the exported identifier for a name: SPIBus for "spi_bus".
func Exported(name string) string {
	id := Part(name)
	if id == "" || isDigit(id[0]) {
		return "X" + id
	}
	return id
}

// Part returns a name as the later part of an identifier. It is ASCII, and may be
// empty or start with a digit.
func Part(name string) string {
	id := ""
	for word := range strings.FieldsFuncSeq(name, isSeparator) {
		if id = Join(id, capitalize(ascii(word))); len(id) >= longest {
			return strings.TrimRight(id[:longest], "_")
		}
	}
	return id
}

// Join joins two parts, and keeps numbers apart: P0.17 is not P01.7.
func Join(head, tail string) string {
	if head != "" && tail != "" && isDigit(head[len(head)-1]) && isDigit(tail[0]) {
		return head + "_" + tail
	}
	return head + tail
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isSeparator does not ask what is a letter outside ASCII, as the answer changes
// with the version of Go.
func isSeparator(r rune) bool {
	return r <= unicode.MaxASCII && !unicode.IsLetter(r) && !unicode.IsDigit(r)
}

// ascii spells out other characters, which could make two names look the same.
func ascii(word string) string {
	var b strings.Builder
	for _, r := range word {
		switch {
		case b.Len() >= longest:
			return b.String()
		case r > unicode.MaxASCII:
			fmt.Fprintf(&b, "U%04X", r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

func capitalize(word string) string {
	lower, upper := strings.ToLower(word), strings.ToUpper(word)
	stem := lower
	if m := numbered().FindStringSubmatch(lower); m != nil && !initialisms[lower] {
		stem = m[1]
	}
	switch {
	case irregular[lower] != "":
		return irregular[lower]
	case initialisms[stem], partNumber().MatchString(lower), word == "CAN": // but not can_trigger
		return upper
	case word == upper && !strings.ContainsAny(word, "0123456789"): // CLOCK, but not PA5
		return upper[:1] + lower[1:]
	default:
		return upper[:1] + word[1:]
	}
}
