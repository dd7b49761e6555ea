package match

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// bag counts rows.
type bag map[string]int

func (b bag) add(row []index.ID) { b[fmt.Sprint(row)]++ }

func (b bag) size() (n uint64) {
	for _, count := range b {
		n += uint64(count)
	}
	return n
}

func (b bag) sameRows(other bag) bool {
	return maps.EqualFunc(b, other, func(int, int) bool { return true })
}

// bruteForce tries every triple for each triple pattern in turn. It reports
// false if that takes more than some steps.
func bruteForce(triples []index.Triple, p *Pattern, bound map[Var]index.ID, steps *int, found func(map[Var]index.ID)) bool {
	var match func(rest []Triple) bool
	match = func(rest []Triple) bool {
		if len(rest) == 0 {
			if allowed(p.Restrictions, bound) {
				found(bound)
			}
			*steps -= 50
			return true
		}
		for _, t := range triples {
			var fresh []Var
			agrees := func(n Node, id index.ID) bool {
				if n.ID != 0 {
					return n.ID == id
				}
				if bound[n.Var] == 0 {
					bound[n.Var], fresh = id, append(fresh, n.Var)
				}
				return bound[n.Var] == id
			}
			ok := !agrees(rest[0].P, t.P) || !agrees(rest[0].S, t.S) || !agrees(rest[0].O, t.O) || match(rest[1:])
			for _, v := range fresh {
				bound[v] = 0
			}
			if *steps--; !ok || *steps < 0 {
				return false
			}
		}
		return true
	}
	return match(p.Triples)
}

func allowed(restrictions []Restriction, bound map[Var]index.ID) bool {
	for _, r := range restrictions {
		id := bound[r.Var]
		inRange := slices.ContainsFunc(r.Ranges, func(r index.Range) bool { return r.Lo <= id && id < r.Hi })
		if !inRange && (r.Ranges != nil || !slices.Contains(r.IDs, id)) {
			return false
		}
	}
	return true
}

// world is a random graph whose predicates are vertices too.
type world struct {
	ids, predicates []index.ID
	triples         []index.Triple
	graph           *index.Graph
}

func randomWorld(r *rand.Rand, vertices, triples int) *world {
	w := &world{}
	gap := []uint32{1, 3, 5000}[r.IntN(3)]
	for id := index.ID(0); len(w.ids) < vertices; {
		id += 1 + r.Uint32N(gap)
		w.ids = append(w.ids, id)
	}
	w.predicates = w.ids[:min(vertices, 1+r.IntN(4))]
	seen := map[index.Triple]bool{}
	for range triples {
		if t := (index.Triple{S: w.vertex(r), P: oneOf(r, w.predicates), O: w.vertex(r)}); !seen[t] {
			seen[t], w.triples = true, append(w.triples, t)
		}
	}
	w.graph = index.FromTriples(w.triples)
	return w
}

func oneOf[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

// vertex favours a few hubs.
func (w *world) vertex(r *rand.Rand) index.ID {
	if r.IntN(5) == 0 {
		return oneOf(r, w.ids[:min(3, len(w.ids))])
	}
	return oneOf(r, w.ids)
}

func (w *world) randomPattern(r *rand.Rand) Pattern {
	p := Pattern{Distinct: r.IntN(3) == 0}
	var used []Var
	pool := 1 + r.IntN(6)
	variable := func(v Var) Node {
		if !slices.Contains(used, v) {
			used = append(used, v)
		}
		return Node{Var: v}
	}
	end := func() Node {
		if r.IntN(6) == 0 {
			return Node{ID: w.vertex(r) + index.ID(r.IntN(20)/19)}
		}
		return variable(r.IntN(pool))
	}
	for range r.IntN(6) {
		t := Triple{S: end(), P: Node{ID: oneOf(r, w.predicates)}, O: end()}
		if r.IntN(5) == 0 {
			t.P = variable(r.IntN(pool + 3))
		}
		p.Triples = append(p.Triples, t)
	}
	for _, i := range r.Perm(len(used)) {
		if r.IntN(2) == 0 {
			p.Output = append(p.Output, used[i])
		}
		for r.IntN(6) == 0 {
			p.Restrictions = append(p.Restrictions, w.randomRestriction(r, used[i]))
		}
		if r.IntN(8) == 0 {
			p.Given = append(p.Given, used[i])
		}
	}
	return p
}

func (w *world) randomRestriction(r *rand.Rand, v Var) Restriction {
	ids := slices.DeleteFunc(slices.Clone(w.ids), func(index.ID) bool { return r.IntN(3) == 0 })
	if r.IntN(2) == 0 {
		return Restriction{Var: v, IDs: ids}
	}
	ranges := []index.Range{}
	for width := 1 + r.IntN(1+len(ids)); len(ids) > width; ids = ids[width+1:] {
		ranges = append(ranges, index.Range{Lo: ids[0], Hi: ids[width]})
	}
	return Restriction{Var: v, Ranges: ranges}
}
