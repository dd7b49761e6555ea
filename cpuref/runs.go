package cpuref

import (
	"github.com/sprinkledb/sprinkle/index"
)

// runs says where each row's neighbours lie. Every lo <= hi <= len(neighbours),
// which the vector routines rely on.
type runs struct {
	neighbours []index.ID
	lo, hi     *column
}

func (r *runs) at(row int) []index.ID { return r.neighbours[r.lo[row]:r.hi[row]] }

// locate finds the run of each key, in columns that the caller releases.
func (s *session) locate(a *index.Adjacency, keys []index.ID) runs {
	r := runs{lo: s.take(), hi: s.take()}
	r.neighbours = a.Locate(keys, r.lo[:], r.hi[:])
	return r
}
