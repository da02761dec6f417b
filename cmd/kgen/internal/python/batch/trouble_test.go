//go:build unix

package batch_test

import (
	"strings"
	"testing"
)

func expectText(t *testing.T, got string, want ...string) {
	t.Helper()
	for _, part := range want {
		if absent, negated := strings.CutPrefix(part, "!"); strings.Contains(got, absent) == negated {
			t.Errorf("got %q, want %q", got, part)
		}
	}
}

func TestAFirmwareThatCannotConnectFailsAtItsOption(t *testing.T) {
	t.Parallel()
	p := newPrinter(t, "[mcu]\ncanbus_uuid: 01\n[mcu head]\ncanbus_uuid: 02\n[mcu bed]\nserial: /dev/ttyS0\nbaud: 9600\n")
	p.expect([]string{
		"head printer.cfg:4 breaking cannot-connect option canbus_uuid",
		"bed printer.cfg:7 breaking cannot-connect option baud",
	}, board(t, "mcu", "old_way", "get_canbus_id"), board(t, "head"),
		board(t, "bed", `"RESERVE_PINS_USB": "PA11"`, `"SERIAL_BAUD": 250000`))
}

func TestOptionsAndSectionsThatAreGoneHideNoMismatch(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, "try: os.system('true')\nexcept OSError: pass")
	p.write("printer.cfg", "[mcu]\n[include more.cfg]\n[plugin]\n[lamp A]\npin: PZ9\nold_speed: 2\n")
	p.write("more.cfg", "[probe]\n[lamp b]\npin: PA0\nold_colour: red\n")
	why := p.expectUndecided([]string{"mcu printer.cfg:5 breaking enum-name-removed enumeration pin"},
		board(t, "mcu"), board(t, "probe"))
	expectText(t, why, "more.cfg:1: ", "link the plugin into", "more.cfg:4: ", "'old_colour'", "printer.cfg:6: ",
		"!cannot tell", "!not allowed")
}

func TestAModuleThatFailsHidesNoMismatch(t *testing.T) {
	t.Parallel()
	want := []string{
		"mcu printer.cfg:5 breaking enum-name-removed enumeration pin",
		"head lamp.py:7 breaking message-removed command lamp_set",
	}
	for name, source := range map[string]string{
		"as it is imported":   "1 / 0",
		"as it is loaded":     "def load(mcu, options): 1 / 0",
		"as the MCU is built": "def load(mcu, options): mcu.register_config_callback(lambda: 1 / 0)",
		"in an event":         "def load(mcu, options): mcu.printer.register_event_handler('klippy:mcu_identify', lambda: 1 / 0)",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPrinter(t, "[mcu]\n[mcu head]\n[plugin]\n[lamp a]\npin: PZ9\n[lamp b]\non_mcu: head\npin: head:PA0\n")
			p.write("klippy/extras/plugin.py", source)
			why := p.expectUndecided(want, board(t, "mcu"), board(t, "head", "lamp_set", "other"))
			expectText(t, why, "printer.cfg:3: ", "ZeroDivisionError", "extras/plugin.py:1")
		})
	}
}

func TestEveryModuleThatFailsIsListed(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, "1 / 0")
	p.write("printer.cfg", "[mcu]\n[other]\n[plugin]\n")
	p.write("klippy/extras/other.py", "def load(*_): int('x')\n")
	expectText(t, p.expectUndecided(nil, board(t, "mcu")), "printer.cfg:2: ", "printer.cfg:3: ZeroDivisionError")
}

func TestAFailureAfterAMismatchLeavesTheVerdictAndChecksTheOtherMCUs(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, "mcu.lookup_command('new_way').send()")
	p.write("printer.cfg", "[mcu]\n[mcu head]\n[plugin]\n")
	found := []string{"mcu plugin.py:4 breaking message-removed command new_way", "mcu .:0 notice host-refuses dictionary"}
	p.expect(append(found, "head .:0 notice host-refuses dictionary"), board(t, "mcu"), board(t, "head"))

	// An MCU that the host never reaches must not pass.
	p = withPlugin(t, "mcu.lookup_command('new_way')\nos._exit(1)")
	p.write("printer.cfg", "[mcu]\n[mcu head]\n[plugin]\n")
	p.expect(append(found, "head .:0 breaking host-refuses dictionary"), board(t, "mcu"), board(t, "head"))
}

func TestWithNoVerdictTheCauseIsNamed(t *testing.T) {
	t.Parallel()
	const misfit, hardware = "a plugin does not fit this Klipper", "without its hardware"
	for lines, want := range map[string][]string{
		"import no_such_module":         {"lacks a module that the host needs"},
		"raise configfile.Error('odd')": {"no firmware is seen to be the cause: odd"},
		"None.gone":                     {"fails in batch mode", "!" + misfit},
		"os._exit(0)":                   {"was not seen to get the printer ready"},
		"os._exit(3)":                   {"ended with exit status 3"},
		"mcu.parser.create_command = lambda text: None": {"was not seen to configure the MCU mcu"},
		query + `["name"][0]`:                           {hardware, "It waited for lamp_state"},
		"os.popen('true')":                              {hardware, "It was not allowed to run "},
		"import spidev":                                 {hardware, "It was not allowed to import spidev"},
		"mcu.parser.get_constants(); mcu.gone()":        {"printer.cfg:2: " + misfit, "plugin.py:4", "!hardware"},
		query + "; mcu.get_name(1)":                     {misfit, "!hardware"},
		"from extras import gone":                       {misfit},
		"msgproto.gone":                                 {misfit},
		"try: mcu.gone()\nexcept Exception:\n  raise configfile.Error('no feeder')": {
			misfit, "no feeder", "Before that, at klippy/extras/plugin.py:4: AttributeError",
		},
	} {
		t.Run(lines, func(t *testing.T) {
			t.Parallel()
			expectText(t, withPlugin(t, lines).expectUndecided(nil, board(t, "mcu")), want...)
		})
	}
}

func TestWhatAnotherModuleWasRefusedExcusesNothing(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, "raise configfile.Error('odd')")
	p.write("printer.cfg", "[mcu]\n[fonts]\n[plugin]\n")
	p.write("klippy/extras/fonts.py", "import os\ndef load(*_):\n  try: os.system('true')\n  except OSError: pass\n")
	expectText(t, p.expectUndecided(nil, board(t, "mcu")), "printer.cfg:3: ", "odd", "!not allowed")
}

func TestAConfigurationThatCannotBeReadIsNamed(t *testing.T) {
	t.Parallel()
	expectText(t, newPrinter(t, "[mcu]\nnonsense\n").expectUndecided(nil, board(t, "mcu")),
		"whatever the firmware: cannot read nonsense")
	expectText(t, newPrinter(t, "[mcu]\n[include gone.cfg]\n").expectUndecided(nil, board(t, "mcu")), "printer.cfg:2: ")
}
