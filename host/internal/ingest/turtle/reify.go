package turtle

import (
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// tripleObject reads the triple term or the reified triple at Pos.
func (p *parser) tripleObject() []byte {
	if !p.At("<<(") {
		return p.reifiedTriple()
	}
	if !p.OpenTriple(p.nesting + 1) {
		return nil
	}
	p.nesting++
	subject, predicate, object := p.innerTriple(false)
	p.nesting--
	p.Space()
	return p.CloseTriple(p.numbered(subject), predicate, p.numbered(object))
}

// reifiedTriple reads << s p o ~ r >> and returns the reifier.
func (p *parser) reifiedTriple() []byte {
	if p.enter(); !p.Failed {
		p.Pos++
	}
	subject, predicate, object := p.innerTriple(true)
	p.Space()
	reifier := p.reify(subject, predicate, object)
	if p.Space(); p.At(">>") {
		p.Pos += len(">>")
	} else {
		p.Expected("'>>' or '~'")
	}
	p.depth--
	return reifier
}

// innerTriple reads a triple between angle brackets. Only a reified one may hold others that are.
func (p *parser) innerTriple(reified bool) (subject, predicate, object []byte) {
	if p.Space(); reified && p.At("<<") && !p.At("<<(") {
		subject = p.reifiedTriple()
	} else {
		subject = p.resource("a subject")
	}
	p.Space()
	predicate = p.verb()
	switch c := p.Space(); {
	case c == '[':
		object = p.resource("an object")
	case c == '(':
		p.Fail(p.Pos, "a collection cannot stand inside << >>")
	case !reified && p.At("<<") && !p.At("<<("):
		p.Fail(p.Pos, "a triple term cannot hold a reified triple: write <<( s p o )>>")
	default:
		object = p.object()
	}
	return subject, predicate, object
}

// resource reads an IRI or a blank node, which may be [] but has no properties.
func (p *parser) resource(what string) []byte {
	c := p.Space()
	if c != '[' {
		return p.node(c, what)
	}
	p.Pos++
	p.expect(']', "']'")
	return p.newBlank()
}

// reify reads the reifier, if one stands at Pos, and states what it reifies.
func (p *parser) reify(subject, predicate, object []byte) (reifier []byte) {
	if p.Peek() == '~' {
		p.Pos++
		if c := p.Space(); c == '<' || c == '_' || c == '[' || c == ':' || syntax.IsLetter(c) || c >= utf8.RuneSelf {
			reifier = p.resource("a reifier")
		}
	}
	if reifier == nil {
		reifier = p.newBlank()
	}
	if term.Nesting(object) == term.MaxNesting {
		p.Stop(syntax.Fault{At: p.Pos, Cause: term.TooNested, Fatal: true})
	}
	triple := p.Keep(term.AppendTriple(p.Arena, p.numbered(subject), predicate, p.numbered(object)))
	p.emit(reifier, p.Constant(syntax.ReifiesKey), triple)
	return reifier
}

// annotations reads the reifiers and {| blocks |} after a triple, and returns the next byte.
// A block describes the reifier just before it, or else a new one.
func (p *parser) annotations(subject, predicate, object []byte) byte {
	var reifier []byte
	for {
		switch c := p.Space(); {
		case c == '~':
			reifier = p.reify(subject, predicate, object)
		case p.At("{|"):
			if reifier == nil {
				reifier = p.reify(subject, predicate, object)
			}
			p.annotationBlock(reifier)
			reifier = nil
		default:
			return c
		}
	}
}

func (p *parser) annotationBlock(reifier []byte) {
	if p.enter(); !p.Failed {
		p.Pos++
	}
	p.Space()
	if p.predicates(reifier); p.At("|}") {
		p.Pos += len("|}")
	} else {
		p.Expected("'|}', ';' or ','")
	}
	p.depth--
}
