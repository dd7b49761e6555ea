package cpuref

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// pagedBitmap marks IDs in pages made on first use, so a short search stays cheap in a large graph.
type pagedBitmap [][]uint64

const pageShift = 15

// add marks id and reports whether it is new.
func (p *pagedBitmap) add(id index.ID) bool {
	page := int(id >> pageShift)
	if page >= len(*p) {
		*p = append(*p, make(pagedBitmap, page+1-len(*p))...)
	}
	if (*p)[page] == nil {
		(*p)[page] = make([]uint64, 1<<pageShift/64)
	}
	word, bit := &(*p)[page][id%(1<<pageShift)/64], uint64(1)<<(id%64)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}

func (p pagedBitmap) has(id index.ID) bool {
	page := int(id >> pageShift)
	return page < len(p) && p[page] != nil && p[page][id%(1<<pageShift)/64]>>(id%64)&1 != 0
}

// sorted puts ids, which are the marked IDs, in order.
func (p pagedBitmap) sorted(ids []index.ID) []index.ID {
	if len(ids) < 1<<pageShift/64 {
		slices.Sort(ids)
		return ids
	}
	ids = ids[:0]
	for page, words := range p {
		for i, w := range words {
			ids = appendBits(ids, index.ID(page<<pageShift+i*64), w)
		}
	}
	return ids
}

func (s *session) Reach(along []*index.Adjacency, from kernels.Set) (kernels.Set, error) {
	var seen pagedBitmap
	var reached []index.ID
	for frontier := asSet(from).members(); len(frontier) > 0; {
		start := len(reached)
		visit := func(ids []index.ID) {
			for _, id := range ids {
				if seen.add(id) {
					reached = append(reached, id)
				}
			}
		}
		if err := s.expand(along, frontier, seen, visit); err != nil {
			return nil, err
		}
		frontier = reached[start:]
	}
	return s.NewSet(seen.sorted(reached))
}

// expand passes visit the neighbours of a frontier, on the caller's goroutine. It may leave out those already seen.
func (s *session) expand(along []*index.Adjacency, frontier []index.ID, seen pagedBitmap, visit func([]index.ID)) error {
	workers := s.workersFor(pieces(frontier))
	if workers == 1 {
		return s.spread(frontier, func(_, _ int, piece []index.ID) { s.eachRun(along, piece, visit) })
	}
	found := make([][]index.ID, workers)
	met := make([]pagedBitmap, workers)
	err := s.spread(frontier, func(worker, _ int, piece []index.ID) {
		ids, mine, own := found[worker], met[worker], session{ctx: s.ctx}
		defer own.Close()
		own.eachRun(along, piece, func(run []index.ID) {
			for _, id := range run {
				if !seen.has(id) && mine.add(id) {
					ids = append(ids, id)
				}
			}
		})
		found[worker], met[worker] = ids, mine
	})
	for _, ids := range found {
		visit(ids)
	}
	return err
}

// eachRun passes visit the runs of some keys that are not empty.
func (s *session) eachRun(along []*index.Adjacency, keys []index.ID, visit func([]index.ID)) {
	for batch := range slices.Chunk(keys, batchRows) {
		for _, a := range along {
			r := s.locate(a, batch)
			for row := range batch {
				if r.lo[row] != r.hi[row] {
					visit(r.at(row))
				}
			}
			s.release(r.lo, r.hi)
		}
	}
}
