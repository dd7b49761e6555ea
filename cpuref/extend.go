package cpuref

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// matches holds the IDs that an extension found, each with its input row.
type matches struct{ values, rows *column }

// extender finds the matches of one extension for one table.
type extender struct {
	*session
	lists []runs
	sets  []*set // smallest first
	// oneEnough lets a row stop early after its first match.
	oneEnough bool
	sink      func(values, rows []index.ID) error

	out matches
	// out holds n matches. Those from checked on have yet to be held against the sets.
	n, checked int
	// long is the lists of a row that is too long for the batch routines.
	long [][]index.ID
	// touched keeps the compiler from dropping the reads of touch.
	touched index.ID
}

// extend passes the matches of e to sink in order, at most a batch at a time.
func (s *session) extend(in *table, e *kernels.Extension, oneEnough bool, sink func(values, rows []index.ID) error) error {
	x := extender{session: s, oneEnough: oneEnough, sink: sink, out: matches{s.take(), s.take()}}
	defer x.close()
	for _, among := range e.Among {
		x.sets = append(x.sets, asSet(among))
	}
	slices.SortFunc(x.sets, func(a, b *set) int { return a.Len() - b.Len() })
	for _, l := range e.Lists {
		x.lists = append(x.lists, s.locate(l.Edges, in.columns[l.Column]))
	}
	for row, touched := 0, 0; row < in.rows; {
		switch len(x.lists) {
		case 1:
			row, x.n = copyRows(&x.lists[0], row, in.rows, &x.out, x.n)
		case 2:
			row, x.n = mergeRows(&x.lists[0], &x.lists[1], row, in.rows, &x.out, x.n)
		}
		var err error
		if x.n > batchRows-shortRun {
			err = x.flush(batchRows / 2)
		} else if row < in.rows {
			if row >= touched && len(x.lists) > 1 {
				touched = min(in.rows, row+touchRows)
				x.touch(row, touched)
			}
			err = x.longRow(row)
			row++
		}
		if err != nil {
			return err
		}
	}
	return x.flush(1)
}

const touchRows = 16

// touch reads the ends of some rows' runs, so that their cache misses overlap instead of coming one by one.
func (x *extender) touch(from, to int) {
	for i := range x.lists {
		for row := from; row < to; row++ {
			if run := x.lists[i].at(row); len(run) > 0 {
				x.touched += run[0] + run[len(run)-1]
			}
		}
	}
}

func (x *extender) close() {
	x.release(x.out.values, x.out.rows)
	for _, r := range x.lists {
		x.release(r.lo, r.hi)
	}
}

// flush applies the sets, and passes on the matches if there are enough.
func (x *extender) flush(enough int) error {
	if err := x.stopped(); err != nil {
		return err
	}
	x.check()
	if x.n < enough {
		return nil
	}
	n := x.n
	x.n, x.checked = 0, 0
	return x.sink(x.out.values[:n], x.out.rows[:n])
}

func (x *extender) check() {
	for _, s := range x.sets {
		x.n = x.checked + s.keep(x.out.values[x.checked:x.n], x.out.rows[x.checked:x.n])
	}
	x.checked = x.n
}

// longRow walks the shortest of a row's lists and sets a slice at a time, and looks for it in the others.
func (x *extender) longRow(row int) error {
	others := x.long[:0]
	for i := range x.lists {
		others = append(others, x.lists[i].at(row))
	}
	x.long = others
	slices.SortFunc(others, func(a, b []index.ID) int { return len(a) - len(b) })
	var driving []index.ID
	sets := x.sets
	if len(others) == 0 || len(sets) > 0 && sets[0].Len()*gallopRatio < len(others[0]) {
		driving, sets = sets[0].members(), sets[1:]
	} else {
		driving, others = others[0], others[1:]
	}
	// A list of some length is merged with the sets here. A short one waits for check.
	merged := len(x.lists) == 0 || len(driving) > batchRows/4 || x.oneEnough
	if merged {
		x.check()
	} else {
		sets = nil
	}
	step := batchRows / 2
	if x.oneEnough {
		step = shortRun
	}
	for len(driving) > 0 {
		slice := driving[:min(step, len(driving))]
		driving = driving[len(slice):]
		if x.n+len(slice) > batchRows || len(slice) > 4*shortRun && x.ctx.Err() != nil {
			if err := x.flush(1); err != nil {
				return err
			}
		}
		found := x.narrow(slice, others, sets)
		fill(x.out.rows[x.n:x.n+found], uint32(row))
		if x.n += found; merged {
			x.checked = x.n
		}
		if x.oneEnough && found > 0 {
			break
		}
		step = min(2*step, batchRows/2)
	}
	return nil
}

// narrow writes the IDs of slice that are in all lists and sets after the matches so far, and returns how many.
func (x *extender) narrow(slice []index.ID, lists [][]index.ID, sets []*set) int {
	dst := x.out.values[x.n:]
	passes := len(lists) + len(sets)
	if passes == 0 {
		return copy(dst, slice)
	}
	// Passes alternate between two buffers so that the last lands in dst. The rows' column is free from n on.
	spare := x.out.rows[x.n:]
	if passes%2 == 0 {
		dst, spare = spare, dst
	}
	for i := range passes {
		if i < len(lists) {
			slice = dst[:intersect(dst, slice, lists[i])]
		} else {
			slice = dst[:sets[i-len(lists)].common(dst, slice)]
		}
		dst, spare = spare, dst
	}
	return len(slice)
}
