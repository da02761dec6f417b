// Package serial has the buffers between a firmware and its chip's UART.
package serial

// Baud is the speed of every board's UART, and what hosts assume.
const Baud = 250000
