package load

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// The parts of every triple term are terms of the dictionary too, and three partitions lead to
// them. So a pattern inside a triple term is joined like any other.

var partKeys = func() (keys [3][]byte) {
	for i, name := range term.PartPredicates {
		keys[i] = append([]byte{byte(term.IRI)}, name...)
	}
	return keys
}()

// appendParts appends the keys that the triple terms of some statements need in the dictionary.
func appendParts(keys [][]byte, batch []rdfio.Statement) [][]byte {
	before := len(keys)
	for i := range batch {
		for key := batch[i].Object; term.KindOf(key) == term.Triple; {
			parts := term.Parts(key)
			keys, key = append(keys, parts[:]...), parts[2]
		}
	}
	if len(keys) > before {
		keys = append(keys, partKeys[:]...)
	}
	return keys
}

// appendPartsOf appends the keys that a key needs in the dictionary, if it is a triple term's.
func appendPartsOf(keys [][]byte, key []byte) [][]byte {
	return appendParts(keys, []rdfio.Statement{{Object: key}})
}

// termsPerTask is how many triple terms one task takes apart.
const termsPerTask = 4096

func (b *Builder) writeParts(ctx context.Context) error {
	terms := b.dict.KindRange(term.Triple)
	n := int(terms.Hi - terms.Lo)
	if n == 0 {
		return nil
	}
	pairs, block, err := spill.Make[uint64](b.Space, spill.Work, 3*n)
	if err != nil {
		return err
	}
	defer block.Free()
	err = parallel.For(ctx, b.Threads, (n+termsPerTask-1)/termsPerTask, func(_, task int) error {
		cursor := b.dict.Cursor()
		// Triple terms sort part by part, so subjects and predicates come in runs.
		var last [3][]byte
		var ids [3]index.ID
		for at := task * termsPerTask; at < min((task+1)*termsPerTask, n); at++ {
			id := terms.Lo + index.ID(at)
			for i, key := range term.Parts(cursor.Key(id)) {
				if !bytes.Equal(key, last[i]) {
					last[i], ids[i] = append(last[i][:0], key...), b.dict.Lookup(key)
				}
				if ids[i] == 0 {
					return fmt.Errorf("%w: the dictionary lacks a part of triple term %d", index.ErrDamaged, id)
				}
				pairs[i*n+at] = index.Pair(id, ids[i])
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	contents := make([]content, len(partKeys))
	for i, key := range partKeys {
		contents[i] = content{predicate: b.dict.Lookup(key), asserted: radix.Rows{Keys: pairs[i*n:][:n]}}
	}
	slices.SortFunc(contents, func(x, y content) int { return cmp.Compare(x.predicate, y.predicate) })
	return b.writePartitions(ctx, b.out, index.PartsPrefix, contents, &Meta{})
}
