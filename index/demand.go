package index

import "sync/atomic"

// OnDemand returns a graph of so many triples, in which load makes the partition of one of some
// sorted predicates when it is first read. parts, unless nil, leads from triple terms to their parts.
func OnDemand(predicates []ID, triples uint64, parts *Graph, load func(predicate ID) (*Partition, error)) *Graph {
	return &Graph{
		predicates: predicates, triples: triples, parts: parts, slots: make([]atomic.Pointer[Partition], len(predicates)),
		load: func(i int) (*Partition, error) { return load(predicates[i]) },
	}
}
