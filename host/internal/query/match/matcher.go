package match

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Matcher finds the solutions of a pattern. It is safe for concurrent use, except for Close.
type Matcher struct {
	pattern Pattern
	options Options
	data    *index.Graph
	// tree is set where the Tree strategy is taken. Then parts waits for a call that needs the CSR.
	tree    *rooted
	resolve func() error
	// parts share no variable. The first has the given ones.
	parts  []*part
	record record
	// factors are the parts after the first, for Probe.
	factors factors
}

// New resolves a pattern against a graph. It plans nothing until asked.
func New(graph *index.Graph, pattern Pattern, options Options) (*Matcher, error) {
	options.Workers, options.Meter = max(1, options.Workers), options.Meter.Fork()
	m := &Matcher{pattern: pattern, options: options, data: graph}
	err := m.chooseTree()
	if m.tree != nil {
		m.resolve = sync.OnceValue(m.resolveParts)
	} else if err == nil {
		err = m.resolveParts()
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Matcher) resolveParts() error {
	pattern, outputs := &m.pattern, 0
	for i, triples := range connected(pattern, m.options.Strategy == Naive) {
		given := pattern.Given
		if i > 0 {
			given = nil
		}
		q, err := newQuery(m.data, pattern, triples, given, nil)
		if err != nil {
			return err
		}
		q.meter = m.options.Meter
		m.parts = append(m.parts, &part{Matcher: m, query: q})
		outputs += len(q.output)
	}
	if outputs != len(pattern.Output) {
		return fmt.Errorf("bgp: an output variable among %v is in no triple", pattern.Output)
	}
	return nil
}

// connected groups the triples that share variables, or with whole, all of them.
// The first group has those that reach a given variable and those with no variable.
func connected(p *Pattern, whole bool) [][]int {
	// A union-find over the triples, and a last place that stands for the given variables.
	given := len(p.Triples)
	parent := make([]int, given+1)
	for i := range parent {
		parent[i] = i
	}
	if whole || len(p.Triples) < 2 && len(p.Given) == 0 {
		return [][]int{parent[:given]}
	}
	root := func(at int) int {
		for ; parent[at] != at; at = parent[at] {
			parent[at] = parent[parent[at]]
		}
		return at
	}
	holder := map[Var]int{}
	for _, v := range p.Given {
		holder[v] = given
	}
	for at, t := range p.Triples {
		for _, n := range [...]Node{t.S, t.P, t.O} {
			if other, ok := holder[n.Var]; n.ID == 0 && ok {
				parent[root(at)] = root(other)
			} else if n.ID == 0 {
				holder[n.Var] = at
			}
		}
		if t.S.ID != 0 && t.P.ID != 0 && t.O.ID != 0 || at == 0 && len(p.Given) == 0 {
			parent[root(at)] = root(given)
		}
	}
	groups, number := [][]int{nil}, map[int]int{root(given): 0}
	for at := range p.Triples {
		n, ok := number[root(at)]
		if !ok {
			n, number[root(at)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[n] = append(groups[n], at)
	}
	return groups
}

func (m *Matcher) isEmpty() bool {
	return slices.ContainsFunc(m.parts, func(p *part) bool { return p.empty })
}

var errGiven = errors.New("bgp: a pattern with given variables can only be probed")

// Estimate returns the expected number of solutions: for each given row, if the pattern has given variables.
func (m *Matcher) Estimate() (float64, error) {
	if m.tree != nil {
		if err := m.resolve(); err != nil {
			return 0, err
		}
	}
	rows := 1.0
	for _, p := range m.parts {
		n, err := p.estimate()
		if err != nil {
			return 0, err
		}
		rows = min(rows*n, 1e30)
	}
	return rows, nil
}

// Run passes every solution to emit, from up to Options.Workers goroutines, each with its
// own worker number. An error from emit stops the run and is returned.
func (m *Matcher) Run(ctx context.Context, emit func(worker int, b Batch) error) error {
	switch {
	case len(m.pattern.Given) > 0:
		return errGiven
	case m.tree != nil:
		return m.runTree(ctx, m.tree, emit)
	case m.isEmpty():
		return nil
	case len(m.parts) == 1:
		if r, err := m.treeForDevice(); err != nil {
			return err
		} else if r != nil {
			return m.runTree(ctx, r, emit)
		}
		return m.parts[0].run(ctx, m.options.Workers, emit)
	}
	// The largest part streams, and the others are held.
	parts, most := slices.Clone(m.parts), -1.0
	for i, p := range m.parts {
		rows, err := p.estimate()
		if err != nil {
			return err
		}
		if p.distinct && len(p.output) == 0 {
			rows = 0
		}
		if rows > most {
			parts[0], parts[i], most = parts[i], parts[0], rows
		}
	}
	var others factors
	if ok, err := others.gather(ctx, parts[1:]); !ok {
		return err
	}
	return parts[0].run(ctx, m.options.Workers, m.product(ctx, parts[0], &others, emit))
}

// Count returns the number of solutions, whatever Pattern.Distinct says, without building most of them.
func (m *Matcher) Count(ctx context.Context) (uint64, error) {
	if len(m.pattern.Given) > 0 {
		return 0, errGiven
	}
	if m.tree != nil {
		return m.countTree(ctx)
	}
	return m.countParts(ctx)
}

func (m *Matcher) countParts(ctx context.Context) (uint64, error) {
	if m.isEmpty() {
		return 0, nil
	}
	total, overflow := uint64(1), false
	for _, p := range m.parts {
		n, err := p.count(ctx)
		if err != nil || n == 0 {
			return 0, err
		}
		var high uint64
		high, total = bits.Mul64(total, n)
		overflow = overflow || high != 0
	}
	if overflow {
		return 0, kernels.ErrCountOverflow
	}
	return total, nil
}

// Probe passes emit the solutions that agree with each of some rows, a column
// for each variable of Pattern.Given, on the caller's goroutine. The IDs must not be 0.
func (m *Matcher) Probe(ctx context.Context, rows int, given [][]index.ID, emit func(Batch) error) error {
	if m.tree != nil {
		return m.probeTree(ctx, rows, given, emit)
	}
	if rows == 0 || m.isEmpty() {
		return nil
	}
	send := func(_ int, b Batch) error { return emit(b) }
	if len(m.parts) > 1 {
		if ok, err := m.factors.gather(ctx, m.parts[1:]); !ok {
			return err
		}
		send = m.product(ctx, m.parts[0], &m.factors, send)
	}
	return m.parts[0].probe(ctx, rows, given, send)
}

// Report says what matching has done so far.
func (m *Matcher) Report() Report { return m.record.report() }

// Joined returns the rows that all the joins in Report have made.
func (m *Matcher) Joined() (rows uint64) {
	m.record.mu.Lock()
	defer m.record.mu.Unlock()
	for _, stats := range m.record.stats {
		for _, s := range stats {
			rows += s.rows
		}
	}
	return rows
}

// Close frees what the matcher holds on a backend. Report still works after it.
func (m *Matcher) Close() {
	m.options.Meter.Release()
	if m.tree != nil {
		return
	}
	if x := m.parts[0].probing; x != nil {
		x.close()
		m.parts[0].probing = nil
	}
}
