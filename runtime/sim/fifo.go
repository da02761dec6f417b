package sim

// A fifo is a queue in a ring, which allocates only to grow.
type fifo[T any] struct {
	ring      []T // its length is a power of two
	head, len int
}

func (q *fifo[T]) at(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

func (q *fifo[T]) push(v T) {
	if q.len == len(q.ring) {
		grown := make([]T, max(2*q.len, 8))
		copy(grown[copy(grown, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = grown, 0
	}
	q.len++
	*q.at(q.len - 1) = v
}

// pushLatest pushes v, and keeps only the latest limit values.
func (q *fifo[T]) pushLatest(v T, limit int) {
	if limit <= 0 {
		return
	}
	if q.len == limit {
		q.pop()
	}
	q.push(v)
}

func (q *fifo[T]) pop() T {
	v := *q.at(0)
	q.head = (q.head + 1) & (len(q.ring) - 1)
	q.len--
	return v
}

func (q *fifo[T]) clear() { q.len = 0 }

// all returns a copy of the values, oldest first.
func (q *fifo[T]) all() []T {
	values := make([]T, q.len)
	for i := range values {
		values[i] = *q.at(i)
	}
	return values
}
