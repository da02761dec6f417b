package codec

import (
	"fmt"
	"reflect"
	"sync"
)

// An Index decodes whichever of an SDK's messages comes. Generated code has one. It finds a
// type by reflection, because code for each type would make an SDK slow to compile.
// The zero value is ready, and it is safe for concurrent use.
type Index struct {
	once   sync.Once
	byName map[string][]*indexed // the kinds and variants of each name
}

// indexed is one type of an [Index].
type indexed struct {
	declaration *Declaration
	scratch     sync.Pool // of *scratch
}

// A scratch is a message to decode into, so that only the result is allocated.
type scratch struct {
	value   reflect.Value
	pointer decoder
}

type decoder interface {
	Decode(src []byte, b *Binding) (int, error)
}

// Decode reads the message at the start of src, and returns it with its length. The first
// call takes the types from messages; a pointer to each must be a [Decoder].
func (x *Index) Decode(src []byte, b *Binding, messages func() []Message) (Message, int, error) {
	x.once.Do(func() { x.fill(messages()) })
	m, err := b.Peek(src)
	if err != nil {
		return nil, 0, err
	}
	rivals := x.byName[m.Name]
	if len(rivals) == 0 {
		return nil, 0, fmt.Errorf("%v %q is not in this SDK: %w", m.Kind, m.Name, ErrOtherMessage)
	}
	last := len(rivals) - 1
	for _, t := range rivals[:last] {
		if bound, _ := b.Resolve(t.declaration); bound == m {
			return t.decode(src, b)
		}
	}
	return rivals[last].decode(src, b) // also if it does not fit, for its error
}

func (x *Index) fill(messages []Message) {
	x.byName = make(map[string][]*indexed, len(messages))
	for _, m := range messages {
		t, name := &indexed{declaration: m.Declaration()}, m.Declaration().Name()
		t.scratch.New = func() any {
			pointer := reflect.New(reflect.TypeOf(m))
			return &scratch{pointer.Elem(), pointer.Interface().(decoder)}
		}
		x.byName[name] = append(x.byName[name], t)
	}
}

func (t *indexed) decode(src []byte, b *Binding) (Message, int, error) {
	s := t.scratch.Get().(*scratch)
	n, err := s.pointer.Decode(src, b)
	var m Message
	if err == nil {
		m = s.value.Interface().(Message) // which is a copy
	}
	t.scratch.Put(s)
	return m, n, err
}
