package reason

import (
	"bytes"
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// renumbered is the dictionary that a load of some triples would make: their terms and no others, in key order.
type renumbered struct {
	*workers
	dict Dictionary
	// now leads from the old IDs to the new ones, and was leads back.
	now, was []index.ID
}

func (n *renumbered) Len() int                   { return len(n.was) - 1 }
func (n *renumbered) Lookup(key []byte) index.ID { return n.now[n.dict.Lookup(key)] }
func (n *renumbered) AppendKey(dst []byte, id index.ID) []byte {
	return n.dict.AppendKey(dst, n.was[id])
}

// sortedTerms returns how many of a dictionary's first IDs are in key order.
func sortedTerms(dict Dictionary) int {
	if d, ok := dict.(interface{ Sorted() int }); ok {
		return d.Sorted()
	}
	return 0
}

// renumber numbers the terms of some triples, of the regime's vocabulary, and some more.
func renumber(w *workers, dict Dictionary, regime Regime, triples Triples, more []index.ID) *renumbered {
	used := idSet{bitmap: make([]uint64, dict.Len()/64+1)}
	use := func(id index.ID) { used.bitmap[id>>6] |= 1 << (id & 63) }
	use(0)
	for _, id := range more {
		use(id)
	}
	for _, key := range Vocabulary(regime) {
		use(dict.Lookup(key))
	}
	for p, run := range triples {
		use(p)
		for _, pair := range run {
			use(index.ID(pair >> 32))
			use(index.ID(pair))
		}
	}
	n := &renumbered{workers: w, dict: dict, now: make([]index.ID, dict.Len()+1), was: inKeyOrder(dict, used.sorted())}
	// An rdf:_n has its axioms even if it is only a part of a triple term. Those come last.
	quoted := false
	for _, id := range slices.Backward(n.was[1:]) {
		key := dict.AppendKey(nil, id)
		if regime != RDFSFull || term.KindOf(key) != term.Triple {
			break
		}
		for _, part := range quotedContainerProperties(key) {
			use(dict.Lookup(part))
			quoted = true
		}
	}
	if quoted {
		n.was = inKeyOrder(dict, used.sorted())
	}
	for now, was := range n.was {
		n.now[was] = index.ID(now)
	}
	return n
}

// quotedContainerProperties returns the rdf:_n that are parts of a term.
func quotedContainerProperties(key []byte) (found [][]byte) {
	for term.KindOf(key) == term.Triple {
		parts := term.Parts(key)
		key = parts[2]
		found = append(found, slices.DeleteFunc(parts[:], func(part []byte) bool { return !isContainerProperty(part) })...)
	}
	return found
}

// inKeyOrder takes IDs in order, from 0, and merges those that were added to the dictionary into the others.
func inKeyOrder(dict Dictionary, ids []index.ID) []index.ID {
	type addedTerm struct {
		id  index.ID
		key []byte
	}
	split := index.Search(ids, index.ID(sortedTerms(dict)+1))
	added := make([]addedTerm, 0, len(ids)-split)
	for _, id := range ids[split:] {
		added = append(added, addedTerm{id, dict.AppendKey(nil, id)})
	}
	slices.SortFunc(added, func(a, b addedTerm) int { return bytes.Compare(a.key, b.key) })
	all, sorted := make([]index.ID, 1, len(ids)), ids[1:split]
	var key []byte
	for _, a := range added {
		before := sort.Search(len(sorted), func(i int) bool {
			key = dict.AppendKey(key[:0], sorted[i])
			return bytes.Compare(key, a.key) > 0
		})
		all, sorted = append(append(all, sorted[:before]...), a.id), sorted[before:]
	}
	return append(all, sorted...)
}

// convert returns triples with each ID replaced through a table.
func (n *renumbered) convert(triples Triples, table []index.ID) Triples {
	if triples == nil {
		return nil
	}
	converted := make(Triples, len(triples))
	for p, run := range triples {
		pairs := n.pairs(len(run))
		n.eachMorsel(len(run), func(lo, hi int) {
			for i := lo; i < hi; i++ {
				pairs[i] = index.Pair(table[run[i]>>32], table[index.ID(run[i])])
			}
		})
		if !slices.IsSorted(pairs) {
			pairs = n.sortDistinct(pairs)
		}
		converted[table[p]] = pairs
	}
	return converted
}

func closeUnordered(w *workers, dict Dictionary, asserted Triples, opts Options) *Result {
	n := renumber(w, dict, opts.Regime, asserted, nil)
	opts.Trusted = n.convert(opts.Trusted, n.now)
	result := closeOrdered(w, n, n.convert(asserted, n.now), opts)
	result.Inferred = n.convert(result.Inferred, n.was)
	for _, c := range result.Contradictions {
		for i, t := range c.Triples {
			c.Triples[i] = index.Triple{S: n.was[t.S], P: n.was[t.P], O: n.was[t.O]}
		}
	}
	return result
}
