package exec

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// join is a hash join. An unbound variable is compatible with anything, so each
// side is parted by which of the shared variables it binds, and each pair of
// parts joins on those that both bind.
type join struct {
	*operator
	overlap plan.Vars
	ranges  *plan.RangeJoin
	shared  plan.Vars
	// first, if set, makes it a semi-join on these conditions.
	first []*condition

	// The side is read when the first batch comes, so an empty input costs nothing.
	load  sync.Once
	err   error
	parts []*joinPart
	// spilled is set in the place of parts if the side is too large to hold.
	spilled *spilledSide
}

// joinPart is the rows of the side that bind the same shared variables.
type joinPart struct {
	*table
	bound plan.Vars
	// supplies are the variables that a result takes from this part.
	supplies plan.Vars

	mu      sync.Mutex
	indexes map[string]*joinIndex
}

// joinIndex finds a part's rows by key. If offsets is empty, a key's number is its only row.
type joinIndex struct {
	*hashtable.Index
	offsets, rows []uint32
	// places go with rows, if those are sorted for a range join.
	places []expr.Place
}

func newJoin(op *operator, spec *plan.Join) (*join, error) {
	first, err := op.program.x.conditions(spec.First)
	op.memory.Operator = "A join"
	return &join{operator: op, overlap: spec.Overlap, ranges: spec.Range, first: first, shared: op.input.Maybe.Intersect(op.sides[0].Maybe)}, err
}

func (j *join) readSide(w *worker) error {
	pool, side := w.pool, j.sides[0]
	if len(side.Out) == 0 && j.AnyCount {
		found, err := side.hasRow(pool.subpool(pool.maxSize))
		if found {
			j.parts = []*joinPart{{table: &table{rows: 1}}}
		}
		return err
	}
	size := pool.size()
	if len(side.Out) == len(j.shared) && len(side.Certain.Intersect(j.shared)) == len(j.shared) {
		size = pool.maxSize // rows with one key are alike, so their order cannot show
	}
	all, err := j.collectSide(w, pool.subpool(size))
	if err != nil || all == nil || all.rows == 0 {
		return err
	}
	return j.hold(all)
}

// hold makes some rows the side.
func (j *join) hold(all *table) (err error) {
	side := j.sides[0]
	keys := make([][]index.ID, len(j.shared))
	for i, v := range j.shared {
		keys[i] = all.column(v)
	}
	for _, s := range splitByBound(nil, j.shared, keys) {
		part := &joinPart{table: all, bound: s.bound, supplies: j.Out.Intersect(side.Out).Minus(j.shared.Minus(s.bound))}
		if s.rows != nil {
			part.table = &table{vars: all.vars, columns: vector.GatherAll(nil, all.columns, s.rows), rows: len(s.rows)}
			err = errors.Join(err, j.memory.Charge(idBytes*int64(len(s.rows)*len(all.vars))))
		}
		j.parts = append(j.parts, part)
	}
	return err
}

// index returns a part's index on some keys, which it builds on first use.
func (j *join) index(pool *workerPool, part *joinPart, keys plan.Vars) (*joinIndex, error) {
	part.mu.Lock()
	defer part.mu.Unlock()
	name := ""
	if len(keys) < len(part.bound) {
		name = fmt.Sprint(keys)
	}
	if ix := part.indexes[name]; ix != nil {
		return ix, nil
	}
	if err := j.memory.Charge(2 * idBytes * int64(part.rows)); err != nil {
		return nil, err
	}
	ix := &joinIndex{Index: j.hashIndex(len(keys))}
	numbers, columns := make([]uint32, part.rows), make([][]index.ID, len(keys))
	for from := 0; from < part.rows; from += batchRows {
		to := min(from+batchRows, part.rows)
		for i, v := range keys {
			columns[i] = part.column(v)[from:to]
		}
		ix.Add(numbers[from:to], columns, to-from)
		if err := ix.Charge(&j.memory); err != nil || pool.stopped() != nil {
			return nil, errors.Join(err, pool.stopped())
		}
	}
	if ix.Len < part.rows {
		ix.sortRows(numbers)
	}
	if j.ranges != nil && ix.hasLongRuns(part.rows) {
		if err := j.sortForRanges(pool, ix, part.column(j.ranges.Var)); err != nil {
			return nil, err
		}
	}
	if part.indexes == nil {
		part.indexes = map[string]*joinIndex{}
	}
	part.indexes[name] = ix
	return ix, nil
}

