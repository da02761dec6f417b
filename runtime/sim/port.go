package sim

import "io"

// What an operating system would buffer for a port.
const (
	writeCapacity      = 64 << 10  // a Write waits while this much has not been run
	readCapacity       = 256 << 10 // more is lost if the host does not read
	unattendedCapacity = 4 << 10   // kept for the next host
)

// Connect returns the host's end of the wire, for mcu.Open. An earlier host's end is
// unplugged: it reads the end of the stream.
//
// The MCU keeps its state from one host to the next. As with a real port, a host
// first reads what was sent before it came, such as "starting".
func (m *MCU) Connect() io.ReadWriteCloser {
	m.enter()
	defer m.leave()
	m.host = &port{m: m}
	m.portIO.Broadcast()
	return m.host
}

// A port is a host's end of the wire. The MCU's lock guards it.
type port struct {
	m                *MCU
	closed           bool
	readers, writers int // that wait
}

func (p *port) Read(buf []byte) (int, error) {
	m := p.m
	m.mu.Lock()
	defer m.mu.Unlock()
	for {
		switch {
		case p.closed:
			return 0, io.ErrClosedPipe
		case m.host == p && (len(m.unread) > 0 || len(buf) == 0):
			n := copy(buf, m.unread)
			m.unread = m.unread[:copy(m.unread, m.unread[n:])]
			return n, nil
		case m.host != p || m.closed:
			return 0, io.EOF
		}
		p.readers++
		m.portIO.Wait()
		p.readers--
	}
}

func (p *port) Write(data []byte) (int, error) {
	m := p.m
	m.enter()
	defer m.leave()
	for m.host == p && !m.closed {
		if m.hasWriteRoom() {
			m.putStream(data)
			return len(data), nil
		}
		m.settle()
		p.writers++
		m.portIO.Wait()
		p.writers--
		m.advance()
	}
	return 0, io.ErrClosedPipe
}

func (p *port) Close() error {
	m := p.m
	m.enter()
	defer m.leave()
	if p.closed = true; m.host == p {
		m.host = nil
	}
	m.portIO.Broadcast()
	return nil
}

func (m *MCU) hasWriteRoom() bool { return m.toMCU.bytes+m.link.occupied() < writeCapacity }

func (m *MCU) portCapacity() int {
	if m.host == nil {
		return unattendedCapacity
	}
	return readCapacity
}

func (m *MCU) wakeHost() {
	if p := m.host; p != nil && (p.readers > 0 && len(m.unread) > 0 || p.writers > 0 && m.hasWriteRoom()) {
		m.portIO.Broadcast()
	}
}
