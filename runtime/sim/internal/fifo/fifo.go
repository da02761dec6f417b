// Package fifo is the queue in which the simulator keeps what waits, and what has happened.
package fifo

// A Queue is a ring that allocates only to grow. The zero value is empty.
type Queue[T any] struct {
	ring      []T // its length is a power of two
	head, len int
}

// Len returns the number of values.
func (q *Queue[T]) Len() int { return q.len }

// At returns the value that has i others before it.
func (q *Queue[T]) At(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

// Push adds a value at the end.
func (q *Queue[T]) Push(v T) {
	if q.len == len(q.ring) {
		grown := make([]T, max(2*q.len, 8))
		copy(grown[copy(grown, q.ring[q.head:]):], q.ring[:q.head])
		q.ring, q.head = grown, 0
	}
	q.len++
	*q.At(q.len - 1) = v
}

// PushLatest pushes v, and keeps only the latest limit values.
func (q *Queue[T]) PushLatest(v T, limit int) {
	if limit <= 0 {
		return
	}
	if q.len == limit {
		q.Pop()
	}
	q.Push(v)
}

// Pop removes the oldest value, and returns it.
func (q *Queue[T]) Pop() T {
	v := *q.At(0)
	q.head = (q.head + 1) & (len(q.ring) - 1)
	q.len--
	return v
}

// Clear removes all values.
func (q *Queue[T]) Clear() { q.len = 0 }

// All returns a copy of the values, oldest first.
func (q *Queue[T]) All() []T {
	values := make([]T, q.len)
	for i := range values {
		values[i] = *q.At(i)
	}
	return values
}
