package match

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// stitcher is the second phase of the BitMat strategy: a multi-way join that
// binds one row in place, depth first, and builds no intermediate table.
type stitcher struct {
	*pruned
	ctx    context.Context
	worker int
	// emit is nil when counting.
	emit  func(int, Batch) error
	count uint64
	stats []stepStats
	ticks uint

	// probing says that rows start from a probe's, even if those give no variable.
	probing bool
	row     []index.ID
	origin  uint32
	out     Batch
	// morsel is this worker's share of the first variable's members.
	morsel []index.ID
	// partitions has, for each edge with a variable predicate, that of the row in hand.
	partitions []*index.Partition
	// cursors has the rows that each variable's extension is reading.
	cursors [][]index.BitRow
}

func (b *pruned) newStitcher(ctx context.Context, worker int, emit func(int, Batch) error) *stitcher {
	return &stitcher{
		pruned: b, ctx: ctx, worker: worker, emit: emit, stats: make([]stepStats, len(b.steps)+1),
		row: make([]index.ID, len(b.vars)), out: Batch{Columns: make([][]index.ID, len(b.output))},
		partitions: make([]*index.Partition, len(b.edges)), cursors: make([][]index.BitRow, len(b.vars)),
	}
}

// stitchMorsel is how many values of the first variable a worker takes at a time.
const stitchMorsel = 64

func (b *pruned) stitch(ctx context.Context, workers int, r *record, emit func(int, Batch) error) (uint64, error) {
	var driving []index.ID
	if len(b.steps) > 0 && b.steps[0].bind != nil {
		driving = b.members[b.steps[0].bind.v]
	}
	morsels := max(1, (len(driving)+stitchMorsel-1)/stitchMorsel)
	counts := make([]uint64, min(workers, morsels))
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for worker := range counts {
		s, began := b.newStitcher(ctx, worker, emit), time.Now()
		work := func() error {
			for i := int(taken.Add(1) - 1); i < morsels; i = int(taken.Add(1) - 1) {
				s.morsel = driving[i*stitchMorsel : min(len(driving), (i+1)*stitchMorsel)]
				if err := s.from(0); err != nil {
					return err
				}
			}
			return s.flush()
		}
		group.Go(func() error {
			err := index.Guard(work)
			// The steps run as one, so the last is charged for all.
			counts[worker], s.stats[max(0, len(b.steps)-1)].time = s.count, time.Since(began)
			r.joined(b.program, s.stats)
			return err
		})
	}
	err := group.Wait()
	var count uint64
	for _, n := range counts {
		if err == nil {
			err = addCount(&count, n)
		}
	}
	return count, err
}

func (s *stitcher) tick() error {
	if s.ticks++; s.ticks%4096 == 1 && s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	return nil
}

// from completes the row in every way, starting at step i.
func (s *stitcher) from(i int) error {
	if err := s.tick(); err != nil {
		return err
	}
	if i >= s.counted {
		return s.finish(i)
	}
	next := func() error {
		s.stats[i].rows++
		return s.from(i + 1)
	}
	switch step := &s.steps[i]; {
	case step.bind != nil:
		return s.each(step.bind, next)
	case step.split != nil:
		return s.eachPredicate(step, next)
	default:
		if ok, err := s.meets(step.check); !ok {
			return err
		}
		return next()
	}
}

// finish outputs the row, or counts the ways that the steps from i on complete it.
func (s *stitcher) finish(i int) error {
	if s.emit != nil {
		for c, v := range s.output {
			s.out.Columns[c] = append(s.out.Columns[c], s.row[v])
		}
		if s.probing {
			s.out.Origin = append(s.out.Origin, s.origin)
		}
		if s.out.Rows++; s.out.Rows == emitRows {
			return s.flush()
		}
		return nil
	}
	product, overflow := uint64(1), false
	for _, step := range s.steps[i:] {
		var n, high uint64
		if err := s.each(step.bind, func() error { n++; return nil }); err != nil || n == 0 {
			return err
		}
		high, product = bits.Mul64(product, n)
		overflow = overflow || high != 0
	}
	if overflow {
		return kernels.ErrCountOverflow
	}
	if i < len(s.steps) {
		s.stats[len(s.steps)-1].rows += product
	}
	return addCount(&s.count, product)
}

