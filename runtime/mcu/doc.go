// Package mcu is the connection to a micro-controller that runs Klipper firmware.
//
// [Dial] finds the MCU, downloads its dictionary and starts to follow its clock. A
// generated SDK then gives the connection typed methods:
//
//	conn, err := mcu.Dial(ctx, "/dev/serial/by-id/usb-Klipper_stm32f446xx-if00")
//	defer conn.Close()
//	board, err := sdk.Bind(conn)
//	uptime, err := board.GetUptime(ctx)
//
// A command runs once and in the order of its queue, or an error says otherwise.
// Sending only queues it: [Conn.Flush] is what confirms it. Sends, queries and
// responses allocate nothing once a connection is running.
//
// # The move queue
//
// A command's place counts as taken until 1 ms after its ReqClock, or until reset_step_clock or a clear empties it. Places go to
// the earliest command, and each stepper and output keeps one of its own. Commands that are due in over 100 ms and a round trip
// leave 64 of the other places to those that are due sooner, and Eager ones leave three quarters of that. A place that is taken
// cannot be taken back, so on a very small move queue give all streams that much notice.
//
// A reset_step_clock does not leave early while its stepper has moves. If the stepper rests for less than 100 ms and a round trip,
// give that command the end of the last move as its MinClock.
//
// # Queries
//
// A query is repeated after 10 ms, doubling to 100 ms. After a late response has not come, the next such command for that oid
// waits 500 ms more, in case it straggles in.
package mcu
