package exec

import (
	"cmp"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// patternMatch is a basic graph pattern: a source, or a stage that probes the index for each row.
type patternMatch struct {
	*operator
	spec       *plan.Match
	prefilters []*condition

	mu           sync.Mutex
	filtered     bool
	restrictions []match.Restriction
	// probes has a matcher for each set of variables that rows have come with.
	probes map[string]*match.Matcher
}

func compileMatch(op *operator, spec *plan.Match) error {
	m := &patternMatch{operator: op, spec: spec, restrictions: spec.Restrictions}
	for _, prefilter := range spec.Prefilters {
		c, err := op.program.x.condition(prefilter.Condition)
		if err != nil {
			return err
		}
		m.prefilters = append(m.prefilters, c)
	}
	op.either(m)
	return nil
}

func numbers(vars plan.Vars) []match.Var {
	list := make([]match.Var, len(vars))
	for i, v := range vars {
		list[i] = int(v)
	}
	return list
}

// prefilter adds the outcome of the prefilters to the restrictions, once.
func (m *patternMatch) prefilter(pool *workerPool) error {
	if m.filtered {
		return nil
	}
	for i, prefilter := range m.spec.Prefilters {
		r, err := m.filterCandidates(pool.subpool(pool.maxSize), m.prefilters[i], prefilter)
		if err != nil {
			return err
		}
		m.restrictions = append(slices.Clip(m.restrictions), r)
	}
	m.filtered = true
	return nil
}

func (m *patternMatch) matcher(pool *workerPool, given, output plan.Vars, workers int) (*match.Matcher, error) {
	if err := m.prefilter(pool); err != nil {
		return nil, err
	}
	pattern := match.Pattern{
		Triples: m.spec.Triples, Restrictions: m.restrictions,
		Given: numbers(given), Output: numbers(output), Distinct: m.AnyCount,
	}
	return match.New(m.spec.Graph, pattern, m.program.x.matchOptions(workers))
}

// filterCandidates turns a prefilter into a restriction.
func (m *patternMatch) filterCandidates(pool *workerPool, test *condition, prefilter plan.Prefilter) (match.Restriction, error) {
	testers := make([]tester, pool.size())
	passed := make([][]index.ID, (len(prefilter.Candidates)+batchRows-1)/batchRows)
	err := pool.morsels(len(prefilter.Candidates), batchRows, func(w *worker, from, to int) error {
		return m.work(func() error {
			t, ids := &testers[w.index], prefilter.Candidates[from:to]
			t.condition, t.op, t.worker = test, m.operator, w
			verdicts, err := t.test([][]index.ID{ids}, len(ids))
			if err != nil {
				return err
			}
			t.open = passing(t.open, ids, verdicts)
			passed[from/batchRows] = slices.Clone(t.open)
			return m.memory.Charge(idBytes * int64(len(t.open)))
		})
	})
	r := match.Restriction{Var: int(test.vars[0]), IDs: slices.Concat(passed...)}
	if len(prefilter.Certain) > 0 {
		r.Ranges = slices.Clone(prefilter.Certain)
		for _, id := range r.IDs {
			r.Ranges = append(r.Ranges, index.Range{Lo: id, Hi: id + 1})
		}
		slices.SortFunc(r.Ranges, func(a, b index.Range) int { return cmp.Compare(a.Lo, b.Lo) })
		r.IDs = nil
	}
	return r, err
}

// finish closes a matcher and keeps its report.
func (m *patternMatch) finish(matcher *match.Matcher) {
	if x := m.program.x; x.Plan.Trace != nil {
		joins := matcher.Report().Joins
		x.spend(int(joinedRows(joins[:max(0, len(joins)-1)]))) // the last one's are the operator's, or were only counted
	}
	if m.program.timed {
		report := matcher.Report()
		m.matches = append(m.matches, report)
		if m.input == nil {
			for _, s := range report.Sprinkles {
				m.working.Add(int64(s.Time))
			}
			for _, j := range report.Joins {
				m.working.Add(int64(j.Time))
			}
		}
	}
	matcher.Close()
}

func (m *patternMatch) run(pool *workerPool, out sinkFactory) error {
	matcher, err := m.matcher(pool, nil, m.Out, pool.size())
	if err != nil {
		return err
	}
	defer m.finish(matcher)
	views := make([]*builder, pool.size())
	return matcher.Run(pool.ctx, func(worker int, found match.Batch) error {
		return pool.fail(guard(func() error {
			if views[worker] == nil {
				views[worker] = m.builder()
			}
			view, w := views[worker], &pool.workers[worker]
			view.rows = found.Rows
			for i, v := range m.Out {
				view.set(v, found.Columns[i])
			}
			if found.Rows > batchRows { // from a device, which leaves the other cores free
				return m.emit(pool, &view.batch, m.Out, out)
			}
			w.busy.Lock()
			defer w.busy.Unlock()
			return out(w)(&view.batch)
		}))
	})
}

func (m *patternMatch) count(pool *workerPool) (uint64, error) {
	matcher, err := m.matcher(pool, nil, nil, pool.size())
	if err != nil {
		return 0, err
	}
	defer m.finish(matcher)
	return matcher.Count(pool.ctx)
}

func (m *patternMatch) probe(pool *workerPool, given subset, output plan.Vars) (_ *match.Matcher, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.probes == nil {
		m.probes = map[string]*match.Matcher{}
	}
	matcher := m.probes[given.signature]
	if matcher == nil {
		if matcher, err = m.matcher(pool, given.bound, output, 1); err == nil {
			m.probes[given.signature] = matcher
		}
	}
	return matcher, err
}

// joined returns the rows that the joins of a stage have made so far.
func (m *patternMatch) joined() (rows int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, matcher := range m.probes {
		rows += int64(matcher.Joined())
	}
	return rows
}

func joinedRows(joins []match.JoinReport) (rows int64) {
	for _, j := range joins {
		rows += int64(j.Rows)
	}
	return rows
}

func (m *patternMatch) close() {
	for _, matcher := range m.probes {
		m.finish(matcher)
	}
}

func (m *patternMatch) open(w *worker, next sink) sink {
	shared, wanted := m.spec.Vars.Intersect(m.input.Maybe), m.Out.Intersect(m.spec.Vars)
	uncertain := !slices.Equal(shared, shared.Intersect(m.input.Certain))
	out, part := m.builder(), m.builder()
	subsets := []subset{{bound: shared}}
	var given [][]index.ID
	extend := func(b *batch, s subset) error {
		output := wanted.Minus(s.bound)
		carried := m.Out.Minus(output)
		given = b.pick(given, s.bound)
		emit := func(found match.Batch) error {
			for from := 0; from < found.Rows; from += batchRows {
				to := min(from+batchRows, found.Rows)
				out.take(b, carried, found.Origin[from:to])
				for i, v := range output {
					out.set(v, found.Columns[i][from:to])
				}
				if err := next(&out.batch); err != nil {
					return err
				}
			}
			return nil
		}
		if m.spec.Transient {
			return m.probeOnce(w.pool, s.bound, output, b.rows, given, emit)
		}
		matcher, err := m.probe(w.pool, s, output)
		if err != nil {
			return err
		}
		return matcher.Probe(w.pool.ctx, b.rows, given, emit)
	}
	return func(b *batch) error {
		if uncertain {
			given = b.pick(given, shared)
			subsets = splitByBound(subsets, shared, given)
		}
		for _, s := range subsets {
			rows := b
			if s.rows != nil {
				rows = part.keep(b, m.input.Out, s.rows)
			}
			if err := extend(rows, s); err != nil {
				return err
			}
		}
		return nil
	}
}
