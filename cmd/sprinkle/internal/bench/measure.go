package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/metrics"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// Settings say how long to measure for.
type Settings struct {
	// Budget is the time that each target spends on timed runs of each case.
	Budget time.Duration `json:"budgetNanoseconds"`
	// Timeout bounds one run. Zero means no bound.
	Timeout time.Duration `json:"timeoutNanoseconds"`
	// WarmUp is how long all cores are kept busy before the first case.
	WarmUp time.Duration `json:"warmUpNanoseconds"`
	// Format is what timed runs ask for. Answers are always compared in JSON.
	Format host.Format `json:"format"`
	// Progress is told of each case as it starts.
	Progress func(name string) `json:"-"`

	// cold asks for the first and the occasional run too.
	cold bool
}

const (
	fewRuns        = 3
	manyRuns       = 1000
	occasionalRuns = 5
	// overrun is how many budgets a slow target may spend to get its few runs.
	overrun = 4
	// pausesPerBudget and longestPause set the wait before an occasional run.
	pausesPerBudget = 5
	longestPause    = time.Second
)

// A contender is one target's way to do one case.
type contender struct {
	target *Target
	// check does the work and returns its answer. It adds the work's time to took.
	check func(ctx context.Context, took *time.Duration) (answer, error)
	run   func(ctx context.Context) error
	// pieces, unless 0, is how many like things a run does. Times are then reported for one of them.
	pieces int
}

func (s Settings) asking(t *Target, query string) contender {
	shape, format := shapeOf(query), s.Format
	if shape.graph {
		format = host.FormatNTriples
	}
	return contender{
		target: t,
		check: func(ctx context.Context, took *time.Duration) (answer, error) {
			return digest(ctx, t, query, shape, took)
		},
		run: func(ctx context.Context) error { return t.ask(ctx, query, format, io.Discard) },
	}
}

// A trial is a contender being measured.
type trial struct {
	contender
	result    *Result
	answer    answer
	first     time.Duration
	times     []time.Duration
	spent     time.Duration
	allocated uint64
}

// A judge says how an answer stands to the reference, which is the first contender's.
type judge func(reference, other answer) (Status, string)

func (s shape) judge(reference, other answer) (Status, string) {
	switch {
	case other == reference:
		return Same, ""
	case other.rows != reference.rows:
		return Differs, fmt.Sprintf("%d rows against %d", other.rows, reference.rows)
	case other.order != reference.order:
		return Differs, "the rows are ordered by other values"
	case s.open:
		return SameCount, "the query allows several answers, so only their sizes were compared"
	}
	return Differs, "as many rows, with other terms"
}

// measure compares the contenders' answers, warms up those that agree, and times them in turn.
func (s Settings) measure(ctx context.Context, q Query, judge judge, contenders []contender) Case {
	s.Progress(q.Workload + " " + q.Name)
	c := Case{Workload: q.Workload, Name: q.Name, Query: q.Text, Results: make([]Result, len(contenders))}
	trials := make([]*trial, len(contenders))
	var reference *trial
	for i, contender := range contenders {
		t := &trial{contender: contender, result: &c.Results[i]}
		trials[i], t.result.Target = t, t.target.Name
		s.attempt(ctx, t, func(ctx context.Context) (err error) {
			t.answer, err = t.check(ctx, &t.first)
			return err
		})
		if t.result.Status == "" {
			reference = cmp.Or(reference, t)
			t.result.Rows = t.answer.rows
			t.result.Status, t.result.Note = judge(reference.answer, t.answer)
		}
	}
	for _, t := range trials {
		for spent, n := t.first, 0; spent < s.Budget/4 && n < manyRuns/4 && t.result.timed(); n++ {
			spent += s.attempt(ctx, t, t.run)
		}
	}
	s.interleave(ctx, trials)
	for _, t := range trials {
		t.summarise(&c.Results[0])
	}
	if s.cold {
		s.occasional(ctx, trials)
	}
	return c
}

// occasional times some runs that each find the machine idle and open a connection, with the targets in turn.
// It passes over a trial that takes longer than the budget, for which the hot median stands.
func (s Settings) occasional(ctx context.Context, trials []*trial) {
	times := make([][]time.Duration, len(trials))
	for range occasionalRuns {
		for i, t := range trials {
			if !t.result.timed() || t.result.Median >= s.Budget {
				continue
			}
			if t.target.hangUp != nil {
				t.target.hangUp()
			}
			select {
			case <-time.After(min(s.Budget/pausesPerBudget, longestPause)):
			case <-ctx.Done():
			}
			times[i] = append(times[i], s.attempt(ctx, t, t.run))
		}
	}
	base := trials[0].result
	for i, t := range trials {
		r := t.result
		if !r.timed() {
			r.Ratio = 0
			continue
		}
		if r.First = t.first; len(times[i]) > 0 {
			slices.Sort(times[i])
			r.Occasional = quantile(times[i], 0.5)
		}
		if r.Ratio > 0 && base.Occasional+r.Occasional > 0 {
			r.OccasionalRatio = float64(cmp.Or(r.Occasional, r.Median)) / float64(cmp.Or(base.Occasional, base.Median))
		}
	}
}

