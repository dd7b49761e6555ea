package plan

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// lowerPath rewrites the parts of a path that count their matches as joins and
// unions, and leaves the closures, which do not.
func (p *planner) lowerPath(subject match.Node, path *sparql.Path, object match.Node) *logical {
	var parts []*logical
	switch path.Op {
	case sparql.PathLink:
		return newBGP([]match.Triple{{S: subject, P: match.Node{ID: p.constant(rdf.IRI(path.IRIs[0]))}, O: object}}, nil)
	case sparql.PathNegatedSet:
		v := p.fresh()
		others := &Condition{Var: v, Ranges: allBut(p.predicates(path))}
		others.mentions = Vars{v}
		return newBGP([]match.Triple{{S: subject, P: match.Node{Var: int(v)}, O: object}}, []*Condition{others})
	case sparql.PathInverse:
		return p.lowerPath(object, path.Args[0], subject)
	case sparql.PathSequence:
		for i, step := range path.Args {
			next := object
			if i < len(path.Args)-1 {
				next = match.Node{Var: int(p.fresh())}
			}
			parts, subject = append(parts, p.lowerPath(subject, step, next)), next
		}
		return newJoin(parts...)
	case sparql.PathAlternative:
		for _, choice := range path.Args {
			parts = append(parts, p.lowerPath(subject, choice, object))
		}
		return newUnion(parts)
	}
	ends := nodeVars(subject, object)
	l := newLogical(kindClosure).binding(ends, ends)
	l.op = &Closure{Subject: subject, Object: object, Path: path, facts: new(atomic.Pointer[pathFacts])}
	return l
}

// predicates returns, in order, the IDs of those IRIs of a link or a negated set that are in the store.
func (p *planner) predicates(path *sparql.Path) []index.ID {
	var ids []index.ID
	for _, iri := range path.IRIs {
		if id := p.constant(rdf.IRI(iri)); p.stored(id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func allBut(ids []index.ID) []index.Range {
	var ranges []index.Range
	from := index.ID(1)
	for _, id := range append(ids, math.MaxUint32) {
		if from < id {
			ranges = append(ranges, index.Range{Lo: from, Hi: id})
		}
		from = id + 1
	}
	return ranges
}
