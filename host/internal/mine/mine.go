// Package mine is an engine part: it finds the tree patterns that many of some
// targets match. docs/mining.md defines the patterns, and which ones are left out.
//
// The search first walks the paths that enough targets have, and tries single
// conditions at the end of each. Then it joins them, one size at a time, at every
// place where a tree can branch. A subtree counts only for the set of vertices that
// it matches, so each place keeps one subtree for a set: the first, which is a smallest.
package mine

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// The limits of a search. Reaching one sets Result.Narrowed.
const (
	// maxPlaces and maxEdges bound the paths followed, and the edges along them.
	maxPlaces = 10_000
	maxEdges  = 100_000_000
	// maxNames bounds the constants, and the classes, tried at one place.
	maxNames = 500
	// A place joins at most maxWidth subtrees of each size. It joins fewer, down to
	// minWidth, to keep width² × cost within joinWork, and width² within its share of innerPairs.
	minWidth, maxWidth = 30, 1000
	joinWork           = 1 << 30
	innerPairs         = 10_000_000
)

// Job is a search.
type Job struct {
	Dict  *dict.Dict
	Graph *index.Graph
	// Targets and Against are sorted and distinct. They may overlap.
	Targets, Against []index.ID
	// Class, unless 0, is a class that goes without saying at the root.
	Class index.ID
	// MinSupport is a number of targets. It and the next three are at least 1.
	MinSupport, Depth, Conditions, Top int
	// Thin leaves out bookkeeping, and patterns that add next to nothing to those above them.
	Thin bool
	// Cover asks for patterns whose union tells Targets from Against, which is then not empty.
	Cover bool
	// Memory bounds the bytes that the search keeps between its batches.
	Memory int64
	Match  tree.Options
	// Progress is called one call at a time.
	Progress func(conditions int, tried int64)
}

// End says what an edge leads to.
type End uint8

// The ends. A class is a Subtree with one edge, along rdf:type to a Constant.
const (
	Anything End = iota
	Constant
	AtLeast
	AtMost
	Subtree
)

// Edge is one branch of a pattern. Patterns share edges, which never change.
type Edge struct {
	Predicate index.ID
	Direction index.Direction
	End       End
	// Term is the constant or the threshold, and Below the subtree.
	Term  index.ID
	Below []*Edge
	// Count and Absent are as in tree.Edge.
	Count  int
	Absent bool
	// Guarded says that the edge does not count where it leaves a literal, and that some do.
	Guarded bool
}

// Pattern is the edges that a root must have, and who has them.
type Pattern struct {
	Edges            []*Edge
	Support, Against int
	// Matches is a subset of Result.Roots.
	Matches tree.Bits
}

// Tree returns a pattern that a job found, in terms.
func (p Pattern) Tree(job Job) (t tree.Pattern) {
	decode := func(id index.ID) rdf.Term { return term.Decode(job.Dict.AppendKey(nil, id)) }
	for _, e := range p.Edges {
		to := Pattern{Edges: e.Below}.Tree(job)
		switch e.End {
		case Constant:
			to.Is = decode(e.Term)
		case AtLeast:
			to.AtLeast = decode(e.Term)
		case AtMost:
			to.AtMost = decode(e.Term)
		case Anything, Subtree:
		}
		t.NoLiteral = t.NoLiteral || e.Guarded
		t.Edges = append(t.Edges, tree.PatternEdge{Predicate: decode(e.Predicate), Inverse: e.Direction == index.In, To: to, Count: e.Count, Absent: e.Absent})
	}
	return t
}

// Result is the best patterns, in order.
type Result struct {
	// Roots is the union of Job.Targets and Job.Against, in order.
	Roots    []index.ID
	Patterns []Pattern
	// Narrowed says that a limit was reached, and More that Job.Top was.
	Narrowed, More bool
}

// miner is the state of a search. Workers only read it. It changes between their
// tasks, in an order that does not depend on how many they are.
type miner struct {
	Job
	rdfType  index.ID
	literals index.Range
	// labels has targets and against.
	labels           *kernels.BitSets
	targets, against tree.Bits
	// places has the root first, and shorter paths before longer ones.
	places []*place
	edges  int
	// held is the bytes in the places' seen and pools.
	held int64
	// distant has the patterns reported so far that end in a distant class.
	distant map[distantClass]bool

	best     []*candidate
	worst    *candidate // of best, when it was last cut to Top
	serial   int
	tried    int64
	narrowed bool
	// lost is the highest support of a subtree that a place had no room for.
	lost int
}

// Run searches, under index.Guard. With an error, the result is the best so far.
func Run(ctx context.Context, job Job) (result Result, _ error) {
	roots, targets, against := merge(job.Targets, job.Against)
	start := tree.Start{Graph: job.Graph, IDs: roots, Weights: make([]uint32, len(roots)), Most: uint32(len(job.Targets)), Paths: min(maxPlaces, 1<<(3*job.Depth))}
	for i := range roots {
		start.Weights[i] = uint32(one(job.Cover || targets.Has(i)))
	}
	err := tree.Walk(ctx, start, job.Match, func(scope *tree.Scope) (err error) {
		m := &miner{
			Job: job, rdfType: TypeID(job.Dict), literals: tree.Literals(job.Dict), distant: map[distantClass]bool{},
			targets: targets, against: against, labels: &kernels.BitSets{Sets: [][]uint64{targets, against}},
		}
		result, err = m.search(ctx, &place{scope: scope, cost: len(roots) / 64})
		return err
	})
	result.Roots = roots
	return result, err
}

// merge returns the union of two sorted lists, and each as a subset of it.
func merge(a, b []index.ID) (all []index.ID, inA, inB tree.Bits) {
	all, inA, inB = make([]index.ID, 0, len(a)+len(b)), tree.NewBits(len(a)+len(b)), tree.NewBits(len(a)+len(b))
	for len(a) > 0 || len(b) > 0 {
		var id index.ID
		if len(a) > 0 && (len(b) == 0 || a[0] <= b[0]) {
			id, a = a[0], a[1:]
			inA.Add(len(all))
		}
		if len(b) > 0 && (id == 0 || id == b[0]) {
			id, b = b[0], b[1:]
			inB.Add(len(all))
		}
		all = append(all, id)
	}
	words := (len(all) + 63) / 64
	return all, inA[:words], inB[:words]
}

func (m *miner) search(ctx context.Context, root *place) (result Result, _ error) {
	top := m.Top
	if m.Thin && !m.Cover {
		m.Top = min(max(thinDraw*m.Top, leastDraw), mostDraw)
	}
	err := m.explore(ctx, root)
	if !m.Cover {
		m.reportOpenEnds()
		for size := 2; size <= m.Conditions && err == nil; size++ {
			err = m.joinAll(ctx, size)
		}
		m.cutBest()
		if result.More = m.worst != nil; m.Thin {
			m.best, result.More = m.thin(ctx, top)
		}
	} else if err == nil {
		err = m.cover(ctx, root)
	}
	result.Narrowed = m.narrowed || m.lost > 0 && !m.hopeless(m.lost)
	for _, c := range m.best {
		result.Patterns = append(result.Patterns, Pattern{c.edges, c.support, c.against, c.matches})
	}
	return result, err
}

// TypeID returns the ID of rdf:type, or 0.
func TypeID(d *dict.Dict) index.ID { return d.Lookup([]byte(string(term.IRI) + term.RDF + "type")) }

func (m *miner) count(size, tried int) {
	if m.tried += int64(tried); m.Progress != nil {
		m.Progress(size, m.tried)
	}
}
