package rules

import (
	"errors"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// proof is a pattern whose solutions show what they matched: no variable is hidden, and each branch binds a mark.
type proof struct {
	query   *sparql.Query
	pattern sparql.Pattern
	columns []sparql.Var
	// leaves start with the BGPs.
	leaves []leaf
}

// leaf is a part of a pattern that gives premises, in the solutions that bind its mark.
type leaf struct {
	mark sparql.Var
	// part is a BGP or a PathPattern. Otherwise inner is solved with the values of shared.
	part   sparql.Pattern
	inner  *proof
	shared []sparql.Var
	// together is how many of inner's solutions are premises at once. If it is 0, any one will do.
	together int
	// optional says that the solution may stand without one.
	optional bool
}

// groupRows is how many rows of a group are given as premises.
const groupRows = 20

func newProof(q *sparql.Query, pattern sparql.Pattern) *proof {
	p := &proof{query: q}
	p.pattern = p.open(pattern, noVar)
	p.columns = inScope(p.pattern)
	isBGP := func(l leaf) bool { _, ok := l.part.(*sparql.BGP); return ok }
	p.leaves = append(slices.DeleteFunc(slices.Clone(p.leaves), func(l leaf) bool { return !isBGP(l) }), slices.DeleteFunc(p.leaves, isBGP)...)
	return p
}

func (p *proof) branch(pattern sparql.Pattern) sparql.Pattern {
	mark := addVar(p.query)
	return &sparql.Extend{Input: p.open(pattern, mark), Var: mark, Expr: &sparql.Constant{Term: rdf.Literal("")}}
}

func (p *proof) open(pattern sparql.Pattern, mark sparql.Var) sparql.Pattern {
	switch a := pattern.(type) {
	case *sparql.BGP, *sparql.PathPattern:
		p.leaves = append(p.leaves, leaf{mark: mark, part: a})
	case *sparql.Join:
		return &sparql.Join{Left: p.open(a.Left, mark), Right: p.open(a.Right, mark)}
	case *sparql.LeftJoin:
		return &sparql.LeftJoin{Left: p.open(a.Left, mark), Right: p.branch(a.Right), Expr: a.Expr}
	case *sparql.Minus:
		return &sparql.Minus{Left: p.open(a.Left, mark), Right: a.Right}
	case *sparql.Union:
		union := &sparql.Union{}
		for _, input := range a.Inputs {
			union.Inputs = append(union.Inputs, p.branch(input))
		}
		return union
	case *sparql.Filter:
		filter := &sparql.Filter{Input: p.open(a.Input, mark), Expr: a.Expr}
		p.tests(a.Expr, leaf{mark: mark, shared: inScope(a.Input)})
		return filter
	case *sparql.Extend:
		return &sparql.Extend{Input: p.open(a.Input, mark), Var: a.Var, Expr: a.Expr}
	case *sparql.Group:
		p.leaves = append(p.leaves, leaf{mark: mark, inner: newProof(p.query, a.Input), shared: a.Keys, together: groupRows})
	case *sparql.Slice:
		p.leaves = append(p.leaves, leaf{mark: mark, inner: newProof(p.query, a.Input), shared: inScope(a), together: 1})
	case *sparql.Project, *sparql.Distinct, *sparql.Reduced, *sparql.OrderBy:
		return p.open(sparql.Inputs(a)[0], mark)
	}
	return pattern
}

// tests adds a leaf like l for each EXISTS that helps a condition to hold.
func (p *proof) tests(e sparql.Expr, l leaf) {
	switch e := e.(type) {
	case *sparql.Exists:
		if !e.Not {
			l.inner = newProof(p.query, e.Pattern)
			p.leaves = append(p.leaves, l)
		}
	case *sparql.Call:
		if l.optional = l.optional || e.Op == sparql.OpOr; e.Op == sparql.OpAnd || e.Op == sparql.OpOr {
			for _, arg := range e.Args {
				p.tests(arg, l)
			}
		}
	}
}

type solution map[sparql.Var]rdf.Term

// prover finds the premises of one triple.
type prover struct {
	*world
	goal index.Triple
}

// solve yields the solutions in which some variables are fixed, and that bind those of given, unless it is nil, as it does.
func (p *prover) solve(in *proof, given *sparql.Values, fixed solution, yield func(solution) error) error {
	pattern := in.pattern
	if given != nil {
		for _, v := range given.Vars {
			pattern = &sparql.Filter{Input: pattern, Expr: &sparql.Call{Op: sparql.OpBound, Args: []sparql.Expr{v}}}
		}
		pattern = &sparql.Join{Left: given, Right: pattern}
	}
	return p.query(in.query, pattern, in.columns, fixed, func(x *exec.Execution) error {
		return x.EachBatch(func(columns [][]index.ID, rows int) error {
			for r := range rows {
				found := solution{}
				maps.Copy(found, fixed)
				for i, v := range in.columns {
					if id := columns[i][r]; id != 0 {
						found[v] = x.Terms().Term(id)
					}
				}
				if err := yield(found); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func (p *prover) value(n sparql.Node, found solution) index.ID {
	if n.IsVar() {
		return p.id(found[n.Var])
	}
	return p.id(n.Term)
}

var errFound = errors.New("enough has been found")

// premises yields each way to extend some triples with those that the leaves matched in a solution.
func (p *prover) premises(leaves []leaf, found solution, triples []index.Triple, yield func([]index.Triple) error) error {
	if len(leaves) == 0 {
		return yield(triples)
	}
	l := leaves[0]
	rest := func(triples []index.Triple) error { return p.premises(leaves[1:], found, triples, yield) }
	if l.mark != noVar && found[l.mark].IsZero() {
		return rest(triples)
	}
	switch part := l.part.(type) {
	case *sparql.BGP:
		for _, t := range part.Triples {
			if !term.IsPartPredicate(t.Predicate.Term) {
				triples = append(triples, index.Triple{S: p.value(t.Subject, found), P: p.value(t.Predicate, found), O: p.value(t.Object, found)})
			}
		}
		return rest(triples)
	case *sparql.PathPattern:
		from := p.value(part.Subject, found)
		return p.walks(from, part.Path, p.value(part.Object, found), func(walk []index.Triple) error {
			if len(walk) > 0 || !part.Subject.IsVar() || !part.Object.IsVar() ||
				slices.ContainsFunc(triples, func(t index.Triple) bool { return t.S == from || t.O == from }) {
				return rest(append(triples, walk...))
			}
			// A walk of no steps between variables rests on its node being in some triple.
			return p.walks(from, thereAndBack(), from, func(walk []index.Triple) error { return rest(append(triples, walk[0])) })
		})
	}
	fixed, rows := solution{}, 0
	for _, v := range l.shared {
		if !found[v].IsZero() {
			fixed[v] = found[v]
		}
	}
	err := p.solve(l.inner, nil, fixed, func(inner solution) error {
		if rows++; l.together == 0 {
			return p.premises(l.inner.leaves, inner, triples, rest)
		}
		err := p.premises(l.inner.leaves, inner, triples, func(more []index.Triple) error { triples = more; return errFound })
		if errors.Is(err, errFound) && rows < l.together {
			return nil
		}
		return err
	})
	if l.together > 0 && (err == nil || errors.Is(err, errFound)) || err == nil && l.optional && rows == 0 {
		return rest(triples)
	}
	return err
}
