package klippylog

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
)

// spell shows how a block's text was taken apart.
func spell(text string) (string, error) {
	messages, err := new(formats).messages(parse.Response, text)
	var out []string
	for _, m := range messages {
		line := m.Message.Name
		for i, p := range m.Message.Params {
			switch arg := m.Args[i]; {
			case arg.Name != "":
				line += fmt.Sprintf(" %s:<%s>", p.Name, arg.Name)
			case p.Type == parse.Buffer:
				line += fmt.Sprintf(" %s:[%x]", p.Name, arg.Bytes)
			default:
				line += fmt.Sprintf(" %s:%d", p.Name, p.Type.Value(arg.Int))
			}
		}
		out = append(out, line)
	}
	return strings.Join(out, " | "), err
}

func TestMessagesAreToldApartWithNoDictionary(t *testing.T) {
	for text, want := range map[string]string{
		"get_clock, get_uptime":                          "get_clock | get_uptime",
		"a x=4294967295 y=-2147483648, b":                "a x:4294967295 y:-2147483648 | b",
		`a data=b'\x00\xff\t\n\r\\' n=1`:                 "a data:[00ff090a0d5c] n:1",
		`a data='4 ', b data='', c data="'"`:             "a data:[3420] | b data:[] | c data:[27]",
		`a data=b', b x=\'"', b x=1`:                     "a data:[2c206220783d2722] | b x:1",
		"a pin=PB1 bus=spi1a, b pin=gpiochip0/gpio4, c":  "a pin:<PB1> bus:<spi1a> | b pin:<gpiochip0/gpio4> | c",
		"a pin=P0.1 other=?17 bus=b arg[0]=1":            "a pin:<P0.1> other:<?17> bus:<b> arg[0]:1",
		"i2c_response status=I2C Timeout response=b''":   "i2c_response status:<I2C Timeout> response:[]",
		"shutdown static_string_id=Can't, won't x=1":     "shutdown static_string_id:<Can't, won't x=1>",
		"shutdown static_string_id=3 wires, stats sum=1": "shutdown static_string_id:<3 wires> | stats sum:1",
		"shutdown clock=1 static_string_id=12":           "shutdown clock:1 static_string_id:12",
		"#output got 3, b'x' is 100% n=1":                "%s :<got 3, b'x' is 100% n=1>",
		`a pin=PA0, #unknown b'\x06\x10~'`:               "a pin:<PA0> | #unknown block:[06107e]",
	} {
		if got, err := spell(text); got != want || err != nil {
			t.Errorf("%s\n got %s, %v\nwant %s", text, got, err, want)
		}
	}
}

func TestTextThatIsNoMessageIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "does not start with the name",
		strings.Repeat("a, ", 60):        "at most 59 bytes",
		"a" + strings.Repeat(" x=1", 60): "at most 59 bytes",
		"a, ":                            "does not start with the name",
		"a x=":                           "the value is missing",
		"a x=4294967296":                 "not a 32-bit integer",
		"a x=1 y":                        `" y" is no parameter of a`,
		"a x=1 x=2":                      "repeated",
		"a x=b'12":                       "closing quote is missing",
		`a x=b'\x1'`:                     "invalid escape",
		`a x=b'\u00e9'`:                  "invalid escape",
		"a x=b'\uFFFD'":                  "not ASCII",
		"a x=b'1'2":                      "is no parameter",
		"a\x1b[2J x=1":                   "not printable",
		"a oid=1 clock=123x":             "not a 32-bit integer",
	} {
		if got, err := spell(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %s, %v; want %s", text, got, err, want)
		}
	}
}