// sortRows lists the rows of each key, by counting.
func (ix *joinIndex) sortRows(numbers []uint32) {
	offsets := make([]uint32, ix.Len+2)
	for _, n := range numbers {
		offsets[n+2]++
	}
	for i := 2; i < len(offsets); i++ {
		offsets[i] += offsets[i-1]
	}
	ix.rows = make([]uint32, len(numbers))
	for r, n := range numbers {
		ix.rows[offsets[n+1]] = uint32(r)
		offsets[n+1]++
	}
	ix.offsets = offsets
}

// prober is a join on one worker.
type prober struct {
	*join
	worker      *worker
	pool        *workerPool
	next        sink
	out, subset *builder
	keys        [][]index.ID
	subsets     []subset
	hashtable.Finder
	left, right []uint32
	scale       *expr.Scale
	semi        semiJoin
	onDisk      *spilledProber
}

func (j *join) open(w *worker, next sink) sink {
	p := &prober{join: j, worker: w, pool: w.pool, next: next, out: j.builder(), subset: j.builder()}
	p.semi.testers = j.testers(w, j.first)
	if j.ranges != nil {
		p.scale = j.program.x.scale()
	}
	return p.push
}

func (p *prober) push(b *batch) error {
	start := time.Now()
	p.load.Do(func() { p.err = guard(func() error { return p.readSide(p.worker) }) })
	p.working.Add(-int64(time.Since(start))) // the side's operators count that time
	if p.err != nil {
		return p.err
	}
	if p.spilled != nil {
		if p.onDisk == nil {
			p.onDisk = &spilledProber{prober: p, splitter: rowfile.Splitter{Scheme: p.spilled.Scheme}}
		}
		return p.onDisk.push(b)
	}
	p.keys = b.pick(p.keys, p.shared)
	p.subsets = splitByBound(p.subsets, p.shared, p.keys)
	for _, s := range p.subsets {
		rows := b
		if s.rows != nil {
			rows = p.subset.keep(b, p.input.Out, s.rows)
		}
		for _, part := range p.parts {
			keys := s.bound.Intersect(part.bound)
			if p.overlap != nil && len(keys.Intersect(p.overlap)) == 0 {
				continue
			}
			if err := p.pair(rows, part, keys); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *prober) pair(b *batch, part *joinPart, keys plan.Vars) error {
	ix, err := p.index(p.pool, part, keys)
	if err != nil {
		return err
	}
	supplied := part.supplies.Minus(keys)
	carried := p.Out.Minus(supplied)
	p.keys = b.pick(p.keys, keys)
	p.Find(ix.Index, p.keys, b.rows)
	flush := func() error {
		p.out.take(b, carried, p.left)
		for _, v := range supplied {
			vector.Gather(p.out.own(v), part.column(v), p.right)
		}
		p.left, p.right = p.left[:0], p.right[:0]
		return p.next(&p.out.batch)
	}
	if ix.offsets == nil || p.AnyCount && len(supplied) == 0 {
		left, right, n := vector.Sized(p.left, b.rows), vector.Sized(p.right, b.rows), 0
		for r, number := range p.Numbers {
			left[n], right[n] = uint32(r), number
			if number != hashtable.Absent {
				n++
			}
		}
		p.left, p.right = left[:n], right[:n]
		return flush()
	}
	if p.first != nil {
		if err := p.firstMatches(b, part, ix); err != nil {
			return err
		}
		return flush()
	}
	for r, number := range p.Numbers {
		if number == hashtable.Absent {
			continue
		}
		rows := ix.rows[ix.offsets[number]:ix.offsets[number+1]]
		if ix.places != nil {
			rows = p.inRange(ix, number, b, r)
		}
		for len(rows) > 0 {
			n := min(len(rows), batchRows-len(p.left))
			p.left, p.right, rows = repeat(p.left, uint32(r), n), append(p.right, rows[:n]...), rows[n:]
			if len(p.left) == batchRows {
				if err := flush(); err != nil {
					return err
				}
			}
		}
	}
	return flush()
}

// repeat appends n copies of a value.
func repeat(list []uint32, value uint32, n int) []uint32 {
	at := len(list)
	list = vector.Extended(list, at+n)
	for i := range list[at:] {
		list[at+i] = value
	}
	return list
}
