package firmware

// Opaque returns a dispatcher that does what d does. TinyGo describes each type that
// enters an interface, with the names and types of all its fields, and on an AVR that
// takes kilobytes of RAM. It does not describe what a function returns.
func Opaque[D Dispatcher](d D) Dispatcher { return opaque[D](func() D { return d }) }

type opaque[D Dispatcher] func() D

func (o opaque[D]) Dispatch(m *MCU, id int32, args *Args) error { return o().Dispatch(m, id, args) }
func (o opaque[D]) hurry(m *MCU, board AlarmBoard)              { hurry(m, board, o()) }
func (o opaque[D]) Respond(key Key, r *Reply)                   { o().Respond(key, r) }
func (o opaque[D]) Halt(m *MCU)                                 { o().Halt(m) }
func (o opaque[D]) ReasonID(why error) uint16                   { return o().ReasonID(why) }
func (o opaque[D]) Dictionary() string                          { return o().Dictionary() }
