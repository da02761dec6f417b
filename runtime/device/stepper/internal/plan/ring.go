package plan

// A ring is a queue whose items keep their numbers: those from first up to, but not including,
// end. It allocates only when it is fuller than it has ever been.
type ring[T any] struct {
	items      []T // as many as a power of two
	first, end int64
}

func (r *ring[T]) len() int { return int(r.end - r.first) }

func (r *ring[T]) at(number int64) *T { return &r.items[number&int64(len(r.items)-1)] }

func (r *ring[T]) last() *T { return r.at(r.end - 1) }

func (r *ring[T]) push(item T) {
	r.reserve(r.len() + 1)
	r.end++
	*r.last() = item
}

// reserve makes room for this many items in all.
func (r *ring[T]) reserve(count int) {
	if count <= len(r.items) {
		return
	}
	old, size := *r, max(len(r.items), 1)
	for size < count {
		size *= 2
	}
	r.items = make([]T, size)
	for number := r.first; number < r.end; number++ {
		*r.at(number) = *old.at(number)
	}
}
