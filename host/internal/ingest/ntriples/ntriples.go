// Package ntriples parses N-Triples and N-Quads.
package ntriples

import (
	"slices"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// parser reads N-Triples and N-Quads. It outlines a batch of lines at a time, and takes
// from the outlines the IRIs that need no decoding. The lexer reads all else.
type parser struct {
	*syntax.Lexer
	relative int // position of the first relative IRI, or -1
	// repeats has the flags of the next outline that count: none, unless the line before gave a statement from its own.
	repeats uint32
	nesting int // of triple terms
}

const bothRepeats = scan.SameFirst | scan.SameSecond

// Parse sends the statements in l.text to the sink.
func Parse(l *syntax.Lexer) syntax.Result {
	p := parser{Lexer: l, relative: -1}
	var out syntax.Result
	var outlines [syntax.BatchSize]scan.Line
	var lines []scan.Line
	for p.Pos < len(p.Text) && p.Err == nil {
		if len(lines) == 0 {
			lines = syntax.IRIStops.Lines(outlines[len(p.Batch):], p.Text, p.Pos)
		}
		n := p.closedLines(lines)
		if n == 0 {
			start, relative := p.Pos, p.relative
			if p.line(&lines[0]); p.Failed {
				p.Fault.At = max(p.Fault.At, start)
				p.suggestTurtle(start)
				if !out.Reject(p.Doc, p.Fault) {
					break
				}
				p.Failed, p.relative, p.repeats = false, relative, 0
			}
			n = 1
		}
		p.Pos, lines = int(lines[n-1].Next), lines[n:]
		if out.Lines += int64(n); p.Full() {
			p.Flush()
		}
	}
	p.Flush()
	if p.relative >= 0 {
		out.Warning = syntax.ErrorAt(p.Text, 1, p.relative,
			"relative IRIs are not allowed in N-Triples or N-Quads; resolved against <"+p.Doc.Base+">")
	}
	out.Place(p.Text, 1)
	return out
}

// closedLines reads the lines that are just three web IRIs, up to the first that is not, and counts them.
func (p *parser) closedLines(lines []scan.Line) (n int) {
	if lines[0].Flags&scan.Closed == 0 {
		return 0
	}
	p.Batch = slices.Grow(p.Batch, len(lines))
	text, start, repeats, graph := p.Text, uint32(p.Pos), p.repeats, p.Doc.Graph
	batch := p.Batch[len(p.Batch):][:len(lines)]
	for ; n < len(lines); n++ {
		l, s := &lines[n], &batch[n]
		if l.Flags&scan.Closed == 0 {
			break
		}
		s.Subject, s.Predicate, s.Object, s.Graph = text[start:l.Second-2], text[l.Second:l.Third-2], text[l.Third:l.Next-4], graph
		if !syntax.IsWeb(s.Subject) || !syntax.IsWeb(s.Predicate) || !syntax.IsWeb(s.Object) {
			break
		}
		s.SameSubject, s.SamePredicate = l.Flags&repeats&scan.SameFirst != 0, l.Flags&repeats&scan.SameSecond != 0
		start, repeats = l.Next, bothRepeats
	}
	p.Batch, p.repeats = p.Batch[:len(p.Batch)+n], repeats
	return n
}

func (p *parser) blanks() byte {
	text, i := p.Text, p.Pos
	for ; i < len(text); i++ {
		if c := text[i]; c != ' ' && c != '\t' {
			p.Pos = i
			return c
		}
	}
	p.Pos = i
	return 0
}

// atLineEnd reports whether only a comment, if anything, is left of the line.
func (p *parser) atLineEnd(c byte) bool {
	return c == '\n' || c == '\r' || c == '#' || p.Pos == len(p.Text)
}

// line reads one line, up to its comment or its end.
func (p *parser) line(l *scan.Line) {
	if l.Second > 0 {
		if subject, predicate := p.Text[p.Pos:l.Second-2], p.Text[l.Second:l.Third-2]; syntax.IsAbsolute(subject) && syntax.IsAbsolute(predicate) {
			p.Pos = int(l.Third)
			if object, graph := p.object(), p.ending(); !p.Failed {
				s, same := p.Next(), l.Flags&p.repeats
				s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, graph
				s.SameSubject, s.SamePredicate, p.repeats = same&scan.SameFirst != 0, same&scan.SameSecond != 0, bothRepeats
			}
			return
		}
	}
	p.repeats = 0
	c := p.blanks()
	if c != '<' && p.SkipMark() {
		c = p.blanks()
	}
	if p.atLineEnd(c) {
		return
	}
	if c == 'V' && p.At("VERSION") {
		p.version()
		return
	}
	subject := p.node(c, "a subject (<iri> or _:label)")
	predicate := p.iri(p.blanks(), "a predicate (<iri>)")
	if object, graph := p.object(), p.ending(); !p.Failed {
		p.Add(subject, predicate, object, graph)
	}
}

// version reads the directive. Every version is read by the one grammar.
func (p *parser) version() {
	if p.Pos += len("VERSION"); p.blanks() != '"' {
		p.Expected(`a version, such as "1.2"`)
	} else if p.Quoted(1); !p.atLineEnd(p.blanks()) {
		p.Expected("the end of the line")
	}
}

func (p *parser) object() []byte {
	c := p.blanks()
	if c == '"' {
		return p.literal()
	}
	if c == '<' && p.AtTriple() {
		return p.tripleTerm()
	}
	return p.node(c, `an object (<iri>, _:label or "literal")`)
}

func (p *parser) tripleTerm() []byte {
	if !p.At("<<(") {
		p.Fail(p.Pos, "N-Triples and N-Quads write a triple term as <<( s p o )>>, and have no << s p o >>")
		return nil
	}
	if !p.OpenTriple(p.nesting + 1) {
		return nil
	}
	subject := p.node(p.blanks(), "a subject (<iri> or _:label)")
	predicate := p.iri(p.blanks(), "a predicate (<iri>)")
	p.nesting++
	object := p.object()
	p.nesting--
	p.blanks()
	return p.CloseTriple(subject, predicate, object)
}

// ending reads what follows the object, and returns the graph.
func (p *parser) ending() []byte {
	graph := p.Doc.Graph
	if p.At(" .\n") {
		p.Pos += 2
		return graph
	}
	c := p.blanks()
	if (c == '<' || c == '_') && p.Doc.Format == syntax.NQuads {
		graph = p.node(c, "a graph")
		c = p.blanks()
	}
	if c != '.' {
		p.Expected("'.'")
		return nil
	}
	if p.Pos++; !p.atLineEnd(p.blanks()) {
		p.Expected("the end of the line")
	}
	return graph
}

func (p *parser) node(c byte, what string) []byte {
	if c == '_' {
		return p.BlankLabel()
	}
	return p.iri(c, what)
}

func (p *parser) iri(c byte, what string) []byte {
	if c != '<' {
		p.Expected(what)
		return nil
	}
	start := p.Pos
	key := p.IRIRef()
	switch {
	case key == nil || syntax.IsAbsolute(key):
		return key
	case p.Doc.Strict:
		p.Fail(start, "relative IRI, which N-Triples and N-Quads do not allow")
		return nil
	case p.relative < 0:
		p.relative = start
	}
	return p.Resolve(p.Doc.Base, key)
}

func (p *parser) literal() []byte {
	lexical := p.Quoted(1)
	end := p.Pos
	switch c := p.blanks(); {
	case c == '@':
		return p.Tagged(lexical)
	case c == '^' && p.At("^^"):
		p.Pos += 2
		return p.Typed(lexical, p.iri(p.blanks(), "a datatype (<iri>)"))
	}
	p.Pos = end
	return p.Plain(lexical)
}

// suggestTurtle covers a file whose first Turtle comes after the part that chose its format.
// Skipping such lines would lose good data, so a directive is fatal.
func (p *parser) suggestTurtle(start int) {
	if !p.Doc.Guessed || p.Doc.Strict {
		return
	}
	p.Pos = start
	directive := p.At("@prefix") || p.At("@base") || p.At("PREFIX ") || p.At("BASE ") || p.At("@version")
	p.Pos = p.Fault.At
	reified := p.At("<<") && !p.At("<<(")
	if c := p.Peek(); directive || reified || c == ';' || c == ',' || c == '[' || c == '(' || c == '~' || c == '{' {
		p.Fault.Cause += "; if the file is Turtle, use --input-format ttl"
		p.Fault.Fatal = directive
	}
}
