package plan

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// microseconds is a mapping on which a tick is a microsecond.
func microseconds() *Mapping {
	m := new(Mapping)
	m.Begin(0, 0, 1e6)
	m.Extend(time.Hour, 3600e6, 1e6)
	return m
}

// drain returns the ticks of all steps of an axis that are fixed, and their sum.
func drain(p *Plan, axis int) (ticks []int64, net int64) {
	for {
		some, direction := p.Steps(axis, microseconds(), make([]int64, 0, 7), 0)
		if len(some) == 0 {
			return ticks, net
		}
		ticks, net = append(ticks, some...), net+direction*int64(len(some))
	}
}

func TestRampsWorkedOutByHand(t *testing.T) {
	for name, c := range map[string]struct {
		ramp                  Ramp
		length, seconds, peak float64
	}{
		"rest to rest":          {NewRamp(300, 100, 100, 0, 0), 300, 4, 100},
		"too short to cruise":   {NewRamp(100, 900, 100, 0, 0), 100, 2, 100},
		"at speed at both ends": {NewRamp(175, 100, 100, 50, 50), 175, 2, 100},
		"no acceleration":       {NewRamp(50, 100, 0, 0, 0), 50, 0.5, 100},
		"braked as it rises":    {new(NewRamp(300, 100, 100, 0, 0)).brakedAt(0.5), 25, 1, 50},
		"braked as it cruises":  {new(NewRamp(300, 100, 100, 0, 0)).brakedAt(2), 200, 3, 100},
		"braked as it falls":    {new(NewRamp(300, 100, 100, 0, 0)).brakedAt(3.5), 300, 4, 100},
		"too short to brake in": {new(NewRamp(32, 100, 100, 100, 100)).brakedAt(0), 32, 0.4, 100},
		"braked with none":      {new(NewRamp(50, 100, 0, 0, 0)).brakedAt(0.2), 20, 0.2, 100},
		"too short to end in":   {new(NewRamp(32, 100, 100, 100, 100)).endingAt(0), 32, 0.8, 80},
	} {
		r := c.ramp
		if math.Abs(r.Length()-c.length)+math.Abs(r.Seconds()-c.seconds)+math.Abs(r.Peak()-c.peak) > 1e-9 {
			t.Errorf("%s: %v steps in %v s at up to %v", name, r.Length(), r.Seconds(), r.Peak())
		}
	}
}

func TestStepsAreGivenOutOnlyOnceTheyAreFixed(t *testing.T) {
	p := New(2)
	p.AddLine(time.Second, []int64{4, -2}, []float64{0, 0}, NewRamp(5, 5, 0, 0, 0))
	for _, c := range []struct {
		until time.Duration
		want  [2][]int64
	}{
		{1125 * time.Millisecond, [2][]int64{}},
		{1400 * time.Millisecond, [2][]int64{{1125000, 1375000}, {1250000}}},
		{time.Minute, [2][]int64{{1625000, 1875000}, {1750000}}},
	} {
		p.Fix(c.until)
		for axis, want := range c.want {
			if got, _ := drain(p, axis); !slices.Equal(got, want) {
				t.Errorf("until %v, axis %d: %v, want %v", c.until, axis, got, want)
			}
		}
	}
	if p.Len() != 0 || p.Net(0) != 4 || p.Net(1) != -2 || p.Next(0) != Never {
		t.Errorf("%d moves are left, and they add up to %d and %d", p.Len(), p.Net(0), p.Net(1))
	}
}

// randomPlan returns lines for two axes, some of which join at speed. So may the last.
func randomPlan(random *rand.Rand) *Plan {
	p, speed := New(2), 0.0
	for range 1 + random.IntN(12) {
		x, y := 1+random.Int64N(200), (random.Int64N(200)-100)*random.Int64N(2)
		length, accel := math.Hypot(float64(x), float64(y)), 5000+20000*random.Float64()
		reach := 2 * accel * length
		end := min(math.Sqrt(max(0, speed*speed+reach*(2*random.Float64()-1))), 2000)
		p.AddLine(p.End(), []int64{x, y}, []float64{0.9*random.Float64() - 0.45, 0}, NewRamp(length, 2000, accel, speed, end))
		speed = end
	}
	return p
}

