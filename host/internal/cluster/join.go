package cluster

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// A meeting says what may be done to the left side of a join, to bring each of its rows and their partners to one rank.
type meeting uint8

const (
	// inner lets its rows be copied, or dropped if they have no partner.
	inner meeting = iota
	// outer lets them move, and pinned does not.
	outer
	pinned
)

// meet moves the fewest bytes that it can, so that joining two relations on each rank joins them whole.
func (q *query) meet(left, right *relation, how meeting) {
	key := left.certain.Intersect(right.certain)
	if left.gathers(key) && left.equal(right.placement) {
		return
	}
	weight := func(r *relation) float64 { return q.size(r) * (float64(len(r.vars)) + 0.1) }
	// The choice rests on the lighter side, so that is counted.
	for range 2 {
		if weight(left) < weight(right) {
			q.hold(left)
		} else {
			q.hold(right)
		}
	}
	all, everywhere := float64(q.g.size), placement{everywhere: true}
	// Sending all to one rank is as slow as sending it to each.
	price := func(r *relation, to placement) float64 {
		switch {
		case to.everywhere || to.first && !r.first:
			return weight(r) * all
		case r.equal(to):
			return 0
		}
		return weight(r)
	}
	type choice struct{ left, right placement }
	var choices []choice
	if left.gathers(key) {
		choices = append(choices, choice{left.placement, left.placement})
	}
	if right.gathers(key) && how != pinned {
		choices = append(choices, choice{right.placement, right.placement})
	}
	if choices = append(choices, choice{left.placement, everywhere}); how == inner {
		choices = append(choices, choice{everywhere, right.placement})
	}
	if len(key) > 0 && how != pinned {
		choices = append(choices, choice{placedBy(key), placedBy(key)})
	}
	best := slices.MinFunc(choices, func(a, b choice) int {
		return cmp.Compare(price(left, a.left)+price(right, a.right), price(left, b.left)+price(right, b.right))
	})
	if how == inner && weight(right) < weight(left) {
		left, right, best = right, left, choice{best.right, best.left}
	}
	stays := func(r *relation, to placement) bool { return !to.everywhere && r.equal(to) }
	if !stays(left, best.left) {
		var through *sieve
		if how == inner && stays(right, best.right) {
			through = q.sieveFor(right, left, key, best.left)
		}
		q.move(left, best.left, through)
	}
	if !stays(right, best.right) {
		q.move(right, best.right, q.sieveFor(left, right, key, best.right))
	}
}

func (q *query) join(left, right *relation) *relation {
	// These are copies, since one may lose rows, or get those of other ranks.
	a, b := *left, *right
	q.meet(&a, &b, inner)
	r := &relation{pattern: &sparql.Join{Left: a.pattern, Right: b.pattern}, vars: a.vars.Union(b.vars), certain: a.certain.Union(b.certain), placement: a.placement}
	if a.everywhere {
		r.placement = b.placement
	}
	return r
}

// An operand is an input of a join.
type operand struct {
	// relation is the operand if it is ready, and otherwise serves only for an estimate.
	*relation
	ready   bool
	filters []sparql.Expr
}

// joinAll takes the operands of nested joins smallest first, with cross products last. Each is
// evaluated once the rows before it are there to narrow it.
func (q *query) joinAll(p sparql.Pattern, s *scope) *relation {
	operands := q.operands(p, s)
	if len(operands) == 0 {
		return q.unit(s)
	}
	// need returns what is read by the operands that are left, or after them.
	need := func() variables {
		vars := s.needs()
		for _, o := range operands {
			vars = vars.Union(o.vars)
		}
		return vars
	}
	var r *relation
	for len(operands) > 0 && q.err == nil {
		at := q.nextOperand(r, operands, s)
		o := operands[at]
		operands = slices.Delete(operands, at, at+1)
		next, below := o.relation, scope{need: need(), set: s.set, filters: o.filters, graph: s.graph, seed: s.seed, seeded: s.seeded}
		if r != nil {
			if below.need = below.need.Union(r.vars); len(r.certain.Intersect(o.certain)) > 0 {
				below.seed, below.seeded = r, r.certain
			}
		}
		if !o.ready {
			next = q.evaluate(o.pattern, below)
		}
		if next.keep(below.need).set = s.set; r != nil {
			next = q.join(r, next)
		}
		var tests []sparql.Expr
		tests, s.filters = testable(s.filters, next.certain)
		r = next.filter(tests...).keep(need())
		r.set = s.set
	}
	return cmp.Or(r, &relation{pattern: p})
}

