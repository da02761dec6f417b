package fanout

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
)

func TestFiltersSelectByTopicAndOID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hub := Hub[int]{Backlog: 10}
		defer hub.Stop()
		cases := []struct {
			filter    Filter
			got, want []int
		}{
			{filter: Filter{AnyTopic: true}, want: []int{0, 1, 2, 3}},
			{filter: Filter{Topic: 1}, want: []int{1, 3}},
			{filter: Filter{Topic: 1, OIDs: []uint32{2, 3}}, want: []int{3}},
			{filter: Filter{Topic: 7}},
		}
		for i := range cases {
			hub.Subscribe(cases[i].filter, func(n *int, _ uint64) { cases[i].got = append(cases[i].got, *n) })
		}
		for n := range 4 {
			hub.Publish(int32(n%2), uint32(n), &n)
		}
		synctest.Wait()
		for _, tc := range cases {
			if !slices.Equal(tc.got, tc.want) {
				t.Errorf("%+v got %v, want %v", tc.filter, tc.got, tc.want)
			}
		}
	})
}

func TestWhatDoesNotFitIsDroppedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const backlog = 3*pageSize + 4
		hub := Hub[int]{Backlog: backlog}
		defer hub.Stop()
		release, next := make(chan struct{}), 0
		hub.Subscribe(Filter{}, func(n *int, dropped uint64) {
			<-release
			if *n != next+int(dropped) || (dropped > 0) != (*n == backlog+3) {
				t.Errorf("got %d after %d drops, in place of %d", *n, dropped, next)
			}
			next = *n + 1
		})
		for n := range backlog + 3 { // the handler holds the first
			want := Outcome{Crowded: n > backlog/2}
			if n > backlog {
				want = Outcome{Dropped: 1, BeganDropping: n == backlog+1}
			}
			if got := hub.Publish(0, 0, &n); got != want {
				t.Errorf("event %d: got %+v, want %+v", n, got, want)
			}
			synctest.Wait()
		}
		close(release)
		synctest.Wait()
		hub.Publish(0, 0, new(backlog+3))
		synctest.Wait()
		if next != backlog+4 {
			t.Errorf("the last event was %d", next-1)
		}
	})
}

func TestCloseLetsAHandlerFinishAndStopDoesNot(t *testing.T) {
	for name, tc := range map[string]struct {
		end   func(*Hub[int], *Subscriber[int])
		calls int
	}{
		"close":       {func(h *Hub[int], _ *Subscriber[int]) { h.Close() }, 100},
		"stop":        {func(h *Hub[int], s *Subscriber[int]) { h.Stop(); h.Unsubscribe(s) }, 1},
		"unsubscribe": {func(h *Hub[int], s *Subscriber[int]) { h.Unsubscribe(s); h.Unsubscribe(s) }, 1},
	} {
		synctest.Test(t, func(t *testing.T) { // which also fails if the goroutine does not end
			hub := Hub[int]{Backlog: 1000}
			release, calls := make(chan struct{}), 0
			s := hub.Subscribe(Filter{}, func(*int, uint64) { <-release; calls++ })
			for n := range 100 {
				hub.Publish(0, 0, &n)
			}
			synctest.Wait()
			tc.end(&hub, s)
			hub.Publish(0, 0, new(100))
			close(release)
			synctest.Wait()
			if calls != tc.calls || s.Stopped() != (tc.calls == 1) {
				t.Errorf("%s: %d calls, want %d", name, calls, tc.calls)
			}
		})
	}
}

func TestAnOIDThatIsListedTwiceBringsOneEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, got := Hub[int]{Backlog: 4}, 0
		defer h.Stop()
		h.Subscribe(Filter{Topic: 1, OIDs: []uint32{3, 4, 3}}, func(*int, uint64) { got++ })
		h.Publish(1, 3, new(int))
		if synctest.Wait(); got != 1 {
			t.Errorf("the handler ran %d times", got)
		}
	})
}

func BenchmarkPublish(b *testing.B) {
	for _, others := range []uint32{0, 250} {
		b.Run(fmt.Sprint("others=", others), func(b *testing.B) {
			h, event := Hub[int]{Backlog: 4096}, 0
			defer h.Stop()
			for oid := range others + 1 {
				h.Subscribe(Filter{Topic: 1, OIDs: []uint32{oid}}, func(*int, uint64) {})
			}
			for b.Loop() {
				h.Publish(1, 0, &event)
			}
		})
	}
}
