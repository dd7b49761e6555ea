package conformance

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// relation lists the ends of a path for each start, with repeats.
type relation map[id][]id

// pathKey is Path(from, path, to) in a graph. A 0 end is a variable.
type pathKey struct {
	graph    *graph
	from, to id
	path     *sparql.Path
}

func (r *reference) pathPattern(p *sparql.PathPattern, c setting) (out []solution) {
	key := pathKey{c.graph, r.resolve(p.Subject, c.outer), r.resolve(p.Object, c.outer), p.Path}
	for from, ends := range r.relation(key) {
		for _, to := range ends {
			out = r.bind(out, c.outer, []sparql.Node{p.Subject, p.Object}, from, to)
		}
	}
	return out
}

// relation follows section 18.4, and remembers what it finds.
func (r *reference) relation(k pathKey) relation {
	if r.paths[k] != nil {
		return r.paths[k]
	}
	r.spend(5)
	found := relation{}
	r.paths[k] = found
	add := func(from, to id) {
		if r.spend(1); (k.from == 0 || from == k.from) && (k.to == 0 || to == k.to) {
			found[from] = append(found[from], to)
		}
	}
	each := func(from id, path *sparql.Path, to id, visit func(from, to id)) {
		for from, ends := range r.relation(pathKey{k.graph, from, to, path}) {
			for _, to := range ends {
				visit(from, to)
			}
		}
	}
	switch args := k.path.Args; k.path.Op {
	case sparql.PathLink, sparql.PathNegatedSet:
		r.edges(k, add)
	case sparql.PathInverse:
		each(k.to, args[0], k.from, func(to, from id) { add(from, to) })
	case sparql.PathAlternative:
		for _, arg := range args {
			each(k.from, arg, k.to, add)
		}
	case sparql.PathSequence:
		rest := args[1]
		if len(args) > 2 {
			rest = &sparql.Path{Op: sparql.PathSequence, Args: args[1:]}
		}
		each(k.from, args[0], 0, func(from, middle id) {
			for _, to := range r.relation(pathKey{k.graph, 0, k.to, rest})[middle] {
				add(from, to)
			}
		})
	default:
		r.closure(k, add)
	}
	return found
}

func (r *reference) edges(k pathKey, add func(from, to id)) {
	candidates := k.graph.triples
	if k.from != 0 {
		candidates = k.graph.by[0][k.from]
	} else if k.to != 0 {
		candidates = k.graph.by[2][k.to]
	} else if k.path.Op == sparql.PathLink {
		candidates = k.graph.by[1][r.id(rdf.IRI(k.path.IRIs[0]))]
	}
	for _, t := range candidates {
		if slices.Contains(k.path.IRIs, r.terms[t[1]].Value()) == (k.path.Op == sparql.PathLink) {
			add(t[0], t[2])
		}
	}
}

// closure evaluates *, + and ?, which give each pair of ends once.
func (r *reference) closure(k pathKey, add func(from, to id)) {
	step := k.path.Args[0]
	switch {
	case k.from != 0:
		r.reach(k, k.from, step, func(to id) { add(k.from, to) })
	case k.to != 0:
		r.reach(k, k.to, &sparql.Path{Op: sparql.PathInverse, Args: k.path.Args}, func(from id) { add(from, k.to) })
	default:
		for node := range id(len(r.terms)) {
			if k.graph.by[0][node] != nil || k.graph.by[2][node] != nil {
				r.reach(k, node, step, func(to id) { add(node, to) })
			}
		}
	}
}

func (r *reference) reach(k pathKey, start id, step *sparql.Path, visit func(id)) {
	seen := map[id]bool{}
	var leave func(id)
	leave = func(node id) {
		for _, next := range r.relation(pathKey{k.graph, node, 0, step})[node] {
			if r.spend(1); !seen[next] {
				seen[next] = true
				if visit(next); k.path.Op != sparql.PathZeroOrOne {
					leave(next)
				}
			}
		}
	}
	if k.path.Op != sparql.PathOneOrMore {
		seen[start] = true
		visit(start)
	}
	leave(start)
}
