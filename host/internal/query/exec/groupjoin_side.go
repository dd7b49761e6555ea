package exec

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// rank is where a value sorts among those that it may be compared with.
type rank struct {
	// at, lo and hi are as from expr.Scale. They are 0 for a value whose comparisons all have to be tested.
	at, lo, hi expr.Place
	// text is the key of a computed string, since many of those can have one place.
	text    []byte
	unbound bool
}

// byIdentity is the class of the terms that equal only themselves, and have no order. Their places are their IDs.
const byIdentity = expr.Place(0xff) << 56

func (r *rank) class() expr.Place {
	first, _ := r.at.Class()
	return first
}

func (r *rank) sameClass(other *rank) bool { return r.class() == other.class() }

func (r *rank) isOrdered() bool { return r.at != 0 && r.class() != byIdentity }

// differsFromClass reports whether r is sure to be unequal, without an error, to each value in another's class.
func (r *rank) differsFromClass(other *rank) bool {
	plain := func(r *rank) bool {
		kind := term.Kind(r.at >> 56)
		return kind == term.Number || kind == term.String || kind == term.DateTime || kind == term.Date
	}
	return r.class() == byIdentity || other.class() == byIdentity || plain(r) && plain(other)
}

// compareTexts orders two strings that have one place. A stored one, which has no text, is the last there.
func compareTexts(a, b []byte) int {
	if len(a) == 0 || len(b) == 0 {
		return cmp.Compare(len(b), len(a))
	}
	return bytes.Compare(a, b)
}

// ranker ranks terms, for one goroutine.
type ranker struct {
	scale *expr.Scale
	terms *termtable.Reader
}

func (x *Execution) ranker() *ranker { return &ranker{x.scale(), x.terms.Reader()} }

// rank returns the rank of a term, with any text appended to buffer.
func (k *ranker) rank(id index.ID, buffer []byte) (r rank) {
	if r.text = buffer; id == 0 {
		r.unbound = true
		return r
	}
	kind := k.terms.Kind(id)
	identity := kind == term.IRI || kind == term.Blank || kind == term.Lang
	if id > k.terms.Stored && (identity || kind == term.String) {
		id = k.terms.IDFor(id, nil, true)
	}
	if identity {
		r.at = byIdentity | expr.Place(id)
		r.lo, r.hi = r.at, r.at
		return r
	}
	if r.at, r.lo, r.hi = k.scale.Place(id); id > k.terms.Sorted && kind == term.String {
		r.text = k.terms.AppendKey(buffer, id)
	}
	return r
}

// rankedSide is the side of a group join, with each key's rows in the order of their values.
type rankedSide struct {
	keys    *hashtable.Index
	offsets []uint32
	ranks   []rank
	values  []index.ID

	onlyCounts bool
	// before has, if the totals are all counts, the sum of each over the leaves before one.
	before [][]uint64
	// trees has, if not, a segment tree for each total. Node i covers nodes 2i and 2i+1, and the leaves come last.
	// In a one-sided join, node i covers leaf i and all from there to the open end of its class.
	trees [][]index.ID
}

const (
	// treeDepth is the most levels of a tree.
	treeDepth = 33
	// leafBytes is what a row of the side takes beside its totals, while it is sorted.
	leafBytes = 2*56 + 4*idBytes
)

// firstClass returns the leaves at the start of a span that have one class.
func (s *rankedSide) firstClass(span leaves) leaves {
	ranks := s.ranks[span.from:span.to]
	if !ranks[0].sameClass(&ranks[len(ranks)-1]) {
		span.to = span.from + sort.Search(len(ranks), func(i int) bool { return !ranks[i].sameClass(&ranks[0]) })
	}
	return span
}

// around returns the leaves of a class that are not sure to be less or greater than a bound.
func (s *rankedSide) around(class leaves, bound *rank) leaves {
	ranks := s.ranks[class.from:class.to]
	from := sort.Search(len(ranks), func(i int) bool {
		return ranks[i].at > bound.lo || ranks[i].at == bound.lo && compareTexts(ranks[i].text, bound.text) >= 0
	})
	to := from
	for to < len(ranks) && ranks[to].at <= bound.hi && compareTexts(ranks[to].text, bound.text) == 0 {
		to++
	}
	return leaves{class.from + from, class.from + to}
}

// sideRowBytes is what a row of the side takes beside its own columns.
func (j *groupJoin) sideRowBytes() int { return leafBytes + 4*idBytes*len(j.Totals) }

