// Package wire reads and writes the bytes of the Klipper MCU protocol: integers,
// buffers, the CRC, and the blocks that carry messages.
//
// It knows nothing of dictionaries or connections, and allocates only when a
// destination slice has to grow:
//
//	msg := wire.AppendInt(nil, 12) // a message id, then its parameters
//	msg = wire.AppendInt(msg, 7458)
//	block := wire.AppendBlock(nil, 0, msg)
//
// A [Packer] fills blocks with messages, and a [Scanner] finds them in a stream.
package wire
