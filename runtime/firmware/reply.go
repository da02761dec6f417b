package firmware

import "github.com/kgen-project/kgen/runtime/wire"

// A Key names a response in code that cannot know its id, such as a module's. It is
// the CRC-32 (IEEE) of the response's format.
type Key uint32

// identifyResponseID is the same in every dictionary.
const identifyResponseID = 0

// paramsAt leaves room before the parameters for a block's header and the longest id.
const paramsAt = wire.HeaderLen + wire.MaxIntLen

// A Reply is a response or an output line whose parameters are being written, in
// their order. Generated Send methods use it.
type Reply struct {
	m   *MCU
	len uint8 // of the parameters; it stops growing at wire.MaxContent, which is too long
	buf [paramsAt + wire.MaxBlock]byte
}

// Reply begins a message. It is sent before the next one begins.
func (m *MCU) Reply() *Reply {
	m.reply.len = 0
	return &m.reply
}

// Uint32 writes an integer. Convert a signed one with uint32(v), which extends its sign.
func (r *Reply) Uint32(v uint32) {
	at, n := paramsAt+r.len, wire.IntLen(v)
	wire.PutInt(r.buf[at:at+n], v)
	r.len = min(r.len+n, wire.MaxContent)
}

// Bool writes 0 or 1.
func (r *Reply) Bool(v bool) {
	if v {
		r.Uint32(1)
	} else {
		r.Uint32(0)
	}
}

// Bytes writes a buffer.
func (r *Reply) Bytes(v []byte) { copy(r.buffer(len(v)), v) }

// String writes a buffer from a string, which a chip can keep in its flash.
func (r *Reply) String(v string) { copy(r.buffer(len(v)), v) }

// buffer writes the length of a buffer, and returns the room for its bytes.
func (r *Reply) buffer(n int) []byte {
	r.Uint32(uint32(n))
	from := r.len
	r.len = uint8(min(int(from)+n, wire.MaxContent))
	return r.Params()[from:]
}

// Params returns the parameters that have been written.
func (r *Reply) Params() []byte { return r.buf[paramsAt : paramsAt+r.len] }

// Send sends the message that has this key.
func (r *Reply) Send(key Key) { r.m.dispatcher.Respond(key, r) }

// SendAs sends the message that has this id. If no block can hold it, the MCU shuts down
// once the handler returns. The exception is a piece of the dictionary: the protocol
// leaves a host that asks for too much without an answer.
func (r *Reply) SendAs(id int32) {
	n := wire.IntLen(uint32(id))
	switch {
	case n+r.len <= wire.MaxContent:
		wire.PutInt(r.buf[paramsAt-n:paramsAt], uint32(id))
		r.m.seal(r.buf[paramsAt-n-wire.HeaderLen : paramsAt+r.len+wire.TrailerLen])
	case id != identifyResponseID:
		r.m.overflow = true
	}
}
