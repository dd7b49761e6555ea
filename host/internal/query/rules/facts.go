package rules

import (
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// facts is a growing set of triples. A predicate is indexed only when a join looks something up in it.
type facts struct {
	world
	// all is base, which is never merged with the rest, and added.
	all, added changes
	base       reason.Triples
	size       int
	indexes    map[index.ID]*indexed
	// predicates is the keys of all, in order, or nil if that is to be worked out.
	predicates []index.ID
	// parts leads from triple terms to their parts. It is nil unless a rule looks inside one.
	parts *facts
}

// indexed is the index of one predicate, and the pairs that it lacks.
type indexed struct {
	graph   *index.Graph
	lacks   runs
	patched int
}

// patchShare is how many times larger than its changes an index must be for patching to beat rebuilding.
const patchShare = 64

func newFacts(w world, base reason.Triples) *facts {
	f := &facts{world: w, all: changes{}, added: changes{}, base: base, indexes: map[index.ID]*indexed{}}
	for p, run := range base {
		f.all[p], f.indexes[p], f.size = runs{run}, &indexed{}, f.size+len(run)
	}
	return f
}

// add takes new pairs.
func (f *facts) add(p index.ID, pairs runs) {
	if f.all[p] == nil {
		f.indexes[p], f.predicates = &indexed{}, nil
	}
	f.added[p], f.size, f.graph = f.added[p].with(f.threads, pairs...), f.size+pairs.size(), nil
	f.all[p] = append(slices.Clip(f.added[p]), f.base[p])
	if x := f.indexes[p]; x.graph != nil {
		x.lacks = append(x.lacks, pairs...)
		if x.patched += pairs.size(); patchShare*x.patched > f.all[p].size() {
			*x = indexed{}
		}
	}
}

// current returns the triples as they are now. It is of use until the next add.
func (f *facts) current() *world {
	if f.predicates == nil {
		f.predicates = slices.Sorted(maps.Keys(f.all))
	}
	if f.graph == nil {
		var parts *index.Graph
		if f.parts != nil {
			parts = f.parts.current().graph
		}
		f.graph = index.OnDemand(f.predicates, uint64(f.size), parts, f.partition)
	}
	return &f.world
}

func (f *facts) partition(p index.ID) (*index.Partition, error) {
	x := f.indexes[p]
	switch {
	case x.graph == nil:
		pairs := f.all[p].merged(f.threads)
		flipped, err := f.flipped(pairs)
		if err != nil {
			return nil, err
		}
		part := &index.Partition{Predicate: p, Edges: [2]index.Adjacency{index.NewAdjacency(pairs), index.NewAdjacency(flipped)}}
		x.graph = index.OnDemand([]index.ID{p}, 0, nil, func(index.ID) (*index.Partition, error) { return part, nil })
	case x.lacks != nil:
		var delta index.Delta
		changes{p: {x.lacks.merged(f.threads)}}.each(func(t index.Triple) { delta.Quads = append(delta.Quads, index.Quad{S: t.S, P: t.P, O: t.O}) })
		x.graph, x.lacks = x.graph.With(0, delta), nil
	}
	return x.graph.Partition(p)
}

// takeApart adds the parts of the triple terms among some IDs.
func (f *facts) takeApart(ids index.Range) {
	var lists [3][]uint64
	for id := ids.Lo; id < ids.Hi; id++ {
		if f.dict.Kind(id) == term.Triple {
			for i, part := range term.Parts(f.dict.AppendKey(nil, id)) {
				lists[i] = append(lists[i], index.Pair(id, f.dict.Lookup(part)))
			}
		}
	}
	for i, list := range lists {
		if len(list) > 0 {
			f.parts.add(f.id(rdf.IRI(term.PartPredicates[i])), runs{list})
			f.graph = nil
		}
	}
}
