package path

import (
	"math"

	"github.com/sprinkledb/sprinkle/index"
)

// samples is how many starts an estimate searches from, and sampleWork how far it searches from them all.
const samples, sampleWork = 6, 4096

// Reach is an estimate of how many vertices a path leads to from one start.
type Reach struct {
	// Mean is for any vertex with a first step, and Most for one that many paths pass.
	Mean, Most float64
}

// free is the memory of searches that are too short to charge for.
type free struct{}

func (free) Charge(int64) error { return nil }
func (free) Spare(int64) bool   { return false }

func sampler(walk *Automaton, stored index.ID, starts int) *search {
	s := newSearch(walk, stored, free{}, func() error { return nil })
	s.allowance = sampleWork / starts
	return s
}

// reach searches a little way from a start. If that is not to the end, the rest may be any part of the graph.
func (s *search) reach(start index.ID) Reach {
	s.work, s.skipped = 0, 0
	s.from(start)
	ended, _ := s.run(int64(s.allowance), nil)
	found := float64(len(s.found.ids) + s.skipped)
	if ended && s.skipped == 0 {
		return Reach{found, found}
	}
	all := max(found, float64(s.Edges())/2)
	return Reach{Mean: math.Sqrt(max(found, 1) * all), Most: all}
}

func eachSample(walk *Automaton, use func(start index.ID)) {
	steps := walk.FirstSteps()
	for i := 0; i < samples && len(steps) > 0; i++ {
		keys := steps[i*len(steps)/samples].KeyList()
		use(keys.At((2*i + 1) * keys.Len() / (2 * samples)))
	}
}

// EstimateFrom estimates the reach of one start.
func EstimateFrom(walk *Automaton, stored, start index.ID) Reach {
	return sampler(walk, stored, 1).reach(start)
}

// EstimateAmong samples the mean reach of some starts.
func EstimateAmong(walk *Automaton, stored index.ID, starts []index.ID) (mean float64) {
	n := min(samples, len(starts))
	s := sampler(walk, stored, max(n, 1))
	for i := range n {
		mean += s.reach(starts[i*len(starts)/n]).Mean / float64(n)
	}
	return mean
}

// Estimate samples the reach of a walk. Rows often come with the vertices
// that reach most, which it looks for where the opposite walk ends.
func Estimate(walk, back *Automaton, stored index.ID) (r Reach) {
	forward, backward := sampler(walk, stored, samples), sampler(back, stored, samples)
	eachSample(walk, func(start index.ID) {
		own := forward.reach(start)
		r.Mean, r.Most = r.Mean+own.Mean/samples, max(r.Most, own.Most)
	})
	eachSample(back, func(start index.ID) {
		if backward.reach(start); len(backward.found.ids) > 0 {
			r.Most = max(r.Most, forward.reach(backward.found.ids[len(backward.found.ids)-1]).Most)
		}
	})
	return r
}
