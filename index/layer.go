package index

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"sync"
)

// A layer is changes to one predicate, on top of older and larger layers. It never changes, and does
// no work until it is read. Layers grow by a ratio from the top down, as in a log-structured merge
// tree, so that there are few of them and a change is copied only a few times.
type layer struct {
	below *layer
	// size is at least the number of rows.
	size int
	// rows is indexed by Direction. Those of In have subject and object swapped, and one row for each triple.
	rows      [2]func() []Quad
	partition func() (*Partition, error)
}

const (
	layerRatio = 16
	// leastLayer rows gather on top before they go further down, so that the blocks filled below stay of use.
	leastLayer = 128
)

// push returns the layers with newer rows on top, of which there are at most size.
func (l *layer) push(size int, rows func() []Quad) *layer {
	for ; l != nil && (l.size < leastLayer || size >= leastLayer && l.size < layerRatio*size); l = l.below {
		older, newer := l.rows[Out], rows
		size, rows = size+l.size, func() []Quad { return overwrite(older(), newer()) }
	}
	out := sync.OnceValue(rows)
	return &layer{below: l, size: size, rows: [2]func() []Quad{out, sync.OnceValue(func() []Quad { return reversed(out()) })}}
}

func (q Quad) pair() uint64 { return Pair(q.S, q.O) }

// tripleAt returns the rows at the start of some that are of one triple.
func tripleAt(rows []Quad) []Quad {
	n := 1
	for n < len(rows) && rows[n].pair() == rows[0].pair() {
		n++
	}
	return rows[:n]
}

// overwrite merges sorted rows of one predicate. A triple that is in both keeps only its newer rows.
func overwrite(older, newer []Quad) []Quad {
	rows := make([]Quad, 0, len(older)+len(newer))
	for _, q := range newer {
		for ; len(older) > 0 && older[0].pair() <= q.pair(); older = older[1:] {
			if older[0].pair() < q.pair() {
				rows = append(rows, older[0])
			}
		}
		rows = append(rows, q)
	}
	return append(rows, older...)
}

// overwriteAll is overwrite for one list or more, oldest first.
func overwriteAll(lists [][]Quad) []Quad {
	if len(lists) == 1 {
		return lists[0]
	}
	return overwrite(overwriteAll(lists[:len(lists)/2]), overwriteAll(lists[len(lists)/2:]))
}

func byPair(a, b Quad) int { return cmp.Compare(a.pair(), b.pair()) }

func reversed(rows []Quad) []Quad {
	in := make([]Quad, 0, len(rows))
	for i, q := range rows {
		if i == 0 || q.pair() != rows[i-1].pair() {
			in = append(in, Quad{S: q.O, P: q.P, O: q.S, G: q.G})
		}
	}
	slices.SortFunc(in, byPair)
	return in
}

// between returns the rows whose pairs are from lo to hi.
func between(rows []Quad, lo, hi uint64) []Quad {
	rows = rows[sort.Search(len(rows), func(i int) bool { return rows[i].pair() >= lo }):]
	if len(rows) == 0 || rows[0].pair() > hi {
		return nil
	}
	return rows[:sort.Search(len(rows), func(i int) bool { return rows[i].pair() > hi })]
}

func (l *layer) run(key ID, d Direction) []Quad {
	return between(l.rows[d](), Pair(key, 0), Pair(key, ^ID(0)))
}

// neighbours returns the neighbours of a key, given those that lie under all the layers.
func (l *layer) neighbours(under iter.Seq[ID], key ID, d Direction) iter.Seq[ID] {
	if l == nil {
		return under
	}
	under, changed := l.below.neighbours(under, key, d), l.run(key, d)
	if len(changed) == 0 {
		return under
	}
	return func(yield func(ID) bool) {
		rest := changed
		next := func() bool {
			q := rest[0]
			rest = rest[len(tripleAt(rest)):]
			return q.G == Gone || yield(q.O)
		}
		for id := range under {
			for len(rest) > 0 && rest[0].O < id {
				if !next() {
					return
				}
			}
			if (len(rest) == 0 || rest[0].O != id) && !yield(id) {
				return
			}
		}
		for len(rest) > 0 && next() { //nolint:revive // the condition does the work
		}
	}
}
