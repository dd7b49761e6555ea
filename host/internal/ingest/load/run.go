package load

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/index"
)

// run is asserted statements, as a sorted list of distinct rows for each predicate.
type run struct {
	predicates []index.ID
	// bounds holds where each predicate's list starts and ends in rows.
	bounds []uint64
	// rows has index.Pair(subject, object) for keys, and graphs for values unless all are 0.
	rows  radix.Rows
	block *spill.Block
	// ontology repeats the triples that came as ontology: subject, predicate and object in turn.
	ontology []index.ID
}

func (r *run) list(i int) radix.Rows { return r.rows.Slice(int(r.bounds[2*i]), int(r.bounds[2*i+1])) }

func (r *run) shorten(i, n int) { r.bounds[2*i+1] = r.bounds[2*i] + uint64(n) }

func (r *run) sizes() []int {
	sizes := make([]int, len(r.predicates))
	for i := range sizes {
		sizes[i] = int(r.bounds[2*i+1] - r.bounds[2*i])
	}
	return sizes
}

// add appends a predicate with room for n rows, and returns the number of rows so far.
func (r *run) add(predicate index.ID, n int) int {
	var start uint64
	if len(r.bounds) > 0 {
		start = r.bounds[len(r.bounds)-1]
	}
	r.predicates, r.bounds = append(r.predicates, predicate), append(r.bounds, start, start+uint64(n))
	return int(start) + n
}

func (r *run) addOntology(triples, renumbered []index.ID) {
	for _, id := range triples {
		r.ontology = append(r.ontology, renumbered[id])
	}
}

// distinct orders the graphs of each pair in rows that are sorted by pair, moves
// the distinct rows to the front, and counts them.
func distinct(rows radix.Rows) int {
	if rows.Values == nil {
		return len(slices.Compact(rows.Keys))
	}
	pairs, graphs, n := rows.Keys, rows.Values, 0
	for lo, hi := 0, 0; lo < len(pairs); lo = hi {
		for hi++; hi < len(pairs) && pairs[hi] == pairs[lo]; {
			hi++
		}
		own := graphs[lo:hi]
		if len(own) > 1 {
			slices.Sort(own)
			own = slices.Compact(own)
		}
		for _, graph := range own {
			pairs[n], graphs[n] = pairs[lo], graph
			n++
		}
	}
	return n
}

// write adds the run to a spilled part. A failure shows when out is finished.
func (r *run) write(out *index.Writer) {
	var packed run
	out.Begin("run.pairs")
	for i, p := range r.predicates {
		packed.add(p, len(r.list(i).Keys))
		_ = out.Append(index.Bytes(r.list(i).Keys))
	}
	out.Begin("run.graphs")
	for i := range r.predicates {
		_ = out.Append(index.Bytes(r.list(i).Values))
	}
	out.Section("run.predicates", index.Bytes(r.predicates))
	out.Section("run.bounds", index.Bytes(packed.bounds))
	out.Section("run.ontology", index.Bytes(r.ontology))
}

func openPart(data []byte) (part, error) {
	f, err := index.Parse(data)
	if err != nil {
		return part{}, err
	}
	f.Audit.Pass() // this process has just written it
	d, err := dict.OpenRun(f)
	return part{dict: d, run: &run{
		predicates: index.View[index.ID](f.Section("run.predicates")),
		bounds:     index.View[uint64](f.Section("run.bounds")),
		rows:       radix.Rows{Keys: index.View[uint64](f.Section("run.pairs")), Values: index.View[index.ID](f.Section("run.graphs"))},
		ontology:   index.View[index.ID](f.Section("run.ontology")),
	}}, err
}
