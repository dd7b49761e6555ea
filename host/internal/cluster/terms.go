package cluster

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// resolve gets the IDs of the constants in some triples from their owners.
func (q *query) resolve(ctx context.Context, triples []sparql.Triple) error {
	var keys [][]byte
	var ids []uint64
	q.constants = map[string]uint64{}
	for _, t := range triples {
		for _, n := range nodesOf(t) {
			if !n.IsVar() {
				key, id := term.Append(nil, n.Term), uint64(0)
				if number := q.shard.own.Lookup(key); number != 0 {
					id = q.shard.own.id(number)
				}
				keys, ids = append(keys, key), append(ids, id)
			}
		}
	}
	// Only one rank has each term, so the sum is its ID.
	ids, err := q.g.sum(ctx, ids...)
	for i, id := range ids {
		if id == 0 {
			id, q.absent = makeID(classAbsent, 0, index.ID(len(q.absent))), append(q.absent, keys[i])
		}
		q.constants[string(term.Identity(keys[i]))] = id
	}
	return err
}

func (q *query) idOf(constant rdf.Term) uint64 {
	return q.constants[string(term.Identity(term.Append(nil, constant)))]
}

func (q *query) kindOf(id uint64) term.Kind {
	switch class := classOf(id); class {
	case classAbsent:
		return term.KindOf(q.absent[index.ID(id)])
	case classVocabulary:
		return term.IRI
	default:
		return class
	}
}

// A page is some rows with the keys of their terms. Its cells count from 1 in keys, and are 0 where unbound.
type page struct {
	first, rows, width int
	cells              []index.ID
	keys               [][]byte
}

func (p *page) row(i int) []index.ID { return p.cells[i*p.width : (i+1)*p.width] }

// Kind, Value and AppendKey let expressions read a page.
func (p *page) Kind(id index.ID) term.Kind               { return term.KindOf(p.keys[id]) }
func (p *page) Value(id index.ID) float64                { return term.Value(p.keys[id]) }
func (p *page) AppendKey(dst []byte, id index.ID) []byte { return append(dst, p.keys[id]...) }

// eachPage fetches from their owners the keys that some variables have in a table, for
// a bounded number of rows at a time. Every rank visits as many pages, so visit may
// exchange, but the keys last only until it does.
func (q *query) eachPage(ctx context.Context, t *table, vars []sparql.Var, size int, visit func(*page) error) error {
	columns, cursor := t.columns(vars), q.shard.own.Cursor()
	p := &page{width: len(vars)}
	return q.g.inSteps(ctx, t.rows, max(size/max(len(vars), 1), 1), func(lo, hi int) error {
		var seen numbering
		seen.of(0)
		p.first, p.rows, p.cells = lo, hi-lo, p.cells[:0]
		for i := lo; i < hi; i++ {
			for _, c := range columns {
				if c < 0 {
					p.cells = append(p.cells, 0)
				} else {
					p.cells = append(p.cells, seen.of(t.row(i)[c]))
				}
			}
		}
		stored := slices.DeleteFunc(slices.Clone(seen.ids), func(id uint64) bool { return classOf(id) <= classAbsent })
		answers, err := q.g.ask(ctx, stored, func(dst []byte, number index.ID) []byte { return appendKey(dst, cursor.Key(number)) })
		if err != nil {
			return err
		}
		p.keys = append(p.keys[:0], nil)
		for _, id := range seen.ids[1:] {
			var key []byte
			if classOf(id) == classAbsent {
				key = q.absent[index.ID(id)]
			} else {
				key, answers[ownerOf(id)] = cutKey(answers[ownerOf(id)])
			}
			p.keys = append(p.keys, key)
		}
		return visit(p)
	})
}

// keyBytes is a generous guess at the size of a key, by which pages are sized.
const keyBytes = 128

// filter applies the pending filters whose variables a table has, or with all, every one.
func (q *query) filter(ctx context.Context, t *table, all bool) (*table, error) {
	programs := q.pending
	q.pending = nil
	for _, program := range programs {
		bound := among(program.Vars(), q.bound)
		if !all && (!program.Deterministic() || len(among(bound, t.vars)) < len(bound)) {
			q.pending = append(q.pending, program)
			continue
		}
		out := t.like(t.vars)
		err := q.eachPage(ctx, t, program.Vars(), q.g.partBytes*q.g.size/keyBytes, func(p *page) error {
			// Each page numbers its terms afresh, so an evaluator must not remember another's.
			e := program.NewEvaluator(ctx, p)
			for i := range p.rows {
				if e.Solution = uint64(p.first + i); e.Test(p.row(i)) {
					out.cells, out.rows = append(out.cells, t.row(p.first+i)...), out.rows+1
				}
			}
			return e.Err()
		})
		if err != nil {
			return nil, err
		}
		t = out
	}
	return t, nil
}

// deliver encodes a table's rows where they are, and gives the bytes to write on rank 0.
func (q *query) deliver(ctx context.Context, t *table, vars []sparql.Var, encode func(dst []byte, keys [][]byte) ([]byte, error), write func([]byte) error) error {
	out, keys := q.g.newParts(), make([][]byte, len(vars))
	return q.eachPage(ctx, t, vars, q.g.partBytes/keyBytes, func(p *page) (err error) {
		for i := range p.rows {
			for k, id := range p.row(i) {
				keys[k] = p.keys[id]
			}
			if out[0], err = encode(out[0], keys); err != nil {
				return err
			}
		}
		in, _, err := q.g.exchange(ctx, out, false)
		for i := 0; i < len(in) && err == nil; i++ {
			if len(in[i]) > 0 {
				err = write(in[i])
			}
		}
		return err
	})
}
