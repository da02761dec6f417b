package sim

import "io"

// Connect returns the host's end of the wire, for mcu.Open. An earlier host's end is
// unplugged: it reads the end of the stream.
//
// The MCU keeps its state from one host to the next. As with a real port, a host
// first reads what was sent before it came, such as "starting".
func (m *MCU) Connect() io.ReadWriteCloser {
	m.enter()
	defer m.leave()
	m.link.host = &port{m: m}
	m.link.changed.Broadcast()
	return m.link.host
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
		case m.link.host == p && (len(m.link.unread) > 0 || len(buf) == 0):
			n := copy(buf, m.link.unread)
			m.link.unread = m.link.unread[:copy(m.link.unread, m.link.unread[n:])]
			return n, nil
		case m.link.host != p || m.closed:
			return 0, io.EOF
		}
		p.readers++
		m.link.changed.Wait()
		p.readers--
	}
}

func (p *port) Write(data []byte) (int, error) {
	m := p.m
	m.enter()
	defer m.leave()
	for m.link.host == p && !m.closed {
		if m.link.hasWriteRoom() {
			m.link.toMCU.SendStream(m.clock.Now(), data)
			return len(data), nil
		}
		m.settle()
		p.writers++
		m.link.changed.Wait()
		p.writers--
		m.advance()
	}
	return 0, io.ErrClosedPipe
}

func (p *port) Close() error {
	m := p.m
	m.enter()
	defer m.leave()
	if p.closed = true; m.link.host == p {
		m.link.host = nil
	}
	m.link.changed.Broadcast()
	return nil
}
