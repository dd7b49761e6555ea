package match

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// ErrNotTree is wrapped by the error for a pattern that the Tree strategy cannot match.
var ErrNotTree = errors.New("the tree strategy cannot answer this query")

func notTree(reason string) error {
	return fmt.Errorf("%w: %s; use --strategy auto", ErrNotTree, reason)
}

var (
	errManyRoots = notTree("it needs more than one variable of a pattern, and a tree gives only its root, as in SELECT DISTINCT ?x")
	errRepeats   = notTree("it asks how often each root matches, and a tree gives each once, as in SELECT DISTINCT ?x")
	errPredicate = notTree("a predicate is a variable")
	errParts     = notTree("it looks inside a triple term")
	errCycle     = notTree("its variables form a cycle")
	errApart     = notTree("its triple patterns are not connected")
)

// rooted is a pattern as a tree, for matching on the three-level index.
type rooted struct {
	search tree.Search
	// root is nil if no triple has a variable. Each of facts is a triple with none.
	root  *tree.Node
	facts []*tree.Node
	// steps says which triple each node hangs by, and from which variable.
	steps map[*tree.Node]SprinkleReport

	mu    sync.Mutex
	roots []index.ID
	found bool
}

// variables returns the variables of a pattern's subjects and objects.
func (p *Pattern) variables() (all []Var) {
	for _, t := range p.Triples {
		for _, n := range [...]Node{t.S, t.O} {
			if n.ID == 0 && !slices.Contains(all, n.Var) {
				all = append(all, n.Var)
			}
		}
	}
	return all
}

// asTree returns the matcher's pattern as a tree, or the reason that it is none.
func (m *Matcher) asTree() (*rooted, error) {
	p := &m.pattern
	vars, wanted := p.variables(), slices.Concat(p.Given, p.Output)
	switch {
	case slices.ContainsFunc(p.Triples, func(t Triple) bool { return t.P.ID == 0 }):
		return nil, errPredicate
	case slices.ContainsFunc(p.Triples, func(t Triple) bool { return m.data.IsPart(t.P.ID) }):
		return nil, errParts
	case len(wanted) > 1:
		return nil, errManyRoots
	case len(vars) > 1 && !p.Distinct:
		return nil, errRepeats
	case len(wanted) == 1 && !slices.Contains(vars, wanted[0]):
		return nil, errApart
	}
	o := &m.options
	r := &rooted{steps: map[*tree.Node]SprinkleReport{}}
	r.search = tree.Search{Options: tree.Options{Chooser: o.Chooser, Workers: o.Workers, Warn: o.Warn}, Graph: m.data, Levels: o.TreeLevels}
	used, nodes := make([]bool, len(p.Triples)), map[Var]*tree.Node{}
	var queue []Var
	reach := func(n Node) *tree.Node {
		if n.ID != 0 {
			return tree.Constant(n.ID)
		}
		nodes[n.Var], queue = &tree.Node{Ranges: p.rangesOf(n.Var)}, append(queue, n.Var)
		return nodes[n.Var]
	}
	if len(vars) > 0 {
		r.root = reach(Node{Var: append(wanted, vars[0])[0]})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for i, t := range p.Triples {
			ends := [2]Node{t.S, t.O}
			d := slices.IndexFunc(ends[:], func(n Node) bool { return n.ID == 0 && n.Var == queue[0] })
			if used[i] || d < 0 {
				continue
			}
			if far := ends[1-d]; far.ID == 0 && nodes[far.Var] != nil {
				if slices.Contains(p.Triples[:i], t) {
					continue
				}
				return nil, errCycle
			}
			from, to := nodes[queue[0]], reach(ends[1-d])
			from.Edges = append(from.Edges, tree.Edge{Predicate: t.P.ID, Direction: index.Direction(d), To: to})
			used[i], r.steps[to] = true, SprinkleReport{Triple: i, Var: queue[0]}
		}
	}
	if len(nodes) < len(vars) {
		return nil, errApart
	}
	for _, t := range p.Triples {
		if t.S.ID != 0 && t.O.ID != 0 {
			r.facts = append(r.facts, &tree.Node{Ranges: tree.Constant(t.S.ID).Ranges, Edges: []tree.Edge{{Predicate: t.P.ID, To: tree.Constant(t.O.ID)}}})
		}
	}
	return r, nil
}

// rangesOf returns all that restricts a variable, or nil if nothing does.
func (p *Pattern) rangesOf(v Var) (all []index.Range) {
	for _, r := range p.Restrictions {
		if r.Var != v {
			continue
		}
		ranges := r.Ranges
		if ranges == nil {
			ranges = []index.Range{}
			for _, id := range r.IDs {
				ranges = kernels.AppendRun(ranges, id, id+1)
			}
		}
		all = tree.Overlap(all, ranges)
	}
	return all
}

// undecodedOf returns the constant predicates of some triples whose CSR is not at hand.
func undecodedOf(g *index.Graph, triples []Triple) (predicates []index.ID) {
	for _, t := range triples {
		if !g.IsDecoded(t.P.ID) && !slices.Contains(predicates, t.P.ID) {
			predicates = append(predicates, t.P.ID)
		}
	}
	return predicates
}

