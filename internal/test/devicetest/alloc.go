package devicetest

import (
	"runtime"
	"strings"
	"testing"
)

// AllocatesNothing fails a test if the host's packages allocate in each of many rounds of work.
// The race detector makes pools forget, so leave such tests out of its builds.
func AllocatesNothing(tb testing.TB, work func()) {
	tb.Helper()
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	const rounds = 20
	work()
	before := hostAllocations()
	for range rounds {
		work()
	}
	for site, count := range hostAllocations() {
		if count -= before[site]; count >= rounds { // fewer are pools and histories that still grow
			tb.Errorf("%s allocated %d times in %d rounds", site, count, rounds)
		}
	}
}

// hostAllocations counts what the host's packages have allocated, in any goroutine.
// The simulator shares the process, so the count of the runtime would not do.
func hostAllocations() map[string]int64 {
	runtime.GC()
	runtime.GC()
	records := make([]runtime.MemProfileRecord, 1<<13)
	n, fits := runtime.MemProfile(records, true)
	for !fits { // repeated runs leave ever more
		records = make([]runtime.MemProfileRecord, 2*n)
		n, fits = runtime.MemProfile(records, true)
	}
	counts := map[string]int64{}
	for _, record := range records[:n] {
		site := ""
		frames := runtime.CallersFrames(record.Stack())
		for frame, more := frames.Next(); more; frame, more = frames.Next() {
			_, name, _ := strings.Cut(frame.Function, "/kgen/runtime/")
			if strings.HasPrefix(name, "sim.") || strings.HasPrefix(frame.Function, "runtime.acquireSudog") {
				site = ""
				break
			}
			if site == "" && !strings.Contains(name, "_test.") {
				site = name
			}
		}
		if site != "" {
			counts[site] += record.AllocObjects
		}
	}
	return counts
}
