package rdfio

import (
	"cmp"
	"encoding/hex"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// node is a term of RDF/XML or JSON-LD: its key, or what is wrong with it. A bad
// term spoils the statements that use it, and leaves the rest of the document whole.
type node struct {
	key string
	bad *Error
}

// builder makes statements for the syntaxes that are read as a tree, by one worker.
type builder struct {
	*output
	doc       *document
	out       outcome
	anonymous int64
	scratch   []byte
	// place describes a fault at the place being read.
	place func(cause string) *Error
}

func (b *builder) stopped() bool { return b.out.err != nil || b.err != nil }

func (b *builder) abort(err error) {
	if b.out.err == nil {
		b.out.err = err
	}
}

func (b *builder) spoilt(cause string) node {
	if len(b.out.bad) == MaxListed {
		return node{bad: &Error{}} // it will only be counted
	}
	e := b.place(cause)
	if e.Skippable = true; !b.doc.skipBad {
		b.abort(e)
	}
	return node{bad: e}
}

func (b *builder) iri(text string) node {
	b.scratch = append(append(b.scratch[:0], byte(term.IRI)), text...)
	if i := iriEscapes.Index(b.scratch[1:]); i < len(text) {
		return b.spoilt(badIRIChar(rune(text[i])) + ": " + brief(text))
	}
	if !iri.IsAbsolute(text) {
		return b.spoilt(brief(text) + " is not an absolute IRI")
	}
	return node{key: string(b.scratch)}
}

func (b *builder) newBlank() node {
	b.anonymous++
	b.scratch = b.doc.appendAnonymous(b.scratch[:0], b.anonymous)
	return node{key: string(b.scratch)}
}

// labelled spells in hex a label that N-Triples could not hold.
func (b *builder) labelled(name string) node {
	if label := []byte(name); isName(label, isNameStart) {
		b.scratch = b.doc.appendLabelled(b.scratch[:0], label)
	} else {
		b.scratch = hex.AppendEncode(append(appendScope(b.scratch[:0], b.doc.labelScope, '-'), 'x'), label)
	}
	return node{key: string(b.scratch)}
}

func (b *builder) typed(lexical []byte, datatype node) node {
	if datatype.bad != nil {
		return datatype
	}
	b.scratch = term.AppendTyped(b.scratch[:0], lexical, []byte(datatype.key[1:]))
	return node{key: string(b.scratch)}
}

// text returns a string, with a language unless tag is empty.
func (b *builder) text(lexical []byte, tag string) node {
	switch {
	case tag == "":
		return node{key: string(term.String) + string(lexical)}
	case tagEnd([]byte(tag), 0) != len(tag):
		return b.spoilt(brief(tag) + " is not a language tag, like en-GB")
	}
	b.scratch = term.AppendLang(b.scratch[:0], lexical, []byte(tag))
	return node{key: string(b.scratch)}
}

// emit adds a statement. The zero graph is the default one.
func (b *builder) emit(subject, predicate, object, graph node) {
	if b.stopped() {
		return
	}
	if bad := cmp.Or(subject.bad, predicate.bad, object.bad, graph.bad); bad != nil {
		if b.out.skipped++; b.out.skipped <= MaxListed {
			listed := *bad
			b.out.bad = append(b.out.bad, &listed)
		}
		return
	}
	name := b.doc.graph
	if graph.key != "" {
		name = b.constant(graph.key)
	}
	if b.add(b.constant(subject.key), b.constant(predicate.key), b.constant(object.key), name); b.full() {
		b.flush()
	}
}

// list emits a collection as its members come.
type list struct{ head, cell, graph node }

func (b *builder) push(l *list, member node) {
	next := b.newBlank()
	if l.cell.key == "" {
		l.head = next
	} else {
		b.emit(l.cell, node{key: restKey}, next, l.graph)
	}
	l.cell = next
	b.emit(next, node{key: firstKey}, member, l.graph)
}

// end returns the head of the list.
func (b *builder) end(l *list) node {
	if l.cell.key == "" {
		return node{key: nilKey}
	}
	b.emit(l.cell, node{key: restKey}, node{key: nilKey}, l.graph)
	return l.head
}

// declare reports a prefix, if Turtle and SPARQL could use it.
func (b *builder) declare(name, namespace string) {
	if iri.Valid(namespace) && (name == "" || isName([]byte(name), isNameBase)) {
		b.out.prefixes = append(b.out.prefixes, prefix{strings.Clone(name), strings.Clone(namespace)})
	}
}
