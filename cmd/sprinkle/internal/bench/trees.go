package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// TreeClass is the class that is mined unless another is named.
const TreeClass = lubmNamespace + "GraduateStudent"

// TreeBatch says which patterns are timed.
type TreeBatch struct {
	Mine host.MineOptions
	// Sample is how many are compared, and sent to endpoints.
	Sample int
	// Patience, unless 0, drops from the sample a pattern that an endpoint takes longer over.
	// That favours the endpoint, whose time would otherwise be that of its one worst plan.
	Patience time.Duration
}

// Trees mines patterns, and times them as one batch on each local target and as counting queries on
// each endpoint. An endpoint gets a seeded sample of them, so times are for one pattern.
func Trees(ctx context.Context, s Settings, store *host.Store, options TreeBatch, targets []*Target) (*Report, error) {
	s.Progress("the miner")
	mined, err := store.Mine(ctx, options.Mine)
	if err != nil {
		return nil, err
	}
	if len(mined.Patterns) == 0 {
		return nil, errors.New("the miner found no patterns; lower --min-support")
	}
	b := batch{mined: mined, settings: s, sample: rand.New(rand.NewPCG(0, 0)).Perm(len(mined.Patterns))}
	drawn := min(options.Sample, len(b.sample))
	s.Progress("the sample")
	b.sample = slices.DeleteFunc(b.sample[:drawn], func(i int) bool {
		return slices.ContainsFunc(targets, func(t *Target) bool { return b.stalls(ctx, t, i, options.Patience) })
	})
	if len(b.sample) == 0 {
		return nil, fmt.Errorf("no sampled pattern was answered by every endpoint within %s; raise --patience", options.Patience)
	}
	var contenders []contender
	for _, t := range targets {
		if t.store != nil {
			contenders = append(contenders, b.matching(t))
		} else {
			contenders = append(contenders, b.querying(t))
		}
	}
	r := s.begin(ctx, "trees")
	c := s.measure(ctx, Query{Workload: "trees", Name: "a pattern"}, shape{}.judge, contenders)
	r.Cases = []Case{c}
	r.Figures = []Figure{
		{"members of " + mined.Class.String(), float64(len(mined.Targets)), ""},
		{"in a batch", float64(len(mined.Patterns)), "patterns"},
		{"compared, and sent to endpoints", float64(len(b.sample)), "patterns"},
		{"left out, as too slow for an endpoint", float64(drawn - len(b.sample)), "patterns"},
	}
	for _, result := range c.Results {
		if result.timed() {
			r.Figures = append(r.Figures, Figure{result.Target, 1 / result.Median.Seconds(), "patterns a second"})
		}
	}
	return r.finish(ctx, targets)
}

type batch struct {
	mined    *host.MineResult
	settings Settings
	// sample holds positions in mined.Patterns.
	sample []int
}

// include adds one pattern's answer to the batch's, in a way that keeps the patterns apart.
func (a *answer) include(one answer) {
	a.add(map[string]binding{strconv.FormatInt(a.rows, 10): {Value: fmt.Sprint(one)}}, shape{})
}

func (b batch) matching(t *Target) contender {
	var trees []host.TreePattern
	for _, p := range b.mined.Patterns {
		trees = append(trees, p.Tree)
	}
	// run leaves each pattern's count here, as a miner would need it.
	counts := make([]int, len(trees))
	run := func(ctx context.Context) error {
		matches, err := t.store.MatchTrees(ctx, b.mined.Targets, trees, host.TreeOptions{Device: t.options.Device})
		for i, m := range matches {
			counts[i] = int(m.Count())
		}
		return err
	}
	check := func(ctx context.Context, took *time.Duration) (all answer, err error) {
		start := time.Now()
		err = run(ctx)
		*took += time.Since(start)
		for _, i := range b.sample {
			var one answer
			one.add(map[string]binding{"n": {Type: "literal", Value: strconv.Itoa(counts[i]), Datatype: xsd + "integer"}}, shape{})
			all.include(one)
		}
		return all, err
	}
	return contender{target: t, check: check, run: run, pieces: len(trees)}
}

// query asks only for a count, which spares an endpoint the writing of rows.
func (b batch) query(i int) string {
	return "SELECT (COUNT(*) AS ?n) WHERE { " + b.mined.Patterns[i].SPARQL + " }"
}

func (b batch) stalls(ctx context.Context, t *Target, i int, patience time.Duration) bool {
	if t.store != nil || patience == 0 {
		return false
	}
	_, err := t.timed(ctx, patience, func(ctx context.Context) error { return t.ask(ctx, b.query(i), b.settings.Format, io.Discard) })
	return errors.Is(err, errTimedOut)
}

func (b batch) querying(t *Target) contender {
	var queries []string
	for _, i := range b.sample {
		queries = append(queries, b.query(i))
	}
	run := func(ctx context.Context) error {
		for _, query := range queries {
			if err := t.ask(ctx, query, b.settings.Format, io.Discard); err != nil {
				return err
			}
		}
		return nil
	}
	check := func(ctx context.Context, took *time.Duration) (all answer, err error) {
		for _, query := range queries {
			one, err := digest(ctx, t, query, shape{computed: map[string]bool{"n": true}}, took)
			if err != nil {
				return all, err
			}
			all.include(one)
		}
		return all, nil
	}
	return contender{target: t, check: check, run: run, pieces: len(queries)}
}
