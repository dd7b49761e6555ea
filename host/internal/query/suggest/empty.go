package suggest

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// inquiry looks in the data for why a query has no rows.
type inquiry struct {
	ctx     context.Context
	query   *sparql.Query
	options exec.Options
	dict    *dict.Dict
	warn    func(string)
	// left is how many more constants and conditions it may look into.
	left int
}

// Empty says why a query that ran with some options may have had no rows, where the data has nearly what it asks for.
func Empty(ctx context.Context, q *sparql.Query, o exec.Options, warn func(string)) {
	in := &inquiry{ctx: ctx, query: q, options: o, dict: o.Dataset.Dict, warn: once(warn), left: 50}
	walk(q.Pattern, func(p sparql.Pattern) {
		if bgp, ok := p.(*sparql.BGP); ok {
			for _, t := range bgp.Triples {
				in.triple(t)
			}
		}
	}, func(e sparql.Expr) {
		if call, ok := e.(*sparql.Call); ok && call.Op == sparql.OpEqual {
			for _, arg := range call.Args {
				if c, ok := arg.(*sparql.Constant); ok && c.Term.Datatype() == term.XSD+"string" && in.mayLook() && in.id(c.Term) == 0 {
					in.literal(c.Term, func(index.ID) bool { return true })
				}
			}
		}
	})
	in.filters(q.Pattern, func(p sparql.Pattern) sparql.Pattern { return p })
}

func (in *inquiry) mayLook() bool {
	in.left--
	return in.left >= 0
}

func (in *inquiry) id(t rdf.Term) index.ID { return in.dict.Lookup(term.Append(nil, t)) }

func (in *inquiry) term(id index.ID) rdf.Term { return term.Decode(in.dict.AppendKey(nil, id)) }

// into returns the edges of a predicate from their objects, which are none if it has none.
func (in *inquiry) into(predicate index.ID) *index.Adjacency {
	if part, _ := in.options.Dataset.Union.Partition(predicate); part != nil { // the query met any error first
		return &part.Edges[index.In]
	}
	return &index.Adjacency{}
}

func (in *inquiry) triple(t sparql.Triple) {
	object := t.Object.Term
	if t.Predicate.IsVar() && object.Kind() != rdf.KindLiteral || !in.mayLook() {
		return
	}
	if t.Predicate.IsVar() {
		if in.id(object) == 0 {
			in.literal(object, func(index.ID) bool { return true })
		}
		return
	}
	predicate := in.id(t.Predicate.Term)
	edges := in.into(predicate)
	isObject := func(id index.ID) bool { return edges.Find(id) >= 0 }
	switch {
	case edges.EdgeCount() == 0:
		if narrower := in.below(predicate, "subPropertyOf", func(id index.ID) bool { return in.into(id).EdgeCount() > 0 }); narrower != 0 {
			in.warn(show(t.Predicate.Term) + " has no triples of its own, but its subproperty " + show(in.term(narrower)) + " has; load with --reason rdfs")
		}
	case t.Object.IsVar() || isObject(in.id(object)):
	case object.Kind() == rdf.KindLiteral:
		in.literal(object, isObject)
	case t.Predicate.Term.Value() == term.RDF+"type":
		if narrower := in.below(in.id(object), "subClassOf", isObject); narrower != 0 {
			in.warn(show(object) + " has no members of its own, but its subclass " + show(in.term(narrower)) +
				" has; load with --reason rdfs, or write the path a/rdfs:subClassOf*")
		}
	}
}

// below returns a class or property under another that passes a test, or 0.
func (in *inquiry) below(top index.ID, relation string, test func(index.ID) bool) index.ID {
	const most = 1000
	edges, queue := in.into(in.id(rdf.IRI(term.RDFS+relation))), []index.ID{top}
	for i := 0; i < len(queue); i++ {
		if test(queue[i]) {
			return queue[i]
		}
		under := edges.RunList(queue[i])
		queue = append(queue, under.Slice(0, min(under.Len(), most-len(queue)))...)
	}
	return 0
}

// literal names a term that is written as one in the query is, with another language or datatype, and that passes a test.
func (in *inquiry) literal(sought rdf.Term, test func(index.ID) bool) {
	const mostLanguages = 300
	text := sought.Value()
	tagged := in.dict.PrefixRange(append(append([]byte{byte(term.Lang)}, text...), 0))
	others := []index.ID{in.id(rdf.LangLiteral(text, "en")), in.id(rdf.Literal(text)), in.id(rdf.IRI(text))}
	for id := tagged.Lo; id < min(tagged.Hi, tagged.Lo+mostLanguages); id++ {
		others = append(others, id)
	}
	for _, datatype := range [...]string{"integer", "decimal", "double", "float", "int", "long", "nonNegativeInteger", "boolean", "date", "dateTime", "gYear", "anyURI"} {
		others = append(others, in.id(rdf.TypedLiteral(text, term.XSD+datatype)))
	}
	if i := slices.IndexFunc(others, func(id index.ID) bool { return id != 0 && test(id) }); i >= 0 {
		in.warn(show(sought) + " matches nothing there, but the data has " + show(in.term(others[i])) + ", which is another term")
	}
}