// rankSide makes some rows the join's side.
func (j *groupJoin) rankSide(pool *workerPool, all *table) error {
	x := j.program.x
	if err := j.memory.Charge(int64(all.rows) * int64(j.sideRowBytes())); err != nil {
		return err
	}
	s := &rankedSide{keys: j.hashIndex(len(j.shared))}
	j.side, s.onlyCounts = s, all.rows == 0 || !slices.ContainsFunc(j.Totals, func(a plan.Aggregate) bool { return a.Function != sparql.Count })
	if all.rows == 0 {
		return nil
	}
	order, err := j.sortSide(pool, all)
	if err != nil {
		return err
	}
	terms := x.terms.Reader()
	for _, total := range j.Totals {
		column := vector.Gather(nil, all.column(total.Var), order)
		if s.onlyCounts {
			var before []uint64
			before, err = runningSums(column, terms)
			s.before = append(s.before, before)
		} else {
			tree := append(make([]index.ID, len(column), 2*len(column)), column...)
			if s.trees = append(s.trees, tree); j.isOneSided() {
				err = j.fillRunning(pool, tree, total, terms)
			} else {
				err = j.fillTree(pool, tree, total, terms)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sortSide ranks the rows whose value is bound, and returns them in the order of the leaves.
func (j *groupJoin) sortSide(pool *workerPool, all *table) ([]uint32, error) {
	s, ranker, values := j.side, j.program.x.ranker(), all.column(j.Var)
	numbers, ranks, keys := make([]uint32, all.rows), make([]rank, all.rows), make([][]index.ID, len(j.shared))
	for from := 0; from < all.rows; from += batchRows {
		to, texts := min(from+batchRows, all.rows), 0
		for i, v := range j.shared {
			keys[i] = all.column(v)[from:to]
		}
		s.keys.Add(numbers[from:to], keys, to-from)
		for r := from; r < to; r++ {
			ranks[r] = ranker.rank(values[r], nil)
			texts += cap(ranks[r].text)
		}
		if err := cmp.Or(s.keys.Charge(&j.memory), j.memory.Charge(int64(texts)), pool.stopped()); err != nil {
			return nil, err
		}
	}
	byKey := &joinIndex{Index: s.keys}
	byKey.sortRows(numbers)
	order := byKey.rows[:0]
	for key := range s.keys.Len {
		run := slices.DeleteFunc(byKey.rows[byKey.offsets[key]:byKey.offsets[key+1]], func(r uint32) bool { return ranks[r].unbound })
		sortUnlessStopped(pool, run, func(a, b uint32) int {
			if ranks[a].at != ranks[b].at {
				return cmp.Compare(ranks[a].at, ranks[b].at)
			}
			return compareTexts(ranks[a].text, ranks[b].text)
		})
		s.offsets, order = append(s.offsets, uint32(len(order))), append(order, run...)
	}
	s.offsets, s.values, s.ranks = append(s.offsets, uint32(len(order))), vector.Gather(nil, values, order), make([]rank, len(order))
	for leaf, r := range order {
		s.ranks[leaf] = ranks[r]
	}
	return order, pool.stopped()
}

func runningSums(counts []index.ID, terms *termtable.Reader) ([]uint64, error) {
	sums := make([]uint64, len(counts)+1)
	for i, id := range counts {
		var carry uint64
		if sums[i+1], carry = bits.Add64(sums[i], weightOf(id, terms), 0); carry != 0 {
			return nil, kernels.ErrCountOverflow
		}
	}
	return sums, nil
}

// fillTree computes the nodes of a tree from its leaves, a batch of one level at a time.
func (j *groupJoin) fillTree(pool *workerPool, tree []index.ID, total plan.Aggregate, terms *termtable.Reader) error {
	parents, sums := make([]uint32, batchRows), make([]uint64, batchRows/2)
	for i := range parents {
		parents[i] = uint32(i / 2)
	}
	for to := len(tree) / 2; to > 1 && pool.stopped() == nil; {
		from := max((to+1)/2, to-batchRows/2)
		nodes, children := tree[from:to], tree[2*from:2*to]
		to = from
		if total.Function == sparql.Count {
			for i := range nodes {
				var carry uint64
				if sums[i], carry = bits.Add64(weightOf(children[2*i], terms), weightOf(children[2*i+1], terms), 0); carry != 0 {
					return kernels.ErrCountOverflow
				}
			}
			terms.Integers(nodes, sums[:len(nodes)], false)
			continue
		}
		level := j.program.x.accumulator(total, terms.Reader())
		level.Grow(len(nodes))
		level.Add(parents[:len(children)], children)
		for i := range nodes {
			id, key := level.Result(uint32(i))
			nodes[i] = terms.IDFor(id, key, total.Exact)
		}
		if err := level.Err(); err != nil {
			return err
		}
	}
	return pool.stopped()
}

// fillRunning computes the running totals of each class from the leaves that follow them.
func (j *groupJoin) fillRunning(pool *workerPool, tree []index.ID, total plan.Aggregate, terms *termtable.Reader) error {
	s, values, group := j.side, tree[len(tree)/2:], make([]uint32, 1)
	running, count := j.program.x.accumulator(total, terms.Reader()), make([]uint64, 1)
	for key := range s.keys.Len {
		for rest := (leaves{int(s.offsets[key]), int(s.offsets[key+1])}); rest.from < rest.to; group[0]++ {
			class := s.firstClass(rest)
			rest.from, count[0] = class.to, 0
			running.Grow(int(group[0]) + 1)
			for i := range class.to - class.from {
				leaf := class.from + i
				if len(j.Above) > 0 {
					leaf = class.to - 1 - i
				}
				if total.Function == sparql.Count {
					var carry uint64
					if count[0], carry = bits.Add64(count[0], weightOf(values[leaf], terms), 0); carry != 0 {
						return kernels.ErrCountOverflow
					}
					terms.Integers(tree[leaf:leaf+1], count, false)
					continue
				}
				running.Add(group, values[leaf:leaf+1])
				id, key := running.Result(group[0])
				if tree[leaf] = terms.IDFor(id, key, total.Exact); leaf%batchRows == 0 && pool.stopped() != nil {
					return pool.stopped()
				}
			}
		}
	}
	return running.Err()
}
