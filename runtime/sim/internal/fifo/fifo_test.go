package fifo

import (
	"slices"
	"testing"
)

func TestAQueueKeepsItsOrderWhenItGrowsAroundItsRing(t *testing.T) {
	var q Queue[int]
	var want []int
	for i := range 100 {
		q.Push(i)
		if want = append(want, i); i%3 == 0 {
			if got := q.Pop(); got != want[0] {
				t.Fatalf("popped %d, want %d", got, want[0])
			}
			want = want[1:]
		}
	}
	if got := q.All(); !slices.Equal(got, want) {
		t.Errorf("left %v, want %v", got, want)
	}
}

func TestPushLatestKeepsNoMoreThanItsLimit(t *testing.T) {
	for limit, want := range map[int][]int{-1: {}, 2: {3, 4}, 9: {0, 1, 2, 3, 4}} {
		var q Queue[int]
		for i := range 5 {
			q.PushLatest(i, limit)
		}
		if got := q.All(); !slices.Equal(got, want) {
			t.Errorf("a limit of %d kept %v", limit, got)
		}
	}
}