// interleave always runs the trial that has come least far, so that a drift in the machine's speed falls on all alike.
func (s Settings) interleave(ctx context.Context, trials []*trial) {
	progress := func(t *trial) float64 {
		if !t.result.timed() {
			return 1
		}
		runs, budgets := float64(len(t.times)), float64(t.spent)/float64(max(s.Budget, 1))
		return max(runs/manyRuns, min(budgets, runs/fewRuns), budgets/overrun)
	}
	for {
		t := slices.MinFunc(trials, func(a, b *trial) int { return cmp.Compare(progress(a), progress(b)) })
		if progress(t) >= 1 {
			return
		}
		before := allocated()
		took := s.attempt(ctx, t, t.run)
		t.allocated += allocated() - before
		t.times, t.spent = append(t.times, took/time.Duration(max(t.pieces, 1))), t.spent+took
	}
}

// attempt times one run. A failure goes in the trial's result.
func (s Settings) attempt(ctx context.Context, t *trial, run func(context.Context) error) time.Duration {
	took, err := t.target.timed(ctx, s.Timeout, run)
	switch {
	case err == nil:
	case errors.Is(err, errTimedOut):
		t.result.Status, t.result.Note = TimedOut, "no answer in "+s.Timeout.String()
	case errors.Is(err, errCutShort):
		t.result.Status, t.result.Note = CutShort, err.Error()
	default:
		t.result.Status, t.result.Note = Failed, err.Error()
	}
	return took
}

var errTimedOut = errors.New("timed out")

// settling is how long an endpoint gets to notice that a query was given up. Until
// it does, it takes cores from whatever is timed next.
const settling = 3 * time.Second

// timed does some of the target's work within limit, unless that is 0.
func (t *Target) timed(ctx context.Context, limit time.Duration, run func(context.Context) error) (time.Duration, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if n := t.options.Threads; n > 0 && n < runtime.GOMAXPROCS(0) {
		// Otherwise the collector would use the cores that the run is denied.
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(n))
	}
	limited := ctx
	if limit > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	start := time.Now()
	err := run(limited)
	took := time.Since(start)
	if err == nil || !errors.Is(limited.Err(), context.DeadlineExceeded) {
		return took, err
	}
	if t.address != "" {
		select {
		case <-time.After(min(settling, 2*limit)):
		case <-ctx.Done():
		}
	}
	return took, errTimedOut
}

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func (t *trial) summarise(base *Result) {
	r := t.result
	if !r.timed() {
		return
	}
	slices.Sort(t.times)
	r.Runs, r.Min, r.Max = len(t.times), t.times[0], t.times[len(t.times)-1]
	r.Lower, r.Median, r.Upper = quantile(t.times, 0.25), quantile(t.times, 0.5), quantile(t.times, 0.75)
	if t.target.address == "" {
		r.Allocated = t.allocated / uint64(r.Runs)
	}
	if r != base && base.timed() {
		r.Ratio = float64(r.Median) / float64(base.Median)
	}
}

// quantile is never 0, which a coarse clock could make it, since times are divided by.
func quantile(sorted []time.Duration, q float64) time.Duration {
	at := q * float64(len(sorted)-1)
	below, above := sorted[int(at)], sorted[min(int(at)+1, len(sorted)-1)]
	return max(1, below+time.Duration(float64(above-below)*(at-float64(int(at)))))
}

// Queries times each query on each target. Ratios are to the first target.
func Queries(ctx context.Context, s Settings, queries []Query, targets []*Target) (*Report, error) {
	s.cold = true
	return s.compare(ctx, "queries", queries, targets, shape.judge)
}

func (s Settings) compare(ctx context.Context, experiment string, queries []Query, targets []*Target, judge func(shape, answer, answer) (Status, string)) (*Report, error) {
	r := s.begin(ctx, experiment)
	for _, q := range queries {
		byShape := func(reference, other answer) (Status, string) { return judge(shapeOf(q.Text), reference, other) }
		r.Cases = append(r.Cases, s.measure(ctx, q, byShape, s.allAsking(targets, q.Text)))
	}
	return r.finish(ctx, targets)
}

func (s Settings) allAsking(targets []*Target, query string) []contender {
	var contenders []contender
	for _, t := range targets {
		contenders = append(contenders, s.asking(t, query))
	}
	return contenders
}
