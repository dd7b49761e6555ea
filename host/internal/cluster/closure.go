package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// A closure is Williams's: every rank gets the schema, and closes its part alone.
// That is complete because no RDFS rule has two premises outside the schema. Where
// ranks derive schema that others lack, they share it and close again.
type closure struct {
	*part
	g *Group
	// names holds the keys of the terms of classVocabulary.
	names  map[uint64][]byte
	byName map[string]uint64
}

// newClosure learns the vocabulary from rank 0.
func newClosure(ctx context.Context, g *Group, p *part, own *owned) (*closure, error) {
	names, err := fromFirst(ctx, g, func() (map[uint64][]byte, error) {
		names := map[uint64][]byte{}
		for _, r := range own.vocabulary {
			for number := r.Lo; number < r.Hi; number++ {
				names[own.id(number)] = own.AppendKey(nil, number)
			}
		}
		return names, nil
	})
	c := &closure{part: p, g: g, names: names, byName: map[string]uint64{}}
	for id, key := range names {
		c.byName[string(key)] = id
	}
	return c, err
}

// Len, Lookup and AppendKey are the reasoner's dictionary. The rules need no more than the
// kind of a term outside the vocabulary, so its key is made up, and sorts as its ID does.
func (c *closure) Len() int { return len(c.terms) }

func (c *closure) Lookup(key []byte) index.ID {
	if vertex, found := vertexOf(c.terms, c.byName[string(key)]); found {
		return vertex
	}
	return 0
}

func (c *closure) AppendKey(dst []byte, vertex index.ID) []byte {
	id := c.terms[vertex-1]
	if classOf(id) == classVocabulary {
		return append(dst, c.names[id]...)
	}
	return binary.BigEndian.AppendUint64(append(dst, byte(classOf(id)), 0), id)
}

func (c *closure) isOwn(pair uint64) bool { return ownerOf(c.terms[pair>>32-1]) == c.g.rank }

// run leaves the part with all the triples of its own subjects, and no others.
// Unless trusted is nil, it is the whole schema, and every rank has it already.
func (c *closure) run(ctx context.Context, regime reason.Regime, trusted reason.Triples) error {
	pile := spill.Pile{Space: c.space}
	defer pile.Free()
	for unshared := c.schemaIn(c.pairs); ; {
		if trusted == nil {
			if err := c.share(ctx, unshared); err != nil {
				return err
			}
		}
		result, err := reason.Close(ctx, c, c.pairs, reason.Options{Regime: regime, Threads: c.threads, Trusted: trusted, Unchecked: true, Allocate: pile.Words})
		if err != nil {
			return err
		}
		// All ranks began with the same schema, so they still agree if they derived the same.
		unshared = c.schemaIn(result.Inferred)
		digests, err := gather(ctx, c.g, sha256.Sum256(index.Bytes(unshared)))
		if err != nil {
			return err
		}
		if trusted != nil || len(slices.Compact(digests)) == 1 {
			arrived, err := c.sendHome(ctx, result.Inferred)
			if pile.Free(); err != nil {
				return err
			}
			return c.add(arrived)
		}
		pile.Free()
	}
}

// schemaIn returns subject, predicate and object in turn, in an order that does not depend on the rank.
func (c *closure) schemaIn(triples reason.Triples) (schema []uint64) {
	for _, key := range reason.SchemaPredicates() {
		for _, pair := range triples[c.Lookup(key)] {
			s, o := c.ids(pair)
			schema = append(schema, s, c.byName[string(key)], o)
		}
	}
	return schema
}

// share adds some triples to every rank's part. Each passes through the owner of its
// subject, so that one which all ranks derived is not sent by all to all.
func (c *closure) share(ctx context.Context, triples []uint64) error {
	for _, everywhere := range []bool{false, true} {
		var came []uint64
		seen := map[[3]uint64]bool{}
		out := c.g.newWordStream(func(records []uint64) error {
			for t := range slices.Chunk(records, 3) {
				if !seen[[3]uint64(t)] {
					seen[[3]uint64(t)], came = true, append(came, t...)
				}
			}
			return nil
		})
		for t := range slices.Chunk(triples, 3) {
			to := ownerOf(t[0])
			if everywhere {
				to = everyone
			}
			if err := out.sendWords(ctx, to, t...); err != nil {
				return err
			}
		}
		if err := out.close(ctx); err != nil {
			return err
		}
		triples = came
	}
	return c.add(triples)
}

// sendHome keeps the inferred triples whose subjects this rank owns, and sends the
// rest to their owners. It returns those that came, and drops other ranks' schema.
func (c *closure) sendHome(ctx context.Context, inferred reason.Triples) (arrived []uint64, err error) {
	out := c.g.newWordStream(func(records []uint64) error {
		arrived = append(arrived, records...)
		return nil
	})
	for predicate, list := range inferred {
		for _, pair := range list {
			if s, o := c.ids(pair); ownerOf(s) != c.g.rank {
				if err := out.sendWords(ctx, ownerOf(s), s, c.terms[predicate-1], o); err != nil {
					return nil, err
				}
			}
		}
	}
	if err := out.close(ctx); err != nil {
		return nil, err
	}
	// An inferred list may be another predicate's asserted one, so none is freed before all are merged.
	var replaced []*spill.Block
	for predicate, list := range inferred {
		replaced = append(replaced, c.blocks[predicate])
		if c.pairs[predicate], c.blocks[predicate], err = c.union(c.pairs[predicate], list, c.isOwn); err != nil {
			return nil, err
		}
	}
	for _, block := range replaced {
		block.Free()
	}
	for predicate, list := range c.pairs {
		c.pairs[predicate] = slices.DeleteFunc(list, func(pair uint64) bool { return !c.isOwn(pair) })
	}
	return arrived, nil
}
