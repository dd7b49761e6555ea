// Package turtle parses Turtle and TriG, in parallel.
package turtle

import (
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	// statementSize is about what a Statement takes in memory.
	statementSize = 104
	// longStatement is the most memory that one statement's triples may wait in.
	longStatement = 4 * syntax.ArenaSize
)

// namespaces is never changed once another worker can see it.
type namespaces struct {
	base     string
	prefixes map[string]string // the key of the namespace, by name
}

type place uint8

const (
	topLevel place = iota
	inGraph
	eitherPlace // a guessing parser has not yet seen which
)

// state is all that one statement leaves for the next.
type state struct {
	names     *namespaces
	place     place
	graph     []byte
	anonymous int64
}

func newState(doc *syntax.Document) state {
	return state{names: &namespaces{base: doc.Base, prefixes: map[string]string{}}, graph: doc.Graph}
}

// parser reads Turtle and TriG. A statement here is a directive, the opening
// or closing of a graph, or triples up to their dot. It takes effect whole or not at all.
type parser struct {
	*syntax.Lexer
	state
	line      int64 // added to line numbers
	out       syntax.Result
	ownsNames bool
	depth     int
	nesting   int // of triple terms
	held      held
	// resume, if not 0, is where the next statement starts after one that lacks its dot.
	resume int
	recent [8]syntax.Prefix
	verbs  [64]verb

	// A guessing parser never calls the sink, and gives up at any difficulty.
	guessing, gaveUp bool
	assumed          place // where the chunk must start for the guess to hold
	unplaced         int   // statements read before that was known
}

// ParseHead sends the statements at the start of a document to the sink, and returns
// where the first that it did not finish starts. whole says that l holds all of the document.
func ParseHead(l *syntax.Lexer, whole bool) (out syntax.Result, complete int) {
	p := parser{Lexer: l, state: newState(l.Doc)}
	out, complete = p.parse(whole)
	p.Flush()
	return out, complete
}

// parse reads statements, and returns where the first that it did not finish starts.
// Unless the text is the last of its document, running out of it is no error.
func (p *parser) parse(last bool) (out syntax.Result, complete int) {
	for p.Err == nil {
		p.Space()
		if complete = p.Pos; complete == len(p.Text) {
			if last && p.place == inGraph && !p.guessing {
				p.Expected("'}'")
				p.Fault.Fatal = true
				p.out.Reject(p.Doc, p.Fault)
			}
			break
		}
		if p.wholeStatement(); p.Failed {
			if !p.recover(complete, last) {
				break
			}
		}
		if p.memory() >= syntax.ArenaSize {
			if p.gaveUp = p.guessing; p.gaveUp {
				break
			}
			p.Flush()
			clear(p.verbs[:])
		}
	}
	p.out.Place(p.Text, p.line+1)
	return p.out, complete
}

func (p *parser) emit(subject, predicate, object []byte) {
	if p.memory() > p.held.ceiling {
		p.overflow()
	}
	s := p.Next()
	s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, p.graph
	if n := len(p.Batch); n > 1 {
		last := &p.Batch[n-2]
		s.SameSubject = identical(subject, last.Subject) || string(subject) == string(last.Subject)
		s.SamePredicate = identical(predicate, last.Predicate)
	}
}

// identical reports whether two keys are the same bytes in memory.
func identical(a, b []byte) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }

func (p *parser) expect(c byte, what string) {
	if p.Space() == c {
		p.Pos++
	} else {
		p.Expected(what)
	}
}

// isIn reports whether the parser is in a place. One that does not know takes it to be so.
func (p *parser) isIn(place place) bool {
	if p.place == eitherPlace {
		p.place, p.assumed, p.unplaced = place, place, len(p.Batch)
	}
	return p.place == place
}

