package jsonld

import (
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

func (p *parser) named(id string) syntax.Node {
	if !isBlank(id) {
		return p.IRI(id)
	}
	if p.document == 0 || p.ShareBlanks {
		return p.Labelled([]byte(id[2:]))
	}
	// No label of the first document has this byte, which is not UTF-8.
	return p.Labelled([]byte(id[2:] + "\xff" + strconv.Itoa(p.document)))
}

// emit makes the statements of an item in a graph, and returns its term. That is zero if it names nothing.
func (p *parser) emit(it *item, graph syntax.Node) (subject syntax.Node) {
	p.at = it.at.place
	switch {
	case p.stopped():
	case it.has&hasValue != 0:
		return p.literal(it)
	case it.has&hasList != 0:
		list := syntax.List{Graph: graph}
		each(it.members, func(member *item) {
			if term := p.emit(member, graph); term != (syntax.Node{}) {
				p.Push(&list, term)
			}
		})
		return p.End(&list)
	case it.has&hasID == 0:
		subject = p.NewBlank()
	case it.id != nil:
		subject = p.named(*it.id)
	case p.Out.Warning == nil:
		p.Out.Warning = it.at.error("left out the statements of a node whose @id names nothing, as one that starts with @ does")
	}
	for _, class := range it.types {
		p.statement(subject, syntax.Node{Key: syntax.TypeKey}, p.named(class), graph)
	}
	if subject != (syntax.Node{}) {
		each(it.graph, func(member *item) {
			if member.has&(hasValue|hasList) == 0 {
				p.emit(member, subject)
			}
		})
	}
	each(it.included, func(member *item) { p.emit(member, graph) })
	for _, own := range it.properties {
		// RDF has no blank predicates, and JSON-LD says to leave such statements out.
		var predicate syntax.Node
		if p.at = it.at.place; !isBlank(own.iri) {
			predicate = p.IRI(own.iri)
		}
		each(own.values, func(v *item) {
			if object := p.emit(v, graph); own.reverse {
				p.statement(object, predicate, subject, graph)
			} else {
				p.statement(subject, predicate, object, graph)
			}
		})
	}
	return subject
}

func (p *parser) statement(subject, predicate, object, graph syntax.Node) {
	if none := (syntax.Node{}); subject != none && predicate != none && object != none {
		p.Emit(subject, predicate, object, graph)
	}
}
