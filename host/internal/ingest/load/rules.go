package load

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// RuleFile is a file of users' rules, as a store remembers it.
type RuleFile struct {
	Name string `json:"name"`
	Text string `json:"text"`
	Base string `json:"base,omitempty"`
}

// Rules is users' rules. They are queries, so package rules, which describes these methods, lies above this one.
type Rules interface {
	Terms() (keys [][]byte, more bool)
	Close(ctx context.Context, d *dict.Dict, asserted reason.Triples, options reason.Options, memory int64) (*reason.Result, [][]byte, error)
}

// userRules is the part of a Builder that serves Rules.
type userRules struct {
	Rules
	memory int64
	// file and out are the store's, while Sort writes a dictionary that is not yet whole elsewhere.
	file *spill.Buffer
	out  *index.Writer
	// sorted is that dictionary, and keys the terms that it lacks.
	sorted *dict.Dict
	keys   [][]byte
}

// UseRules makes Reason run some rules too, within some memory. It comes just before Sort, and SortNewTerms before Index.
func (b *Builder) UseRules(rules Rules, memory int64) error {
	b.rules = userRules{Rules: rules, memory: memory}
	keys, more := rules.Terms()
	if more {
		b.rules.file, b.rules.out, b.file = b.file, b.out, b.Space.NewBuffer()
		b.out = index.NewWriter(b.file)
	}
	return b.Intern(keys)
}

// close is reason.Close, with any rules. The terms that they make are added to the dictionary, out of order.
func (b *Builder) close(ctx context.Context, asserted reason.Triples, options reason.Options) (result *reason.Result, err error) {
	r := &b.rules
	if r.Rules == nil {
		return reason.Close(ctx, b.dict, asserted, options)
	}
	result, r.keys, err = r.Close(ctx, b.dict, asserted, options, r.memory)
	r.sorted, b.dict = b.dict, b.dict.With(r.keys)
	return result, err
}

// SortNewTerms writes the dictionary with the terms that rules made in their places, and renumbers the triples.
func (b *Builder) SortNewTerms(ctx context.Context) error {
	r := &b.rules
	if r.file == nil {
		return nil
	}
	defer b.file.Close()
	b.file, b.out = r.file, r.out
	added := dict.FromKeys(r.keys)
	renumbered, block, err := dict.Merge(ctx, b.dictWork(), []*dict.Dict{r.sorted, added}, b.out)
	if err != nil {
		return err
	}
	defer block.Free()
	ids := slices.Clip(renumbered[0])
	for _, key := range r.keys {
		ids = append(ids, renumbered[1][added.Lookup(key)])
	}
	if err := b.renumber(ctx, ids); err != nil {
		return err
	}
	written, err := ReadBack(b.out, b.file)
	if err == nil {
		b.dict, err = dict.Open(written)
	}
	return err
}

// renumber gives the triples new IDs, which keep the order of those that are asserted.
func (b *Builder) renumber(ctx context.Context, ids []index.ID) error {
	each := func(old []index.ID) {
		for i, id := range old {
			old[i] = ids[id]
		}
	}
	pairs := func(dst, src []uint64) []uint64 {
		for i := range src {
			dst[i] = list{radix.Rows{Keys: src}, ids}.pair(i)
		}
		return dst
	}
	inferred := reason.Triples{}
	for p, old := range b.inferred { // first, since they may share memory with asserted pairs
		inferred[ids[p]] = pairs(make([]uint64, len(old)), old)
		if err := radix.Sort(ctx, b.Threads, radix.Rows{Keys: inferred[ids[p]]}, radix.Rows{Keys: make([]uint64, len(old))}); err != nil {
			return err
		}
		delete(b.inferred, p)
	}
	b.inferred = inferred
	each(b.asserted.predicates)
	each(b.asserted.ontology)
	return parallel.For(ctx, b.Threads, len(b.asserted.predicates), func(_, i int) error {
		rows := b.asserted.list(i)
		pairs(rows.Keys, rows.Keys)
		each(rows.Values)
		return nil
	})
}