// decodeCost is the cells that a search reads in the time that decoding one triple to CSR takes.
const decodeCost = 4

// chooseTree settles the strategy where that needs no CSR. Auto takes the tree until
// the searches so far have cost as much as decoding the CSR that they did without.
func (m *Matcher) chooseTree() (err error) {
	if m.options.Strategy == Tree {
		m.tree, err = m.asTree()
		return err
	}
	if m.options.Strategy != Auto || !m.data.IsCompact() || len(m.pattern.Given) > 0 {
		return nil
	}
	r, _ := m.asTree()
	// One worker's rows come in the same order on every run, and joins of several variables have another.
	if r != nil && m.options.Workers == 1 && len(m.pattern.Output) > 0 && len(m.pattern.variables()) > 1 {
		m.tree = r
		return nil
	}
	undecoded := undecodedOf(m.data, m.pattern.Triples)
	if r == nil || len(undecoded) == 0 {
		return nil
	}
	cells, err := r.search.Cells(r.root)
	if err != nil {
		return err
	}
	var spent, price int64
	for _, predicate := range undecoded {
		c, err := m.data.Coded(predicate)
		if err != nil {
			return err
		}
		spent, price = spent+m.data.Spend(predicate, cells/int64(len(undecoded))), price+decodeCost*int64(c.Subjects.Len)
	}
	if spent <= price {
		m.tree = r
	}
	return nil
}

// treeForDevice returns the pattern as a tree if it is one, and would run on a device that has no room for its CSR.
func (m *Matcher) treeForDevice() (*rooted, error) {
	p := m.parts[0]
	if m.options.Strategy != Auto || !p.distinct || len(p.output) != 1 || len(p.edges) == 0 || m.data.IsView() {
		return nil, nil
	}
	r, _ := m.asTree()
	if r == nil {
		return nil, nil
	}
	planned, err := p.program(listRows)
	if err != nil {
		return nil, err
	}
	backend, _, err := m.options.Chooser.Choose(kernels.Work{Edges: planned.cost, Rows: planned.readBack()})
	device, ok := backend.(kernels.Bounded)
	if !ok {
		return nil, err
	}
	var bytes int64
	for _, l := range p.hanging() {
		if bytes += l.adjacency().Bytes(); l.adjacency().KeyCount()+l.reverse().adjacency().KeyCount() > index.MaxCodedTerms {
			return nil, nil
		}
	}
	if bytes <= device.Capacity() {
		return nil, nil
	}
	return r, nil
}

// find returns the roots, which it searches for once. A pattern with no variable has one if it holds.
func (r *rooted) find(ctx context.Context, record *record) ([]index.ID, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.found {
		return r.roots, nil
	}
	roots := []index.ID{0}
	for _, n := range append(slices.Clip(r.facts), r.root) {
		if n == nil || len(roots) == 0 {
			break
		}
		var traces []tree.Trace
		var err error
		roots, traces, err = r.search.Roots(ctx, n)
		for _, t := range traces {
			record.climbed(t, r.steps)
		}
		if err != nil {
			return nil, err
		}
	}
	r.roots, r.found = roots, true
	return roots, nil
}

func (r *record) climbed(t tree.Trace, steps map[*tree.Node]SprinkleReport) {
	var report []SprinkleReport
	for _, c := range t.Climbs {
		if step, ok := steps[c.Edge.To]; ok {
			step.Candidates, step.Time = c.Candidates, c.Time
			report = append(report, step)
		}
	}
	r.used(t.Usage)
	r.sprinkled(t.Backend, &query{}, report)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.treeLevels = t.Levels
}

func (m *Matcher) runTree(ctx context.Context, r *rooted, emit func(worker int, b Batch) error) error {
	roots, err := r.find(ctx, &m.record)
	if len(roots) == 0 {
		return err
	}
	return emit(0, Batch{Rows: len(roots), Columns: [][]index.ID{roots}[:len(m.pattern.Output)]})
}

// probeTree keeps the given rows that are roots.
func (m *Matcher) probeTree(ctx context.Context, rows int, given [][]index.ID, emit func(Batch) error) error {
	roots, err := m.tree.find(ctx, &m.record)
	var kept []uint32
	for row := range uint32(rows) {
		if len(given) > 0 {
			if contains(roots, given[0][row]) {
				kept = append(kept, row)
			}
			continue
		}
		if len(roots) > 0 && err == nil {
			err = emit(Batch{Rows: len(roots), Columns: [][]index.ID{roots}[:len(m.pattern.Output)], Origin: slices.Repeat([]uint32{row}, len(roots))})
		}
	}
	if len(kept) == 0 {
		return err
	}
	return emit(Batch{Rows: len(kept), Origin: kept})
}

func (m *Matcher) countTree(ctx context.Context) (uint64, error) {
	if len(m.pattern.variables()) <= 1 {
		roots, err := m.tree.find(ctx, &m.record)
		return uint64(len(roots)), err
	}
	if m.options.Strategy == Tree {
		return 0, errRepeats
	}
	if err := m.resolve(); err != nil {
		return 0, err
	}
	return m.countParts(ctx)
}
