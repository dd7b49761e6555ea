package rdfio

import (
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	// statementSize is about what a Statement takes in memory.
	statementSize = 104
	// maxGrowth bounds the memory that one statement's triples take, as a multiple of MaxTermSize.
	maxGrowth = 4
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

// turtleState is all that one statement leaves for the next.
type turtleState struct {
	names     *namespaces
	place     place
	graph     []byte
	anonymous int64
}

func newTurtleState(doc *document) turtleState {
	return turtleState{names: &namespaces{base: doc.base, prefixes: map[string]string{}}, graph: doc.graph}
}

// turtleParser reads Turtle and TriG. A statement here is a directive, the opening
// or closing of a graph, or triples up to their dot. It takes effect whole or not at all.
type turtleParser struct {
	*lexer
	turtleState
	line      int64 // added to line numbers
	out       outcome
	ownsNames bool
	depth     int
	ceiling   int // for the memory in use, during this statement
	recent    [8]prefix
	verbs     [64]verb

	// A guessing parser never calls the sink, and gives up at any difficulty.
	guessing, gaveUp bool
	assumed          place // where the chunk must start for the guess to hold
	unplaced         int   // statements read before that was known
}

// parse reads statements, and returns where the first that it did not finish starts.
// Unless the text is the last of its document, running out of it is no error.
func (p *turtleParser) parse(last bool) (out outcome, complete int) {
	for p.err == nil {
		p.space()
		if complete = p.pos; complete == len(p.text) {
			if last && p.place == inGraph && !p.guessing {
				p.expected("'}'")
				p.fault.fatal = true
				p.out.reject(p.doc, p.fault)
			}
			break
		}
		batch, anonymous := len(p.batch), p.anonymous
		p.ceiling = p.memory() + maxGrowth*p.doc.maxTerm
		p.statement()
		if p.failed {
			p.batch, p.anonymous = p.batch[:batch], anonymous
			if !p.recover(complete, last) {
				break
			}
		}
		if p.memory() >= arenaSize {
			if p.gaveUp = p.guessing; p.gaveUp {
				break
			}
			p.flush()
			clear(p.verbs[:])
		}
	}
	p.out.place(p.text, p.line+1)
	return p.out, complete
}

func (p *turtleParser) memory() int { return len(p.arena) + statementSize*len(p.batch) }

func (p *turtleParser) emit(subject, predicate, object []byte) {
	if p.memory() > p.ceiling {
		p.overflow()
	}
	s := p.next()
	s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, p.graph
	if n := len(p.batch); n > 1 {
		last := &p.batch[n-2]
		s.SameSubject = identical(subject, last.Subject) || string(subject) == string(last.Subject)
		s.SamePredicate = identical(predicate, last.Predicate)
	}
}

// identical reports whether two keys are the same bytes in memory.
func identical(a, b []byte) bool { return len(a) == len(b) && len(a) > 0 && &a[0] == &b[0] }

func (p *turtleParser) overflow() {
	cause := fmt.Sprintf("the triples of one statement take more than the limit of %d MiB", maxGrowth*p.doc.maxTerm>>20)
	p.stop(fault{at: p.pos, cause: cause, fatal: true})
}

func (p *turtleParser) expect(c byte, what string) {
	if p.space() == c {
		p.pos++
	} else {
		p.expected(what)
	}
}

// isIn reports whether the parser is in a place. One that does not know takes it to be so.
func (p *turtleParser) isIn(place place) bool {
	if p.place == eitherPlace {
		p.place, p.assumed, p.unplaced = place, place, len(p.batch)
	}
	return p.place == place
}

func (p *turtleParser) statement() {
	switch c := p.peek(); {
	case c == '<' || c == '_':
	case c == '@' && p.isIn(topLevel):
		p.atDirective()
		return
	case c == '}' && p.doc.format == TriG && p.isIn(inGraph):
		p.pos++
		p.place, p.graph = topLevel, p.doc.graph
		return
	case c == '{' && p.canOpenGraph():
		p.openGraph(p.doc.graph)
		return
	case c == byteOrderMark[0] && p.skipMark(), p.keywordStatement(c):
		return
	}
	p.triples()
}

func (p *turtleParser) triples() {
	var subject []byte
	described, simple := false, true
	switch c := p.peek(); c {
	case '[':
		subject, described = p.brackets()
		simple = !described
	case '(':
		subject, simple = p.collection(), false
	default:
		subject = p.node(c, "a subject")
	}
	c := p.space()
	if c == '{' && simple && p.canOpenGraph() {
		p.openGraph(subject)
		return
	}
	if !described || c != '.' && c != '}' {
		p.predicates(subject)
	}
	if c = p.peek(); c == '.' {
		p.pos++
	} else if c != '}' || p.doc.format != TriG || !p.isIn(inGraph) {
		p.expected("'.', ';' or ','")
	}
}

// predicates reads a predicate-object list that starts at pos, and the space after it.
func (p *turtleParser) predicates(subject []byte) {
	for !p.failed {
		predicate := p.verb()
		p.emit(subject, predicate, p.object())
		c := p.space()
		for ; c == ','; c = p.space() {
			p.pos++
			p.emit(subject, predicate, p.object())
		}
		if c != ';' {
			return
		}
		for ; c == ';'; c = p.space() {
			p.pos++
		}
		if c == '.' || c == ']' || c == '}' {
			return
		}
	}
}

func (p *turtleParser) enter() {
	if p.depth++; p.depth > MaxDepth {
		p.stop(fault{at: p.pos, cause: tooDeep(), fatal: true})
	} else {
		p.pos++
	}
}

func tooDeep() string { return fmt.Sprintf("nesting is deeper than the limit of %d", MaxDepth) }

// brackets reads [ ... ] and reports whether anything stood inside.
func (p *turtleParser) brackets() (node []byte, described bool) {
	p.enter()
	node = p.newBlank()
	if described = p.space() != ']'; described {
		p.predicates(node)
	}
	p.expect(']', "']', ';' or ','")
	p.depth--
	return node, described
}

func (p *turtleParser) collection() []byte {
	p.enter()
	end := p.constant(nilKey)
	head := end
	var cell, first, rest []byte
	for !p.failed && p.space() != ')' {
		next := p.newBlank()
		if cell == nil {
			head, first, rest = next, p.constant(firstKey), p.constant(restKey)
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

func (p *turtleParser) object() []byte {
	switch c := p.space(); c {
	case '"', '\'':
		return p.literal(c)
	case '[':
		node, _ := p.brackets()
		return node
	case '(':
		return p.collection()
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '+', '-', '.':
		if end, datatype := numeralEnd(p.text, p.pos); end > p.pos {
			return p.bare(end, datatype)
		}
	case 't', 'f':
		if end := p.keyword("true") + p.keyword("false"); end > 0 {
			return p.bare(end, xsdBoolean)
		}
	}
	return p.node(p.peek(), "an object")
}

func (p *turtleParser) bare(end int, datatype string) []byte {
	lexical := p.text[p.pos:end]
	p.pos = end
	return p.keep(term.AppendTyped(p.arena, lexical, []byte(datatype)))
}