func (p *parser) statement() {
	switch c := p.Peek(); {
	case c == '<' || c == '_':
	case c == '@' && p.isIn(topLevel):
		p.atDirective()
		return
	case c == '}' && p.Doc.Format == syntax.TriG && p.isIn(inGraph):
		p.Pos++
		p.place, p.graph = topLevel, p.Doc.Graph
		return
	case c == '{' && p.canOpenGraph():
		p.openGraph(p.Doc.Graph)
		return
	case c == syntax.ByteOrderMark[0] && p.SkipMark(), p.keywordStatement(c):
		return
	}
	p.triples()
}

func (p *parser) triples() {
	var subject []byte
	described, simple := false, true
	switch c := p.Peek(); c {
	case '[':
		subject, described = p.brackets()
		simple = !described
	case '(':
		subject, simple = p.collection(), false
	default:
		if c == '<' && p.AtTriple() && !p.At("<<(") {
			subject, described, simple = p.reifiedTriple(), true, false
		} else {
			subject = p.node(c, "a subject")
		}
	}
	c := p.Space()
	if c == '{' && simple && p.canOpenGraph() {
		p.openGraph(subject)
		return
	}
	if !described || c != '.' && c != '}' {
		p.predicates(subject)
	}
	if c = p.Peek(); c == '.' {
		p.Pos++
	} else if c != '}' || p.Doc.Format != syntax.TriG || !p.isIn(inGraph) {
		p.missingDot()
	}
}

// predicates reads a predicate-object list that starts at pos, and the space after it.
func (p *parser) predicates(subject []byte) {
	for !p.Failed {
		predicate := p.verb()
		var c byte
		for {
			object := p.object()
			p.emit(subject, predicate, object)
			if c = p.Space(); c == '~' || c == '{' {
				c = p.annotations(subject, predicate, object)
			}
			if c != ',' {
				break
			}
			p.Pos++
		}
		if c != ';' {
			return
		}
		for ; c == ';'; c = p.Space() {
			p.Pos++
		}
		if c == '.' || c == ']' || c == '}' || c == '|' {
			return
		}
	}
}

func (p *parser) enter() {
	if p.depth++; p.depth > syntax.MaxDepth {
		p.Stop(syntax.Fault{At: p.Pos, Cause: syntax.TooDeep(), Fatal: true})
	} else {
		p.Pos++
	}
}

// brackets reads [ ... ] and reports whether anything stood inside.
func (p *parser) brackets() (node []byte, described bool) {
	p.enter()
	node = p.newBlank()
	if described = p.Space() != ']'; described {
		p.predicates(node)
	}
	p.expect(']', "']', ';' or ','")
	p.depth--
	return node, described
}

func (p *parser) collection() []byte {
	p.enter()
	end := p.Constant(syntax.NilKey)
	head := end
	var cell, first, rest []byte
	for !p.Failed && p.Space() != ')' {
		next := p.newBlank()
		if cell == nil {
			head, first, rest = next, p.Constant(syntax.FirstKey), p.Constant(syntax.RestKey)
		} else {
			p.emit(cell, rest, next)
		}
		cell = next
		p.emit(cell, first, p.object())
	}
	if cell != nil {
		p.emit(cell, rest, end)
	}
	p.expect(')', "')'")
	p.depth--
	return head
}

func (p *parser) object() []byte {
	switch c := p.Space(); c {
	case '"', '\'':
		return p.literal(c)
	case '<':
		if p.AtTriple() {
			return p.tripleObject()
		}
		return p.resolvedIRI()
	case '[':
		node, _ := p.brackets()
		return node
	case '(':
		return p.collection()
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '+', '-', '.':
		if end, datatype := syntax.NumeralEnd(p.Text, p.Pos); end > p.Pos {
			return p.bare(end, datatype)
		}
	case 't', 'f':
		if end := p.keyword("true") + p.keyword("false"); end > 0 {
			return p.bare(end, syntax.XSDBoolean)
		}
	}
	return p.node(p.Peek(), "an object")
}

func (p *parser) bare(end int, datatype string) []byte {
	lexical := p.Text[p.Pos:end]
	p.Pos = end
	return p.Keep(term.AppendTyped(p.Arena, lexical, []byte(datatype)))
}
