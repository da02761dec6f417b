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
package mcu
