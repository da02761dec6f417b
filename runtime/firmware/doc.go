// Package firmware is the MCU's side of the protocol: blocks and their acks, the
// dictionary, the clock, oids, configuration, timers and shutdown. It runs on a chip
// with TinyGo, as a process, and inside the simulator.
//
// A firmware is a Go package that declares its commands with //kgen: directives.
// "kgen firmware" writes its [Dispatcher] and its NewFirmware, which takes a [Board]:
//
//	dryer.NewFirmware(pico.New()).Run()
//
// Handlers, timers and hooks run one at a time on one loop, so they need no locks, and
// one that takes long makes the timers late. One that returns an error shuts the MCU
// down, with that [Reason]. Nothing here allocates after boot.
//
// # Directives
//
// Each stands in the comment directly above what it marks, after "//kgen:". The option name=
// gives another name on the wire.
//
// On a struct:
//
//   - firmware marks the firmware's state. It takes name= and version=, for the dictionary.
//   - board NAME... stands beside it, and lists the chips.
//   - object takes max=, how many there is memory for, which is 1 by default; name=; and
//     module=, if its package has several.
//   - module marks a struct that a firmware can embed. On the field that embeds it, capacity N
//     sets the max of all its objects, and capacity KIND=N that of one kind.
//   - response takes name=, and object=TYPE if it has that object's oid though no handler
//     returns it.
//   - output LINE, such as "output at air=%hi", marks a struct with a field for each value.
//
// On a method:
//
//   - command takes name=; repeatable, for a query that is safe to send again; in_shutdown, if
//     it also runs then; late=TYPE, if that response follows later; and move_queue and
//     reply_size=, as in kgen.yaml.
//   - param NAME is about one parameter or, without NAME, stands on a response's field. It takes
//     name=; format=, such as %.*s; and type=, unit=, scale= and claims=, as in kgen.yaml.
//
// On a type, which otherwise has the meaning of the one that it is based on:
//
//   - unit UNIT marks an integer. With scale=, what one count is worth, the SDK has a float64.
//   - enumeration marks an integer with constants. Hosts learn their numbers when they connect,
//     so those may change. Their names are in snake case. It takes name=.
//   - values and flags mark an integer with constants, or with masks, whose numbers the SDK has.
//     They take name=.
//   - text marks a []byte that is a string in the SDK.
//
// On a constant:
//
//   - constant puts it, or a whole block, in the dictionary. It takes name= and module=.
//   - value name= renames one of a type's constants, which otherwise loses the type's name
//     or its singular: FaultDoor of Faults is Door.
//
// # Hooks
//
// The OnBoot and OnShutdown of embedded structs run too, unless the outer struct has its own. One
// behind an embedded pointer is an error.
package firmware

//go:generate go run ../../cmd/kgen firmware
