package capture

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A format appends a line for each thing in a capture.
type format interface {
	appendMessage(dst []byte, f *wire.Frame, m *codec.Untyped) []byte
	appendBlock(dst []byte, f *wire.Frame, retransmit bool) []byte
	appendDamage(dst []byte, f *wire.Frame) []byte
}

// textFormat is the protocol's text form. Its other lines are comments to [Encode].
type textFormat struct{}

func (textFormat) appendMessage(dst []byte, _ *wire.Frame, m *codec.Untyped) []byte {
	dst, _ = m.AppendText(dst) // what was decoded has its arguments
	return append(dst, '\n')
}

func (textFormat) appendBlock(dst []byte, f *wire.Frame, retransmit bool) []byte {
	dst = fmt.Appendf(dst, "# block offset=%d seq=%d length=%d", f.Offset, f.Seq, f.Len)
	if retransmit {
		dst = append(dst, " retransmit"...)
	} else if len(f.Content) == 0 {
		dst = append(dst, " empty"...)
	}
	return append(dst, '\n')
}

func (textFormat) appendDamage(dst []byte, f *wire.Frame) []byte {
	return fmt.Appendf(dst, "# damage offset=%d length=%d: %v\n", f.Offset, f.Len, f.Err)
}

// jsonFormat is JSON Lines. It is written by hand to keep parameters in their order.
type jsonFormat struct{}

func appendJSONHead(dst []byte, kind string, f *wire.Frame) []byte {
	dst = append(append(append(dst, `{"kind":"`...), kind...), `","offset":`...)
	return strconv.AppendInt(dst, f.Offset, 10)
}

func (jsonFormat) appendMessage(dst []byte, f *wire.Frame, m *codec.Untyped) []byte {
	dst = appendJSONHead(dst, m.Message.Kind.String(), f)
	dst = strconv.AppendUint(append(dst, `,"seq":`...), uint64(f.Seq), 10)
	dst = inertjson.AppendString(append(dst, `,"name":`...), m.Message.Name)
	dst = append(dst, `,"params":{`...)
	for i, p := range m.Message.Params {
		if i > 0 {
			dst = append(dst, ',')
		}
		if m.Message.Kind == parse.Output {
			p.Name = "arg" + strconv.Itoa(i)
		}
		dst = append(inertjson.AppendString(dst, p.Name), ':')
		switch arg := &m.Args[i]; {
		case p.Type == parse.Buffer:
			dst = append(hex.AppendEncode(append(dst, '"'), arg.Bytes), '"')
		case p.Enum != nil:
			dst = inertjson.AppendString(dst, arg.Name)
		default:
			dst = strconv.AppendInt(dst, p.Type.Value(arg.Int), 10)
		}
	}
	return append(dst, "}}\n"...)
}

func (jsonFormat) appendBlock(dst []byte, f *wire.Frame, retransmit bool) []byte {
	return fmt.Appendf(appendJSONHead(dst, "block", f), `,"seq":%d,"length":%d,"retransmit":%t}`+"\n", f.Seq, f.Len, retransmit)
}

func (jsonFormat) appendDamage(dst []byte, f *wire.Frame) []byte {
	dst = fmt.Appendf(appendJSONHead(dst, "damage", f), `,"length":%d,"reason":`, f.Len)
	return append(inertjson.AppendString(dst, f.Err.Error()), "}\n"...)
}
