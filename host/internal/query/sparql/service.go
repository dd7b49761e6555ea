package sparql

import (
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Service has the solutions that another endpoint finds for a group. It has no Inputs.
type Service struct {
	Endpoint Node
	// Silent turns a failure into one solution that binds nothing.
	Silent bool
	// Group is the group's text, braces included, with no prefixed names or comments.
	Group string
	// Base is set if the group has a function that resolves IRIs.
	Base string
	// Vars are the variables that a solution may bind, Certain those that all do, and Others the rest that Group names.
	Vars, Certain, Others []Var
}

func (*Service) pattern() {}

// service reads what follows the keyword at offset.
func (p *parser) service(offset int) Pattern {
	s := &Service{Silent: p.accept("SILENT"), Endpoint: p.varOrIRI()}
	p.refuseForeign(offset, s.Endpoint.Term.Value())
	switch {
	case p.remote:
	case p.reaches == nil:
		p.refuse(offset, "SERVICE cannot be used here")
	case !s.Silent && !s.Endpoint.IsVar():
		if err := p.reaches(s.Endpoint.Term.Value()); err != nil {
			p.refuse(offset, "SERVICE: %v", err)
		}
	}
	// What this engine lacks, the other may have.
	opening, remote, unsupported := p.lexer, p.remote, p.unsupported
	p.remote = true
	group := p.group()
	p.remote, p.unsupported = remote, unsupported
	s.Vars = p.visible(group)
	certain := certainIn(group)
	s.Certain = slices.DeleteFunc(slices.Clone(s.Vars), func(v Var) bool { return !certain.has(v) })
	if !remote {
		end := p.start
		p.lexer = opening
		p.readGroup(s, end)
	}
	return s
}

// readGroup reads a service's group again, up to an offset.
func (p *parser) readGroup(s *Service, end int) {
	var named varSet
	for _, v := range s.Vars {
		named.add(v)
	}
	s.Group = p.spellOut(end, func() {
		if p.is("IRI") || p.is("URI") {
			s.Base = p.query.Base
		} else if at := p.lexer; p.kind == tokenVar {
			if v := p.variable(); !named.has(v) {
				named.add(v)
				s.Others = append(s.Others, v)
			}
			p.lexer = at
		}
	})
	p.usage.fresh += int64(len(s.Group))
}

// spellOut returns the tokens up to an offset as a text that needs no prologue. It calls visit at each.
func (p *parser) spellOut(end int, visit func()) string {
	var text strings.Builder
	for last, previous := p.start, ""; p.start < end; {
		token := p.text
		if visit(); p.start > last || p.atIRI() && previous != "^^" {
			text.WriteByte(' ')
		}
		if last, previous = p.end(), token; p.atIRI() {
			token = rdf.IRI(p.expandedIRI()).String()
		} else {
			p.next()
		}
		text.WriteString(token)
	}
	return text.String()
}

// certainIn returns variables that every solution of a pattern binds.
func certainIn(pattern Pattern) (certain varSet) {
	keep := func(from varSet, vars []Var) {
		for _, v := range vars {
			if from.has(v) {
				certain.add(v)
			}
		}
	}
	switch a := pattern.(type) {
	case *BGP, *PathPattern:
		InScope(a, certain.add)
	case *Values:
		for i, v := range a.Vars {
			if !slices.ContainsFunc(a.Rows, func(row []rdf.Term) bool { return row[i].IsZero() }) {
				certain.add(v)
			}
		}
	case *Service:
		if !a.Silent {
			for _, v := range a.Certain {
				certain.add(v)
			}
		}
	case *Join:
		certain = certainIn(a.Left)
		right := certainIn(a.Right)
		certain = append(certain, make(varSet, max(0, len(right)-len(certain)))...)
		for i, word := range right {
			certain[i] |= word
		}
	case *Union:
		certain = certainIn(a.Inputs[0])
		for _, input := range a.Inputs[1:] {
			other := certainIn(input)
			certain = certain[:min(len(certain), len(other))]
			for i := range certain {
				certain[i] &= other[i]
			}
		}
	case *Project:
		keep(certainIn(a.Input), a.Vars)
	case *Group:
		keep(certainIn(a.Input), a.Keys)
	default:
		return certainIn(Inputs(a)[0])
	}
	return certain
}