func (s *stitcher) flush() error {
	if s.out.Rows == 0 {
		return nil
	}
	err := s.emit(s.worker, s.out)
	s.out.Rows, s.out.Origin = 0, s.out.Origin[:0]
	for c := range s.out.Columns {
		s.out.Columns[c] = s.out.Columns[c][:0]
	}
	return err
}

func (s *stitcher) matrix(l link) *index.BitMat {
	if l.partition == nil {
		return s.partitions[l.id].BitMat(l.direction)
	}
	return s.matrices[l.id]
}

// each binds e's variable to each of its values in turn. With lists, those are where their runs of ones overlap.
func (s *stitcher) each(e *extension, visit func() error) error {
	if len(e.lists) == 0 {
		return s.eachMember(e, visit)
	}
	cursors := s.cursors[e.v][:0]
	for _, l := range e.lists {
		cursors = append(cursors, s.matrix(l).Row(s.row[l.from()]))
	}
	s.cursors[e.v] = cursors
	for at := uint64(0); ; {
		end := uint64(math.MaxUint64)
		for i := range cursors {
			lo, hi, ok := cursors[i].Seek(at)
			if !ok {
				return nil
			}
			at, end = lo, min(end, hi)
		}
		for ; at < end; at++ {
			if err := s.try(e.v, index.ID(at), visit); err != nil {
				return err
			}
		}
	}
}

func (s *stitcher) eachMember(e *extension, visit func() error) error {
	ids := s.members[e.v]
	if e == s.steps[0].bind && !s.probing {
		ids = s.morsel
	} else if e.keysOf.edge != nil && s.masks[e.v] == nil {
		ids = s.matrix(e.keysOf).Keys()
	}
	for _, id := range ids {
		if err := s.try(e.v, id, visit); err != nil {
			return err
		}
	}
	return nil
}

func (s *stitcher) try(v int, id index.ID, visit func() error) error {
	if err := s.tick(); err != nil || !s.masks[v].Has(id) {
		return err
	}
	s.row[v] = id
	return visit()
}

func (s *stitcher) eachPredicate(step *step, visit func() error) error {
	e := step.split
	var ends [2]index.ID
	for d, v := range e.ends {
		if step.column(v) >= 0 {
			ends[d] = s.row[v]
		}
	}
	predicates := s.predicatesAt(ends)
	if step.column(e.predicate) >= 0 {
		predicates = s.row[e.predicate : e.predicate+1]
	}
	for _, p := range predicates {
		if !s.vars[e.predicate].admits(p) {
			continue
		}
		var err error
		if s.partitions[e.id], err = s.graph.Partition(p); s.partitions[e.id] != nil {
			err = s.try(e.predicate, p, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *stitcher) meets(c *check) (bool, error) {
	if slices.ContainsFunc(c.ranged, func(v int) bool { return !s.vars[v].inRange(s.row[v]) }) ||
		slices.ContainsFunc(c.members, func(m extension) bool { return !s.masks[m.v].Has(s.row[m.v]) }) {
		return false, nil
	}
	for _, e := range c.edges {
		l := e.shorter(e.partition)
		if e.partition == nil {
			l = e.shorter(s.partitions[e.id])
		}
		row, target := s.matrix(l).Row(s.row[l.from()]), uint64(s.row[l.to()])
		if at, _, ok := row.Seek(target); !ok || at != target {
			return false, nil
		}
	}
	if c.exists == nil {
		return true, nil
	}
	err := s.each(c.exists, func() error { return errEnough })
	if errors.Is(err, errEnough) {
		return true, nil
	}
	return false, err
}
