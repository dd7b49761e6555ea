package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/index"
)

// addEnds is given matches for a row: each of ids at one end of the path, and other at the other.
type addEnds func(row, at int, ids []index.ID, other index.ID) error

// walker is a closure on one worker. It picks the question to ask by which ends a row has, and by what is read of the answer.
type walker struct {
	*closure
	pool *workerPool
	add  addEnds
	// any has the closure's own targets, and constant has its constant end.
	any, constant *path.Searcher
	// narrower is the direction to search in when both ends are known.
	narrower index.Direction

	rows   [4][]uint32
	order  []uint64
	bounds []int
	ids    [2][]index.ID
	passed []bool
}

// always is Stays for starts that are known to be vertices.
func always(index.ID) (bool, error) { return true, nil }

func (c *closure) walker(w *worker, add addEnds) *walker {
	k := &walker{closure: c, pool: w.pool, add: add, any: c.searcher(c.relation, w.pool)}
	if k.any.Stays = c.stays; c.Names != nil {
		k.any.Stays = always
	}
	if c.toConstant != nil {
		k.constant = c.searcher(c.toConstant, w.pool)
		k.constant.Stays = c.stays
	}
	var branching [2]float64
	for d, walk := range c.relation.Walks {
		for _, state := range walk.States {
			for _, a := range state.Along {
				branching[d] += float64(a.EdgeCount()) / float64(a.KeyCount())
			}
		}
	}
	if branching[index.In] < branching[index.Out] {
		k.narrower = index.In
	}
	return k
}

// push follows the path for rows with some ends, where 0 is unbound.
func (k *walker) push(ends [2][]index.ID) (err error) {
	const neither, subject, object, both = 0, 1, 2, 3
	for i := range k.rows {
		k.rows[i] = k.rows[i][:0]
	}
	for r, s := range ends[index.Out] {
		known := min(s, 1)*subject | min(ends[index.In][r], 1)*object
		k.rows[known] = append(k.rows[known], uint32(r))
	}
	if rows := k.rows[both]; len(rows) > 0 {
		err = k.test(rows, ends)
	}
	for d, rows := range k.rows[subject : object+1] {
		if len(rows) > 0 && err == nil {
			err = k.extend(index.Direction(d), rows, ends[d])
		}
	}
	for _, r := range k.rows[neither] {
		var starts []index.ID
		if err == nil {
			starts, err = k.starts(k.openDirection())
		}
		for chunk := range slices.Chunk(starts, batchRows) {
			if err == nil {
				err = k.fromEach(int(r), chunk)
			}
		}
	}
	return err
}

// test keeps the rows whose two ends are linked.
func (k *walker) test(rows []uint32, ends [2][]index.ID) (err error) {
	for d := range ends {
		k.ids[d] = vector.Gather(k.ids[d], ends[d], rows)
	}
	k.passed = vector.Sized(k.passed, len(rows))
	if d := k.narrower; k.constant == nil {
		err = k.any.Links(d, k.ids[d], k.ids[d.Reverse()], k.passed)
	} else if k.Object.ID != 0 {
		err = k.constant.Leads(index.Out, k.ids[index.Out], k.passed)
	} else {
		err = k.constant.Leads(index.In, k.ids[index.In], k.passed)
	}
	for i := 0; i < len(rows) && err == nil; i++ {
		if k.passed[i] {
			err = k.add(int(rows[i]), int(index.In), k.ids[index.In][i:i+1], k.ids[index.Out][i])
		}
	}
	return err
}

// extend gives the rows their far ends, with one search for each distinct start.
func (k *walker) extend(d index.Direction, rows []uint32, column []index.ID) error {
	far := int(d.Reverse())
	if !k.wanted(d) {
		k.ids[0] = vector.Gather(k.ids[0], column, rows)
		return k.leads(d, k.ids[0], func(i int) int { return int(rows[i]) })
	}
	k.order = k.order[:0]
	for _, r := range rows {
		k.order = append(k.order, index.Pair(column[r], r))
	}
	slices.Sort(k.order)
	starts := k.ids[0][:0]
	k.bounds = k.bounds[:0]
	for i, pair := range k.order {
		if i == 0 || pair>>32 != k.order[i-1]>>32 {
			starts, k.bounds = append(starts, index.ID(pair>>32)), append(k.bounds, i)
		}
	}
	k.ids[0], k.bounds = starts, append(k.bounds, len(k.order))
	if k.onlyFarEnd(d) {
		return k.spread(d, starts)
	}
	return k.any.Ends(d, starts, func(i int, ends []index.ID) error {
		for _, pair := range k.order[k.bounds[i]:k.bounds[i+1]] {
			if err := k.add(int(uint32(pair)), far, ends, starts[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// leads adds a match for each start from which the path leads anywhere. Nothing reads its far end, so the start stands in.
func (k *walker) leads(d index.Direction, starts []index.ID, row func(i int) int) error {
	k.passed = vector.Sized(k.passed, len(starts))
	return k.addPassed(k.any.Leads(d, starts, k.passed), starts, row)
}

func (k *walker) addPassed(err error, starts []index.ID, row func(i int) int) error {
	for i := 0; i < len(starts) && err == nil; i++ {
		if k.passed[i] {
			err = k.add(row(i), 0, starts[i:i+1], starts[i])
		}
	}
	return err
}

// fromEach gives a row that has neither end the matches that begin at some vertices.
func (k *walker) fromEach(row int, starts []index.ID) error {
	stays := k.any.Stays
	defer func() { k.any.Stays = stays }()
	k.any.Stays = always
	switch d := k.openDirection(); {
	case k.vars[0] == k.vars[1]:
		k.passed = vector.Sized(k.passed, len(starts))
		return k.addPassed(k.any.Returns(d, starts, k.passed), starts, func(int) int { return row })
	case !k.wanted(d):
		return k.leads(d, starts, func(int) int { return row })
	default:
		return k.any.Ends(d, starts, func(i int, ends []index.ID) error { return k.add(row, int(d.Reverse()), ends, starts[i]) })
	}
}
