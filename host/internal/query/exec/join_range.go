package exec

import (
	"cmp"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

func (x *Execution) scale() *expr.Scale {
	return expr.NewScale(x.env(), x.terms.Reader(), x.options.Dataset.Dict.LowerBound)
}

// placedRow is a row of a join's side, with its value in the range join's column.
type placedRow struct {
	place expr.Place
	id    index.ID
	row   uint32
}

const (
	// placedBytes is a placedRow and its place in the index.
	placedBytes = 16 + 8
	// rangeSearchRows is how many rows for each key are faster to filter than to search.
	rangeSearchRows = 4
)

// sortForRanges puts the rows of each key in the order of their places. If any row will do, it keeps one for each value.
func (j *join) sortForRanges(pool *workerPool, ix *joinIndex, column []index.ID) error {
	if err := j.memory.Charge(placedBytes * int64(len(column))); err != nil {
		return err
	}
	scale, placed := j.program.x.scale(), make([]placedRow, len(column))
	for i, r := range ix.rows {
		at, _, _ := scale.Place(column[r])
		placed[i] = placedRow{at, column[r], r}
		if i%batchRows == 0 && pool.stopped() != nil {
			return pool.stopped()
		}
	}
	ix.rows, ix.places = ix.rows[:0], make([]expr.Place, 0, len(placed))
	for key := range ix.Len {
		run := placed[ix.offsets[key]:ix.offsets[key+1]]
		sortUnlessStopped(pool, run, func(a, b placedRow) int {
			if a.place != b.place {
				return cmp.Compare(a.place, b.place)
			}
			return cmp.Compare(a.row, b.row)
		})
		if j.ranges.Any {
			run = slices.CompactFunc(run, func(a, b placedRow) bool { return a.id == b.id })
		}
		ix.offsets[key] = uint32(len(ix.rows))
		for _, p := range run {
			ix.rows, ix.places = append(ix.rows, p.row), append(ix.places, p.place)
		}
	}
	ix.offsets[ix.Len] = uint32(len(ix.rows))
	return pool.stopped()
}

// span is the places from first to last.
type span struct{ first, last expr.Place }

func (s span) cut(first, last expr.Place) span { return span{max(s.first, first), min(s.last, last)} }

// of returns the rows whose places, which ascend, are in the span.
func (s span) of(rows []uint32, places []expr.Place) []uint32 {
	from, _ := slices.BinarySearch(places, s.first)
	n, _ := slices.BinarySearch(places[from:], s.last+1)
	return rows[from : from+n]
}

// inRange returns those of a key's rows that may be within the bounds that row r of b sets.
func (p *prober) inRange(ix *joinIndex, key uint32, b *batch, r int) []uint32 {
	possible := span{0, math.MaxUint64}
	sure := possible
	for i, bounds := range [...][]plan.Var{p.ranges.Above, p.ranges.Below} {
		for _, v := range bounds {
			at, lo, hi := p.scale.Place(b.column(v)[r])
			switch first, last := at.Class(); {
			case at == 0:
				return nil
			case i == 0:
				possible, sure = possible.cut(lo, last), sure.cut(hi+1, last)
			default:
				possible, sure = possible.cut(first, hi), sure.cut(first, lo-1)
			}
		}
	}
	from, to := ix.offsets[key], ix.offsets[key+1]
	rows, places := ix.rows[from:to], ix.places[from:to]
	if p.ranges.Any {
		if found := sure.of(rows, places); len(found) > 0 {
			return found[:1]
		}
	}
	return possible.of(rows, places)
}

// hasLongRuns reports whether the key of a typical row has enough rows to search. Under skew, that is not the typical key.
func (ix *joinIndex) hasLongRuns(rows int) bool {
	pairs := 0.0
	for key := 0; key < ix.Len && ix.offsets != nil; key++ {
		n := float64(ix.offsets[key+1] - ix.offsets[key])
		pairs += n * n
	}
	return pairs > rangeSearchRows*float64(rows)
}
