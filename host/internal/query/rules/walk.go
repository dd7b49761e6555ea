package rules

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// trail is a walk, last edge first. The empty walk is nil.
type trail struct {
	edge   index.Triple
	before *trail
}

// trails has a walk to each of some nodes.
type trails map[index.ID]*trail

// walker finds walks that match a path, on the edges that it may use.
type walker struct {
	*world
	usable func(edge index.Triple, inferred bool) bool
	err    error
}

// mostWalks bounds the walks that are offered between two nodes.
const mostWalks = 16

// walks yields some walks along a path. One on asserted edges needs no more proof, and ends the search. An inferred edge may
// itself rest on the goal, so each later walk also avoids the inferred edges of those before it, as far as it can.
func (p *prover) walks(from index.ID, path *sparql.Path, to index.ID, yield func([]index.Triple) error) error {
	find := func(usable func(index.Triple, bool) bool) (walk []index.Triple, ok bool, err error) {
		w := &walker{world: p.world, usable: usable}
		t, ok := w.follow(trails{from: nil}, path, index.Out)[to]
		for ; t != nil; t = t.before {
			walk = append(walk, t.edge)
		}
		slices.Reverse(walk)
		return walk, ok && w.err == nil, w.err
	}
	if walk, ok, err := find(func(edge index.Triple, inferred bool) bool { return !inferred && edge != p.goal }); err != nil {
		return err
	} else if ok {
		return yield(walk)
	}
	for queue, n := [][]index.Triple{{p.goal}}, 0; len(queue) > 0 && n < mostWalks; queue = queue[1:] {
		avoided, inferredEdges := queue[0], map[index.Triple]bool{}
		walk, ok, err := find(func(edge index.Triple, inferred bool) bool {
			if inferred {
				inferredEdges[edge] = true
			}
			return !slices.Contains(avoided, edge)
		})
		if ok {
			n, err = n+1, yield(walk)
		}
		if err != nil {
			return err
		}
		for _, edge := range walk {
			if inferredEdges[edge] && len(queue) < mostWalks {
				queue = append(queue, append(slices.Clip(avoided), edge))
			}
		}
	}
	return nil
}

// follow extends each walk along a path, in a direction.
func (w *walker) follow(from trails, path *sparql.Path, d index.Direction) trails {
	to := trails{}
	add := func(more trails) (fresh trails) {
		maps.DeleteFunc(more, func(id index.ID, _ *trail) bool { _, ok := to[id]; return ok })
		maps.Copy(to, more)
		return more
	}
	switch path.Op {
	case sparql.PathLink, sparql.PathNegatedSet:
		w.link(from, path, d, to)
	case sparql.PathInverse:
		return w.follow(from, path.Args[0], d.Reverse())
	case sparql.PathSequence:
		steps := slices.Clone(path.Args)
		if d == index.In {
			slices.Reverse(steps)
		}
		for _, step := range steps {
			from = w.follow(from, step, d)
		}
		return from
	case sparql.PathAlternative:
		for _, arg := range path.Args {
			add(w.follow(from, arg, d))
		}
	default:
		if path.Op != sparql.PathOneOrMore {
			maps.Copy(to, from)
		}
		for from = add(w.follow(from, path.Args[0], d)); len(from) > 0 && path.Op != sparql.PathZeroOrOne; {
			from = add(w.follow(from, path.Args[0], d))
		}
	}
	return to
}

func (w *walker) link(from trails, link *sparql.Path, d index.Direction, to trails) {
	var named []index.ID
	for _, iri := range link.IRIs {
		named = append(named, w.id(rdf.IRI(iri)))
	}
	for _, node := range slices.Sorted(maps.Keys(from)) {
		predicates := named
		if link.Op == sparql.PathNegatedSet {
			predicates = slices.DeleteFunc(slices.Clone(w.graph.PredicatesOf(node, d)), func(p index.ID) bool { return slices.Contains(named, p) })
		}
		for _, p := range predicates {
			part, err := w.graph.Partition(p)
			if w.err = cmp.Or(w.err, err, context.Cause(w.ctx)); part == nil || w.err != nil {
				continue
			}
			for _, next := range part.Edges[d].Run(node) {
				edge := index.Triple{S: node, P: p, O: next}
				if d == index.In {
					edge.S, edge.O = next, node
				}
				if _, ok := to[next]; !ok && w.usable(edge, part.IsInferred(part.Edges[index.Out].Edge(edge.S, edge.O))) {
					to[next] = &trail{edge, from[node]}
				}
			}
		}
	}
}

// thereAndBack returns the path along any edge, in either direction, and back along any.
func thereAndBack() *sparql.Path {
	path := func(op sparql.PathOp, args ...*sparql.Path) *sparql.Path { return &sparql.Path{Op: op, Args: args} }
	edge := path(sparql.PathAlternative, path(sparql.PathNegatedSet), path(sparql.PathInverse, path(sparql.PathNegatedSet)))
	return path(sparql.PathSequence, edge, edge)
}
