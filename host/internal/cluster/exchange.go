package cluster

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/index"
)

// A hasher hashes rows by their keys, so that all ranks agree.
type hasher struct {
	terms  *termtable.Reader
	recent [1 << 12]struct {
		id   index.ID
		hash uint64
	}
}

// row returns, for one column, the hashKey of its term.
func (h *hasher) row(columns [][]index.ID, picked []int, row int) (hash uint64) {
	for i, c := range picked {
		id := columns[c][row]
		e := &h.recent[id%index.ID(len(h.recent))]
		if id == 0 {
			e.id, e.hash = 0, 0
		} else if e.id != id {
			e.id, e.hash = id, hashKey(h.terms.Key(id))
		}
		if hash += e.hash; len(picked) > 1 {
			hash = mix(hash + uint64(i))
		}
	}
	return hash
}

func positions(vars, all []variable) []int {
	return mapped(vars, func(v variable) int { return slices.Index(all, v) })
}

// A receiver takes the rows that come to a rank.
type receiver interface {
	addBlock(data []byte) error
	// addColumns takes those that were there already.
	addColumns(columns [][]index.ID, rows int) error
}

// move is Williams's exchange: it sends each row of a relation to where a placement says.
// A sieve, unless it is nil, spares the ranks that have no use for a row.
func (q *query) move(r *relation, to placement, through *sieve) {
	t := q.newTable(r.vars)
	q.send(r, t.vars, to, through, t)
	q.become(r, t)
	r.placement = to
}

// An outbox is the rows that wait for one rank, or for everyone.
type outbox struct {
	columns [][]index.ID
	rows    int
}

// A sender is one rank's part in an exchange.
type sender struct {
	*query
	stream *stream
	into   receiver
	record []byte
	sent   int
}

// send gives a receiver on each rank some columns of the rows that a placement puts there.
func (q *query) send(r *relation, vars []variable, to placement, through *sieve, into receiver) {
	before := q.g.sentBytes
	s := &sender{query: q, into: into, stream: q.g.newStream(func(_ int, records []byte) (err error) {
		for len(records) > 0 && err == nil {
			var data []byte
			data, records = cutKey(records)
			err = into.addBlock(data)
		}
		return err
	})}
	// The last outbox is for everyone.
	boxes, by, blockRows := make([]outbox, q.g.size+1), positions(to.by, vars), q.g.partBytes/32+1
	var key []int
	if through != nil {
		key = positions(through.key, vars)
	}
	q.run(q.fragment(r.listed(), vars), func(columns [][]index.ID, rows int) error {
		for row := range rows {
			lo, hi := q.g.ranksFor(to, q.hasher.row(columns, by, row))
			hash := q.hasher.row(columns, key, row)
			if to.everywhere && through == nil {
				lo, hi = q.g.size, q.g.size+1
			}
			for rank := lo; rank < hi; rank++ {
				if through != nil && !through.filters[rank].has(hash) {
					continue
				}
				if boxes[rank].add(columns, row); boxes[rank].rows == blockRows {
					if err := s.empty(&boxes[rank], rank); err != nil {
						return err
					}
				}
			}
		}
		return nil
	})
	for rank := 0; rank < len(boxes) && q.err == nil; rank++ {
		q.fail(s.empty(&boxes[rank], rank))
	}
	q.closeStream(s.stream)
	q.record(q.describe(to, through), vars, s.sent, before)
}

// ranksFor returns the ranks, from lo up to hi, where a placement puts a row with some hash.
func (g *Group) ranksFor(p placement, hash uint64) (lo, hi int) {
	switch {
	case p.everywhere:
		return 0, g.size
	case p.first:
		return 0, 1
	}
	return g.rankOfHash(hash), g.rankOfHash(hash) + 1
}

func (b *outbox) add(columns [][]index.ID, row int) {
	if b.columns == nil {
		b.columns = make([][]index.ID, len(columns))
	}
	for i, column := range columns {
		b.columns[i] = append(b.columns[i], column[row])
	}
	b.rows++
}

func (s *sender) empty(b *outbox, rank int) (err error) {
	if b.rows == 0 {
		return nil
	}
	if rank == s.g.rank || rank == s.g.size {
		err = s.into.addColumns(b.columns, b.rows)
	}
	if rank != s.g.rank && err == nil {
		err = s.eachBlock(b.columns, 0, b.rows, func(data []byte) error {
			s.record = appendKey(s.record[:0], data)
			for to := range s.g.size {
				if to != s.g.rank && (to == rank || rank == s.g.size) {
					if err := s.stream.send(s.ctx, to, s.record); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
	for i := range b.columns {
		b.columns[i] = b.columns[i][:0]
	}
	s.sent, b.rows = s.sent+b.rows, 0
	return err
}

// eachBlock encodes some rows, in as many blocks as the length of their terms calls for.
func (q *query) eachBlock(columns [][]index.ID, from, to int, use func(data []byte) error) error {
	if q.g.encoder.fill(q.hasher.terms, columns, from, to, 4*q.g.partBytes) {
		return use(q.g.encoder.encode())
	}
	middle := (from + to) / 2
	if err := q.eachBlock(columns, from, middle, use); err != nil {
		return err
	}
	return q.eachBlock(columns, middle, to, use)
}

func (q *query) closeStream(s *stream) {
	if q.err == nil {
		q.fail(s.close(q.ctx))
	}
}

// sum adds up each of some numbers over the ranks. After a failure they are 0, which ends every loop.
func (q *query) sum(numbers ...int) []int {
	if q.err == nil {
		sums, err := q.g.sum(q.ctx, mapped(numbers, func(n int) uint64 { return uint64(n) })...)
		if q.fail(err); err == nil {
			return mapped(sums, func(n uint64) int { return int(n) })
		}
	}
	return make([]int, len(numbers))
}