func (q *query) nextOperand(r *relation, operands []*operand, s *scope) (best int) {
	// An operand is best if it joins without an exchange, and worst if it shares no variable.
	distance := func(o *operand) int {
		switch {
		case r == nil || len(r.vars.Intersect(o.vars).Minus(s.graphVar())) == 0:
			return 2
		case len(r.by) > 0 && r.equal(o.placement):
			return 0
		}
		return 1
	}
	for i, o := range operands {
		if d := distance(o) - distance(operands[best]); i > 0 && (d < 0 || d == 0 && q.size(q.estimated(o, s)) < q.size(q.estimated(operands[best], s))) {
			best = i
		}
	}
	return best
}

// estimated returns an operand's relation, with its size. One that is not ready gets the sum of what
// each shard alone would be expected to give, which leaves out the matches that span ranks.
func (q *query) estimated(o *operand, s *scope) *relation {
	if !o.ready && !o.sized {
		o.rows, o.sized = q.size(o.under(s.inGraph(o.pattern)).filter(o.filters...)), true
	}
	return o.relation
}

// seedRatio is how many times more rows a join must have than each rank would get of a seed, for that to take part in it.
const seedRatio = 2

// operands takes from the scope the filters that one operand can apply.
func (q *query) operands(p sparql.Pattern, s *scope) (operands []*operand) {
	var triples []sparql.Triple
	var collect func(sparql.Pattern)
	collect = func(p sparql.Pattern) {
		switch p := p.(type) {
		case *sparql.Join:
			collect(p.Left)
			collect(p.Right)
		case *sparql.BGP:
			triples = append(triples, p.Triples...)
		default:
			operands = append(operands, &operand{relation: &relation{pattern: p, vars: maybeIn(p), certain: certainIn(p)}})
		}
	}
	collect(p)
	for _, star := range q.stars(triples, s) {
		operands = append(operands, &operand{relation: star, ready: true})
	}
	all, certain := s.filters, variables(nil)
	for _, o := range operands {
		if o.filters, _ = testable(all, o.certain); o.ready {
			o.relation = o.filter(o.filters...)
		}
		_, s.filters = testable(s.filters, o.certain)
		certain = certain.Union(o.certain)
	}
	key := s.seeded.Intersect(certain)
	if len(key.Minus(s.graphVar())) == 0 || len(operands) == 1 && operands[0].gathers(key) {
		return operands
	}
	least := q.size(s.seed) * float64(q.g.size) * seedRatio
	if !slices.ContainsFunc(operands, func(o *operand) bool { return q.size(q.estimated(o, s)) <= least }) {
		operands = append(operands, &operand{relation: q.seedKeys(s, key), ready: true})
	}
	return operands
}

// seedKeys returns the distinct values that a scope's seed has for some variables.
func (q *query) seedKeys(s *scope, key variables) *relation {
	keys := q.keysOf(s.seed, key)
	if !keys.gathers(key) {
		keys = q.distinct(keys, key)
	}
	return q.hold(keys)
}

// stars groups triple patterns by their subjects. Each match of a star lies within one shard. So do
// the parts of a triple term that is an object in it.
func (q *query) stars(triples []sparql.Triple, s *scope) []*relation {
	isPart := func(t sparql.Triple) bool { return term.IsPartPredicate(t.Predicate.Term) }
	holder := map[sparql.Node]sparql.Triple{}
	for _, t := range triples {
		holder[t.Object] = t
	}
	var subjects []sparql.Node
	groups := map[sparql.Node][]sparql.Triple{}
	for _, t := range triples {
		root := t
		for isPart(root) {
			above, ok := holder[root.Subject]
			if !ok {
				break
			}
			root = above
		}
		if groups[root.Subject] == nil {
			subjects = append(subjects, root.Subject)
		}
		groups[root.Subject] = append(groups[root.Subject], t)
	}
	return mapped(subjects, func(subject sparql.Node) *relation {
		r := s.match(&sparql.BGP{Triples: groups[subject]}, varsAt(subject))
		if slices.ContainsFunc(groups[subject], func(t sparql.Triple) bool { return !isPart(t) }) {
			return r
		}
		r.by = nil // every shard that uses a triple term has its parts
		return q.distinct(r, r.vars)
	})
}
