package cluster

import (
	"bytes"
	"context"
	"fmt"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/index"
)

// internBatch is how many keys an owner interns at once.
const internBatch = 256

// inGraph marks the subject of a statement that is sent with a graph.
const inGraph = 1 << 63

var errTooManyTerms = fmt.Errorf("%w for one rank; use more ranks", dict.ErrTooManyTerms)

// An encoder is Cheng's dictionary encoding. For each chunk of statements, it filters out
// repeated terms, sends the rest to their owners, and gets their IDs back. It then sends each
// triple to the owner of its subject. The IDs are provisional until the owners sort their terms.
type encoder struct {
	g *Group
	// The chunk: its distinct terms, their keys by owner, and four numbers for each statement: the positions in
	// terms of its subject, predicate and object, and 1 more than that of its graph, or 0.
	terms  []chunkTerm
	filter []uint32
	keys   [][]byte
	quads  []uint32
	full   bool

	// table holds the terms that this rank owns.
	table    *dict.Table
	interner *dict.Interner
	out      [][]byte
	routed   *stream
	// keep takes the statements that come to this rank, as three IDs or four. With replicate, all do.
	keep      func(statement []uint64) error
	replicate bool

	sent, received int64
}

type chunkTerm struct {
	hash, id uint64
	// The key is keys[owner][from:to].
	owner, from, to uint32
}

func newEncoder(g *Group, work dict.Work) *encoder {
	table := dict.NewTable(work)
	// A chunk is full at half as many terms as the filter has slots, give or take a statement.
	slots := 1 << bits.Len(uint(g.partBytes*g.size/32+16))
	e := &encoder{g: g, filter: make([]uint32, slots), keys: g.newParts(), out: g.newParts(), table: table, interner: table.Interner()}
	e.routed = g.newWordStream(func(records []uint64) (err error) {
		for len(records) > 0 && err == nil {
			width := 3 + records[0]/inGraph
			records[0] &^= inGraph
			err, records = e.keep(records[:width]), records[width:]
		}
		return err
	})
	return e
}

// read encodes this rank's share of the inputs, and returns once all ranks have.
func (e *encoder) read(ctx context.Context, paths []string, opts rdfio.Options) (rdfio.Report, error) {
	if len(paths) == 0 {
		return rdfio.Report{NextScope: opts.FirstScope}, nil
	}
	inputs := make([]rdfio.Input, len(paths))
	for i, path := range paths {
		inputs[i].Path = path
	}
	opts.Part, opts.Parts = e.g.rank, e.g.size
	report, err := rdfio.Read(ctx, inputs, opts, []rdfio.Sink{rdfio.SinkFunc(func(batch []rdfio.Statement) error { return e.add(ctx, batch) })})
	for more := true; more && err == nil; {
		more, err = e.round(ctx, false)
	}
	return report, err
}

func (e *encoder) add(ctx context.Context, batch []rdfio.Statement) error {
	var s, p uint32
	mostTriples := e.g.partBytes * e.g.size / 32
	for i := range batch {
		st, fresh := &batch[i], i == 0 || len(e.quads) == 0
		if fresh || !st.SameSubject {
			s = e.position(st.Subject)
		}
		if fresh || !st.SamePredicate {
			p = e.position(st.Predicate)
		}
		if e.quads = append(e.quads, s, p, e.position(st.Object), 0); len(st.Graph) > 0 {
			e.quads[len(e.quads)-1] = e.position(st.Graph) + 1
		}
		if e.full || len(e.quads)/4 >= mostTriples {
			if _, err := e.round(ctx, true); err != nil {
				return err
			}
		}
	}
	return nil
}

// position finds a key among the chunk's terms, or adds it.
func (e *encoder) position(key []byte) uint32 {
	hash, mask := hashKey(key), uint64(len(e.filter)-1)
	at := hash & mask
	for ; e.filter[at] != 0; at = (at + 1) & mask {
		if t := &e.terms[e.filter[at]-1]; t.hash == hash && bytes.Equal(e.keys[t.owner][t.from:t.to], key) {
			return e.filter[at] - 1
		}
	}
	owner := e.g.rankOfHash(hash)
	e.keys[owner] = appendKey(e.keys[owner], key)
	end := len(e.keys[owner])
	e.terms = append(e.terms, chunkTerm{hash: hash, owner: uint32(owner), from: uint32(end - len(key)), to: uint32(end)})
	e.filter[at], e.full = uint32(len(e.terms)), e.full || end >= e.g.partBytes || 2*len(e.terms) >= len(e.filter)
	return e.filter[at] - 1
}

// round encodes the chunk, which may be empty, and reports whether any rank has more.
func (e *encoder) round(ctx context.Context, more bool) (bool, error) {
	in, anyMore, err := e.g.exchange(ctx, e.keys, more)
	for from := 0; from < len(in) && err == nil; from++ {
		e.out[from], err = e.intern(e.out[from], in[from])
	}
	if err != nil {
		return false, err
	}
	if in, _, err = e.g.exchange(ctx, e.out, false); err != nil {
		return false, err
	}
	for i := range e.terms {
		t := &e.terms[i]
		t.id, in[t.owner] = word(in[t.owner], 0), in[t.owner][8:]
	}
	err = e.route(ctx)
	e.sent += int64(len(e.terms))
	e.terms, e.quads, e.full = e.terms[:0], e.quads[:0], false
	clear(e.filter)
	return anyMore, err
}

// intern appends the ID of each key in a message.
func (e *encoder) intern(dst, message []byte) ([]byte, error) {
	var keys [internBatch][]byte
	var numbers [internBatch]index.ID
	for len(message) > 0 {
		n := 0
		for ; n < internBatch && len(message) > 0; n++ {
			keys[n], message = cutKey(message)
		}
		if e.table.Full() {
			return nil, errTooManyTerms
		}
		if err := e.interner.Intern(keys[:n], numbers[:n]); err != nil {
			return nil, err
		}
		for _, number := range numbers[:n] {
			dst = appendWords(dst, makeID(0, e.g.rank, number))
		}
		e.received += int64(n)
	}
	return dst, nil
}

// route sends the chunk's triples on. It takes several exchanges where many have one subject.
func (e *encoder) route(ctx context.Context) error {
	for t := e.quads; len(t) > 0; t = t[4:] {
		to := int(e.terms[t[0]].owner)
		if e.replicate {
			to = everyone
		}
		record := append(make([]uint64, 0, 4), e.terms[t[0]].id, e.terms[t[1]].id, e.terms[t[2]].id)
		if t[3] != 0 {
			record[0] |= inGraph
			record = append(record, e.terms[t[3]-1].id)
		}
		if err := e.routed.sendWords(ctx, to, record...); err != nil {
			return err
		}
	}
	return e.routed.close(ctx)
}
