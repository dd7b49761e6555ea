package syntax

import (
	"cmp"
	"encoding/hex"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// Node is a term of RDF/XML or JSON-LD: its key, or what is wrong with it. A bad
// term spoils the statements that use it, and leaves the rest of the document whole.
type Node struct {
	Key string
	Bad *Error
}

// Builder makes statements for the syntaxes that are read as a tree, by one worker.
type Builder struct {
	*Output
	Doc       *Document
	Out       Result
	anonymous int64
	scratch   []byte
	held      strings.Builder
	// Place describes a fault at the place being read.
	Place func(cause string) *Error
}

// Stopped reports whether the document or the sink has failed.
func (b *Builder) Stopped() bool { return b.Out.Err != nil || b.Err != nil }

// Abort ends the document with err, unless that is nil or an error came before.
func (b *Builder) Abort(err error) {
	if b.Out.Err == nil {
		b.Out.Err = err
	}
}

// Invalid returns a node that spoils the statements that use it.
func (b *Builder) Invalid(cause string) Node {
	if len(b.Out.Bad) == MaxListed {
		return Node{Bad: &Error{}} // it will only be counted
	}
	e := b.Place(cause)
	if e.Skippable = true; !b.Doc.SkipBad {
		b.Abort(e)
	}
	return Node{Bad: e}
}

// heldSize is that of the blocks which keys share.
const heldSize = 16 << 10

// Hold returns text as a string that is cut from a larger block, so that a term costs no allocation of its own.
// One that is kept for long should be cloned.
func (b *Builder) Hold(text []byte) string {
	if b.held.Cap()-b.held.Len() < len(text) {
		b.held.Reset()
		b.held.Grow(max(heldSize, len(text)))
	}
	mark := b.held.Len()
	b.held.Write(text)
	return b.held.String()[mark:]
}

// IRI returns the node of an IRI, which must be absolute.
func (b *Builder) IRI(text string) Node { return b.Resolved("", []byte(text)) }

// Resolved returns the node of an IRI that may be relative to a base.
func (b *Builder) Resolved(base string, reference []byte) Node {
	b.scratch = iri.AppendResolved(append(b.scratch[:0], byte(term.IRI)), base, reference)
	text := b.scratch[1:]
	if i := IRIEscapes.Index(text); i < len(text) {
		return b.Invalid(badIRIChar(rune(text[i])) + ": " + Brief(text))
	}
	if !iri.IsAbsolute(text) {
		return b.Invalid(Brief(text) + " is not an absolute IRI")
	}
	return Node{Key: b.Hold(b.scratch)}
}

func (b *Builder) NewBlank() Node {
	b.anonymous++
	b.scratch = b.Doc.AppendAnonymous(b.scratch[:0], b.anonymous)
	return Node{Key: b.Hold(b.scratch)}
}

// Labelled spells in hex a label that N-Triples could not hold.
func (b *Builder) Labelled(label []byte) Node {
	if IsName(label, IsNameStart) {
		b.scratch = b.Doc.appendLabelled(b.scratch[:0], label)
	} else {
		b.scratch = hex.AppendEncode(append(appendScope(b.scratch[:0], b.Doc.LabelScope, '-'), 'x'), label)
	}
	return Node{Key: b.Hold(b.scratch)}
}

func (b *Builder) Typed(lexical []byte, datatype Node) Node {
	if datatype.Bad != nil {
		return datatype
	}
	b.scratch = term.AppendTyped(b.scratch[:0], lexical, []byte(datatype.Key[1:]))
	return Node{Key: b.Hold(b.scratch)}
}

// Text returns a string, with a language and any base direction unless tag is empty.
func (b *Builder) Text(lexical []byte, tag, direction string) Node {
	switch {
	case tag == "":
		b.scratch = append(append(b.scratch[:0], byte(term.String)), lexical...)
		return Node{Key: b.Hold(b.scratch)}
	case TagEnd([]byte(tag), 0) != len(tag):
		return b.Invalid(Brief(tag) + " is not a language tag, like en-GB")
	case term.IsDirection(direction):
		tag += "--" + direction
	case direction != "":
		return b.Invalid(Brief(direction) + " is not a base direction: use ltr or rtl")
	}
	b.scratch = term.AppendLang(b.scratch[:0], lexical, []byte(tag))
	return Node{Key: b.Hold(b.scratch)}
}

// Triple returns a triple term.
func (b *Builder) Triple(subject, predicate, object Node) Node {
	if bad := cmp.Or(subject.Bad, predicate.Bad, object.Bad); bad != nil {
		return Node{Bad: bad}
	}
	b.scratch = term.AppendTriple(b.scratch[:0], []byte(subject.Key), []byte(predicate.Key), []byte(object.Key))
	if term.Nesting(b.scratch) > term.MaxNesting {
		b.Abort(b.Place(term.TooNested))
	}
	return Node{Key: b.Hold(b.scratch)}
}

// Emit adds a statement. The zero graph is the default one.
func (b *Builder) Emit(subject, predicate, object, graph Node) {
	if b.Stopped() {
		return
	}
	if subject.Bad != nil || predicate.Bad != nil || object.Bad != nil || graph.Bad != nil {
		if b.Out.Skipped++; b.Out.Skipped <= MaxListed {
			listed := *cmp.Or(subject.Bad, predicate.Bad, object.Bad, graph.Bad)
			b.Out.Bad = append(b.Out.Bad, &listed)
		}
		return
	}
	name := b.Doc.Graph
	if graph.Key != "" {
		name = b.Constant(graph.Key)
	}
	s := b.Next()
	last := &b.Batch[max(len(b.Batch)-2, 0)]
	if s.SameSubject = last != s && string(last.Subject) == subject.Key; s.SameSubject {
		s.Subject = last.Subject
	} else {
		s.Subject = b.Constant(subject.Key)
	}
	s.SamePredicate = last != s && string(last.Predicate) == predicate.Key
	if s.Predicate, s.Object, s.Graph = b.Constant(predicate.Key), b.Constant(object.Key), name; b.Full() {
		b.Flush()
	}
}

// List emits a collection as its members come.
type List struct{ head, cell, Graph Node }

// Push adds a member to a list.
func (b *Builder) Push(l *List, member Node) {
	next := b.NewBlank()
	if l.cell.Key == "" {
		l.head = next
	} else {
		b.Emit(l.cell, Node{Key: RestKey}, next, l.Graph)
	}
	l.cell = next
	b.Emit(next, Node{Key: FirstKey}, member, l.Graph)
}

// End returns the head of the list.
func (b *Builder) End(l *List) Node {
	if l.cell.Key == "" {
		return Node{Key: NilKey}
	}
	b.Emit(l.cell, Node{Key: RestKey}, Node{Key: NilKey}, l.Graph)
	return l.head
}

// Declare reports a prefix, if Turtle and SPARQL could use it.
func (b *Builder) Declare(name, namespace string) {
	if iri.Valid(namespace) && (name == "" || IsName([]byte(name), IsNameBase)) {
		b.Out.Prefixes = append(b.Out.Prefixes, Prefix{Name: strings.Clone(name), Namespace: strings.Clone(namespace)})
	}
}
