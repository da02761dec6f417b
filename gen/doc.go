// Package gen turns Klipper data dictionaries into the source of a typed Go SDK.
//
//	files, err := gen.Generate([]gen.Source{{Dictionary: dict}}, gen.Options{Package: "sdk"})
//
// The source depends on names and formats alone: it holds no id, no value and no
// version, so firmware that is only renumbered gives the same bytes. Generating
// touches no file, and needs no Go toolchain.
//
// Generated code names a constant such as codec.SupportsSDK3, so it does not compile against a runtime that is too old for it.
// It is parsed, and checked for names that are declared twice, before it is returned. Words from kgen.yaml stay in comments and
// strings, with their invisible characters escaped. A dictionary with over 65,536 parameters or 16,384 constants is refused.
//
// # Names that collide
//
// Each gets a suffix that is a hash of its own kind and spelling. These collide:
//
//   - messages, enumerations and enumeration constants that have one Go name, such as "I2C Timeout" and "i2c timeout", or a
//     command and a response of one name;
//   - any of those and Bind, Client, Constants, Decode or Messages;
//   - a field and ActsAt, Append, Declaration, Decode or String;
//   - a query method and Conn, Constants, Has, With, or any name of the form SendX or OnX;
//   - a method and one whose signature go vet checks, such as ReadByte.
//
// A named set yields to those, and gets a suffix, as does an AddX that has a query's name. An object whose name is taken ends
// in Object: config_valve beside a response valve creates a ValveObject. A subset has the same names as the whole SDK.
//
// # The types of constants
//
// Firmware quotes some numbers and not others, so quotes play no part. MCU, INITIAL_PINS, BUS_PINS_*, RESERVE_PINS_* and BUILD_*
// are strings, and so is a name whose last word is COMMIT, DATE, HASH, MODEL, NAME, PIN, REVISION, SERIAL_NUMBER, UID, UUID or
// VERSION. Otherwise a whole decimal number is an int64, one with a point or an exponent is a float64, and anything else,
// such as 007 or 0x1f, is a string.
package gen
