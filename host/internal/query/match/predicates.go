package match

import (
	"context"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// predicatesAt returns the predicates that could join a subject and an object, of which 0 is unknown.
func (q *query) predicatesAt(ends [2]index.ID) []index.ID {
	fewest := q.graph.Predicates()
	for d, id := range ends {
		if id == 0 {
			continue
		}
		if own := q.graph.PredicatesOf(id, index.Direction(d)); len(own) < len(fewest) {
			fewest = own
		}
	}
	return fewest
}

// maxGrouped bounds the row numbers that a split holds before it joins them.
const maxGrouped = 1 << 20

// split joins a variable predicate: it groups the rows by the predicates that
// they could have, and takes each group on with that predicate's partition.
func (w *worker) split(t task) error {
	w.clock(t.step)
	s := &w.steps[t.step]
	bound, ends := s.column(s.split.predicate), [2]int{s.column(s.split.ends[0]), s.column(s.split.ends[1])}
	f := splitter{worker: w, task: t, groups: map[index.ID]*[]uint32{}}
	if max(bound, ends[0], ends[1]) < 0 {
		return f.pairWithAll()
	}
	var last []index.ID
	var lastGroups []*[]uint32
	held := 0
	for row := range t.rows {
		var predicates []index.ID
		if bound >= 0 {
			predicates = t.columns[bound][row : row+1]
		} else {
			var ids [2]index.ID
			for d, c := range ends {
				if c >= 0 {
					ids[d] = t.columns[c][row]
				}
			}
			predicates = w.predicatesAt(ids)
		}
		if !slices.Equal(predicates, last) {
			last, lastGroups = predicates, f.groupsOf(predicates, lastGroups[:0])
		}
		for _, group := range lastGroups {
			*group = append(*group, uint32(row))
		}
		if held += len(lastGroups); held > maxGrouped {
			if err := f.flush(held); err != nil {
				return err
			}
			held = 0
		}
	}
	return f.flush(held)
}

type splitter struct {
	*worker
	task task
	// groups holds the rows for each predicate met, and nil for one that the variable does not admit.
	groups  map[index.ID]*[]uint32
	buffers [][]index.ID
}

func (f *splitter) admits(p index.ID) bool {
	return f.vars[f.steps[f.task.step].split.predicate].admits(p)
}

func (f *splitter) groupsOf(predicates []index.ID, groups []*[]uint32) []*[]uint32 {
	for _, p := range predicates {
		group, met := f.groups[p]
		if !met {
			if f.admits(p) {
				group = new([]uint32)
			}
			f.groups[p] = group
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

func (f *splitter) flush(rows int) error {
	// A group grows by copying, and lasts while the later steps run.
	held, err := f.holdBytes(3 * 4 * int64(rows))
	defer f.letGo(held)
	if err != nil {
		return err
	}
	for _, p := range slices.Sorted(maps.Keys(f.groups)) {
		if group := f.groups[p]; group != nil && len(*group) > 0 {
			if err := f.join(p, *group); err != nil {
				return err
			}
			*group = (*group)[:0]
		}
	}
	return nil
}

func (f *splitter) pairWithAll() error {
	rows := rowNumbers(f.task.rows)
	for _, p := range f.graph.Predicates() {
		if f.admits(p) {
			if err := f.join(p, rows); err != nil {
				return err
			}
		}
	}
	return nil
}

// join takes some of the rows on with the predicate p.
func (f *splitter) join(p index.ID, rows []uint32) error {
	if f.ctx.Err() != nil {
		return context.Cause(f.ctx)
	}
	part, err := f.graph.Partition(p)
	if err != nil || part == nil {
		return err
	}
	i := f.task.step
	s := &f.steps[i]
	width := len(s.keep)
	if _, ok := s.adds(); ok {
		width++
	}
	if f.buffers == nil {
		f.buffers = make([][]index.ID, width)
	}
	for c := range f.buffers {
		dst := slices.Grow(f.buffers[c][:0], len(rows))[:len(rows)]
		for j, row := range rows {
			if dst[j] = p; c < len(s.keep) {
				dst[j] = f.task.columns[s.keep[c]][row]
			}
		}
		f.buffers[c] = dst
	}
	f.stats[i].rows += uint64(len(rows))
	f.partitions[s.split.id] = part
	defer f.clock(i)
	return f.share(task{step: i + 1, rows: len(rows), columns: f.buffers})
}
