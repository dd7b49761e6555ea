package conformance

import (
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// The reference evaluator follows section 18.5 of the specification to the letter:
// bottom up, with nothing pushed down or reordered. It shares only the parser with
// the engine. Its few indexes narrow the rows to try, and never decide a match.

// id numbers a term. 0 is unbound, or an error.
type id int32

// solution has an id for each variable of the query.
type solution []id

type triple [3]id

// graph is a set of triples, indexed by each position.
type graph struct {
	triples []triple
	has     map[triple]bool
	by      [3]map[id][]triple
}

func merge(graphs ...[]triple) *graph {
	g := &graph{has: map[triple]bool{}, by: [3]map[id][]triple{{}, {}, {}}}
	for _, t := range slices.Concat(graphs...) {
		if !g.has[t] {
			g.has[t], g.triples = true, append(g.triples, t)
			for i := range t {
				g.by[i][t[i]] = append(g.by[i][t[i]], t)
			}
		}
	}
	return g
}

// world is a dataset, and the terms that queries on it have used.
type world struct {
	terms  []rdf.Term
	ids    map[rdf.Term]id
	graphs map[id][]triple // 0 is the default graph
	merged map[string]*graph
}

func newWorld(quads []rdf.Quad) *world {
	w := &world{terms: []rdf.Term{{}}, ids: map[rdf.Term]id{{}: 0}, graphs: map[id][]triple{}, merged: map[string]*graph{}}
	for _, q := range quads {
		name := w.id(q.Graph)
		w.graphs[name] = append(w.graphs[name], triple{w.id(q.Subject), w.id(q.Predicate), w.id(q.Object)})
	}
	return w
}

func (w *world) id(t rdf.Term) id {
	if _, ok := w.ids[t]; !ok {
		w.ids[t], w.terms = id(len(w.terms)), append(w.terms, t)
	}
	return w.ids[t]
}

func (w *world) graph(names ...id) *graph {
	key := fmt.Sprint(slices.Sorted(slices.Values(names)))
	if w.merged[key] == nil {
		var parts [][]triple
		for _, name := range names {
			parts = append(parts, w.graphs[name])
		}
		w.merged[key] = merge(parts...)
	}
	return w.merged[key]
}

// undecided is thrown when a query costs too much, or has more than one right answer.
type undecided struct{}

type reference struct {
	*world
	query *sparql.Query
	named []id
	steps int // left to spend
	paths map[pathKey]relation
}

// setting is where a pattern is evaluated. outer holds the variables that have been
// replaced by terms: by EXISTS, or by the caller's bindings.
type setting struct {
	graph *graph
	outer solution
}

func (r *reference) spend(steps int) {
	if r.steps -= steps; r.steps < 0 {
		panic(undecided{})
	}
}

// answer evaluates a query in at most so many steps.
func (w *world) answer(query *sparql.Query, options host.QueryOptions, steps int) (a answer, ok bool) {
	defer func() {
		if thrown := recover(); thrown != nil && thrown != (undecided{}) {
			panic(thrown)
		}
	}()
	r := &reference{world: w, query: query, steps: steps, paths: map[pathKey]relation{}}
	fixed := make(solution, len(query.Vars))
	for v, variable := range query.Vars {
		fixed[v] = w.id(options.Bindings[variable.Name])
	}
	solutions := r.eval(query.Pattern, setting{r.dataset(options.DefaultGraph != host.DefaultGraphStrict), fixed})
	switch query.Form {
	case sparql.Ask:
		return booleanAnswer(len(solutions) > 0), true
	case sparql.Construct:
		return r.construct(solutions), true
	}
	for _, v := range query.Columns {
		a.names = append(a.names, query.Vars[v].Name)
	}
	for _, s := range solutions {
		row := make([]rdf.Term, len(query.Columns))
		for i, v := range query.Columns {
			row[i] = w.terms[s[v]]
		}
		a.rows = append(a.rows, row)
	}
	return a, true
}

// dataset sets the named graphs, and returns the default graph.
func (r *reference) dataset(union bool) *graph {
	var merged []id
	if d := r.query.Dataset; d != nil {
		for _, name := range d.Named {
			r.named = append(r.named, r.id(rdf.IRI(name)))
		}
		for _, name := range d.Default {
			merged = append(merged, r.id(rdf.IRI(name)))
		}
		return r.graph(merged...)
	}
	for name := range r.graphs {
		if name != 0 {
			r.named = append(r.named, name)
		}
		if name == 0 || union {
			merged = append(merged, name)
		}
	}
	slices.Sort(r.named)
	return r.graph(merged...)
}

func (r *reference) construct(solutions []solution) (a answer) {
	var made []triple
	for _, s := range solutions {
		for _, t := range r.query.Template {
			made = append(made, triple{r.resolve(t.Subject, s), r.resolve(t.Predicate, s), r.resolve(t.Object, s)})
		}
	}
	for _, t := range merge(made).triples {
		s, p, o := r.terms[t[0]], r.terms[t[1]], r.terms[t[2]]
		if !s.IsZero() && s.Kind() != rdf.KindLiteral && p.Kind() == rdf.KindIRI && !o.IsZero() {
			a.rows = append(a.rows, []rdf.Term{s, p, o})
		}
	}
	return a
}

func (r *reference) resolve(n sparql.Node, s solution) id {
	if n.IsVar() {
		return s[n.Var]
	}
	return r.id(n.Term)
}

// bind appends s extended so that nodes have the values, if it can be. A 0 value fits anything.
func (r *reference) bind(out []solution, s solution, nodes []sparql.Node, values ...id) []solution {
	r.spend(1)
	s = slices.Clone(s)
	for i, n := range nodes {
		if has := r.resolve(n, s); has == 0 {
			s[n.Var] = values[i]
		} else if values[i] != 0 && has != values[i] {
			return out
		}
	}
	return append(out, s)
}

func (r *reference) eval(pattern sparql.Pattern, c setting) (out []solution) {
	switch p := pattern.(type) {
	case *sparql.BGP:
		out = []solution{c.outer}
		for _, t := range p.Triples {
			out = r.match(out, []sparql.Node{t.Subject, t.Predicate, t.Object}, c.graph)
		}
	case *sparql.PathPattern:
		return r.pathPattern(p, c)
	case *sparql.Values:
		for _, row := range p.Rows {
			nodes, values := make([]sparql.Node, len(row)), make([]id, len(row))
			for i := range row {
				nodes[i].Var, values[i] = p.Vars[i], r.id(row[i])
			}
			out = r.bind(out, c.outer, nodes, values...)
		}
	case *sparql.Join:
		r.pair(p.Left, p.Right, c, func(left solution, partners []solution) {
			out = append(out, mergeEach(left, partners)...)
		})
	case *sparql.LeftJoin:
		r.pair(p.Left, p.Right, c, func(left solution, partners []solution) {
			kept := r.filter(mergeEach(left, partners), p.Expr, c)
			if len(kept) == 0 {
				kept = []solution{left}
			}
			out = append(out, kept...)
		})
	case *sparql.Minus:
		r.pair(p.Left, p.Right, c, func(left solution, partners []solution) {
			if !slices.ContainsFunc(partners, func(right solution) bool { return overlap(left, right, c.outer) }) {
				out = append(out, left)
			}
		})
	case *sparql.Union:
		for _, input := range p.Inputs {
			out = append(out, r.eval(input, c)...)
		}
	case *sparql.Filter:
		return r.filter(r.eval(p.Input, c), p.Expr, c)
	case *sparql.Graph:
		for _, name := range r.named {
			if wanted := r.resolve(p.Name, c.outer); wanted == 0 || wanted == name {
				for _, s := range r.eval(p.Input, setting{r.graph(name), c.outer}) {
					out = r.bind(out, s, []sparql.Node{p.Name}, name)
				}
			}
		}
	case *sparql.Extend:
		for _, s := range r.eval(p.Input, c) {
			out = r.bind(out, s, []sparql.Node{{Var: p.Var}}, r.id(r.value(p.Expr, s, c)))
		}
	case *sparql.Group:
		return r.group(p, c)
	default:
		return r.modify(pattern, r.eval(sparql.Inputs(pattern)[0], c), c)
	}
	return out
}

// modify applies a solution modifier.
func (r *reference) modify(pattern sparql.Pattern, in []solution, c setting) (out []solution) {
	switch p := pattern.(type) {
	case *sparql.Project:
		for _, s := range in {
			out = append(out, project(s, p.Vars, c.outer))
		}
	case *sparql.Distinct:
		for _, same := range partition(in, func(s solution) solution { return s }) {
			out = append(out, same[0])
		}
	case *sparql.OrderBy:
		return r.sort(in, p.Conditions, c)
	case *sparql.Slice:
		if out = in[min(int(p.Offset), len(in)):]; p.Limit != sparql.NoLimit {
			out = out[:min(int(p.Limit), len(out))]
		}
	default:
		panic(fmt.Sprintf("the reference evaluator lacks %T", p))
	}
	return out
}

func (r *reference) match(in []solution, nodes []sparql.Node, g *graph) (out []solution) {
	for _, s := range in {
		candidates := g.triples
		for i, n := range nodes {
			if value := r.resolve(n, s); value != 0 && len(g.by[i][value]) < len(candidates) {
				candidates = g.by[i][value]
			}
		}
		for _, t := range candidates {
			out = r.bind(out, s, nodes, t[:]...)
		}
	}
	return out
}

// pair visits each solution of left with those of right that are compatible with it.
func (r *reference) pair(left, right sparql.Pattern, c setting, visit func(solution, []solution)) {
	lefts, rights := r.eval(left, c), r.eval(right, c)
	var always []sparql.Var
	for v := range sparql.Var(len(c.outer)) {
		unbound := func(s solution) bool { return s[v] == 0 }
		if !slices.ContainsFunc(lefts, unbound) && !slices.ContainsFunc(rights, unbound) {
			always = append(always, v)
		}
	}
	buckets := map[string][]solution{}
	for _, s := range rights {
		key := project(s, always, c.outer).key()
		buckets[key] = append(buckets[key], s)
	}
	for _, s := range lefts {
		candidates := buckets[project(s, always, c.outer).key()]
		r.spend(1 + len(candidates))
		visit(s, slices.DeleteFunc(slices.Clone(candidates), func(other solution) bool { return !compatible(s, other) }))
	}
}

func (r *reference) filter(in []solution, condition sparql.Expr, c setting) (out []solution) {
	for _, s := range in {
		if r.spend(1); condition == nil || effective(r.value(condition, s, c)) == yes {
			out = append(out, s)
		}
	}
	return out
}

func compatible(a, b solution) bool {
	for v := range a {
		if a[v] != 0 && b[v] != 0 && a[v] != b[v] {
			return false
		}
	}
	return true
}

// overlap reports whether both bind a variable that EXISTS has not replaced by a term.
func overlap(a, b, outer solution) bool {
	for v := range a {
		if a[v] != 0 && b[v] != 0 && outer[v] == 0 {
			return true
		}
	}
	return false
}

func mergeEach(left solution, partners []solution) (out []solution) {
	for _, right := range partners {
		s := slices.Clone(left)
		for v := range s {
			s[v] = max(s[v], right[v])
		}
		out = append(out, s)
	}
	return out
}

func project(s solution, vars []sparql.Var, outer solution) solution {
	kept := slices.Clone(outer)
	for _, v := range vars {
		kept[v] = s[v]
	}
	return kept
}

func (s solution) key() string {
	key := make([]byte, 0, 3*len(s))
	for _, value := range s {
		key = append(key, byte(value), byte(value>>8), byte(value>>16))
	}
	return string(key)
}

// partition groups solutions by a key, in the order first seen.
func partition(in []solution, key func(solution) solution) (groups [][]solution) {
	positions := map[string]int{}
	for _, s := range in {
		k := key(s).key()
		if _, ok := positions[k]; !ok {
			positions[k], groups = len(groups), append(groups, nil)
		}
		groups[positions[k]] = append(groups[positions[k]], s)
	}
	return groups
}