func TestBrakingAndSlowingDownChangeNoStepThatIsFixed(t *testing.T) {
	for seed := range uint64(2000) {
		random := rand.New(rand.NewPCG(seed, 0))
		p, untouched := randomPlan(random), randomPlan(rand.New(rand.NewPCG(seed, 0)))
		p.Fix(time.Duration(random.Int64N(int64(p.End()))))
		untouched.Fix(p.Fixed())
		var early []int64
		if seed%2 == 0 { // otherwise the steps lag behind, as when a queue is full
			early, _ = drain(p, 0)
		}
		if seed%3 == 0 {
			p.SlowDown()
		} else if dropped := p.Brake(); p.Net(0) < untouched.Net(0) && !dropped {
			t.Fatalf("seed %d: steps were dropped in silence", seed)
		}
		if p.EndSpeed() > 0 || seed%3 == 0 && p.Net(0) != untouched.Net(0) {
			t.Fatalf("seed %d: the plan ends at a speed of %v, after %d steps", seed, p.EndSpeed(), p.Net(0))
		}
		p.Fix(time.Hour)
		rest, _ := drain(p, 0)
		all := slices.Concat(early, rest)
		if _, net := drain(p, 1); int64(len(all)) != p.Net(0) || net != p.Net(1) || !slices.IsSorted(all) {
			t.Fatalf("seed %d: the steps do not add up, or are out of order", seed)
		}
		fixed, _ := drain(untouched, 0)
		near := func(a, b int64) bool { return max(a-b, b-a) <= 1 }
		if !slices.EqualFunc(all[:min(len(fixed), len(all))], fixed, near) {
			t.Fatalf("seed %d: the steps that were fixed have changed", seed)
		}
	}
}

func TestATrailKnowsTheRestOfALine(t *testing.T) {
	trail, offsets := NewTrail(2), make([]float64, 2)
	for range trailLength {
		trail.Add([]int64{7, 7}, []int64{1, 1})
	}
	trail.Add([]int64{100, 100}, []int64{-40, 10})
	trail.Add([]int64{60, 110}, []int64{5, 5})
	for _, c := range []struct {
		from, distances []int64
		want            []float64 // nil if it is a new line
	}{
		{[]int64{95, 101}, []int64{-35, 9}, []float64{0, 0.25}},
		{[]int64{93, 102}, []int64{-33, 8}, []float64{0, -0.25}},
		{[]int64{95, 101}, []int64{-35, 8}, nil},
		{[]int64{95, 104}, []int64{-35, 6}, nil},
		{[]int64{100, 100}, []int64{-40, 10}, nil},
	} {
		resumes := trail.Resume(c.from, c.distances, offsets)
		want := slices.Concat(c.want, []float64{0, 0})
		if resumes != (c.want != nil) || math.Abs(offsets[0]-want[0])+math.Abs(offsets[1]-want[1]) > 1e-9 {
			t.Errorf("from %v by %v: %v, with the offsets %v", c.from, c.distances, resumes, offsets)
		}
	}
}

func TestAMappingKeepsItsPastAndSteersGently(t *testing.T) {
	var m Mapping
	m.Begin(0, 1000, 1000)
	m.Extend(1*time.Second, 2000, 1000)
	m.Extend(2*time.Second, 3010, 1000) // which it reaches
	m.Extend(3*time.Second, 9000, 1000) // which is too far
	for at, want := range map[time.Duration]int64{
		500 * time.Millisecond: 1500, 1500 * time.Millisecond: 2505, 3 * time.Second: 4030, 4 * time.Second: 5050,
	} {
		if m.Tick(at) != want || m.Time(want) != at {
			t.Errorf("%v gives %d, and %d gives %v", at, m.Tick(at), want, m.Time(want))
		}
	}
}

func BenchmarkSteps(b *testing.B) {
	p, clock, ticks := New(1), microseconds(), make([]int64, 0, 100_000)
	for b.Loop() {
		p.Reset(0)
		p.AddLine(0, []int64{100_000}, []float64{0}, NewRamp(100_000, 40_000, 40_000, 0, 0))
		p.Fix(time.Hour)
		p.Steps(0, clock, ticks, 0)
	}
	b.ReportMetric(float64(b.N)*100_000/b.Elapsed().Seconds(), "steps/s")
}
