package rdfio

import (
	"slices"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
)

// lineParser reads N-Triples and N-Quads. It outlines a batch of lines at a time, and takes
// from the outlines the IRIs that need no decoding. The lexer reads all else.
type lineParser struct {
	*lexer
	relative int // position of the first relative IRI, or -1
	// repeats has the flags of the next outline that count: none, unless the line before gave a statement from its own.
	repeats uint32
}

const bothRepeats = scan.SameFirst | scan.SameSecond

// parseLines sends the statements in l.text to the sink.
func parseLines(l *lexer) outcome {
	p := lineParser{lexer: l, relative: -1}
	var out outcome
	var outlines [batchSize]scan.Line
	var lines []scan.Line
	for p.pos < len(p.text) && p.err == nil {
		if len(lines) == 0 {
			lines = iriStops.Lines(outlines[len(p.batch):], p.text, p.pos)
		}
		n := p.closedLines(lines)
		if n == 0 {
			start, relative := p.pos, p.relative
			if p.line(&lines[0]); p.failed {
				p.fault.at = max(p.fault.at, start)
				p.suggestTurtle(start)
				if !out.reject(p.doc, p.fault) {
					break
				}
				p.failed, p.relative, p.repeats = false, relative, 0
			}
			n = 1
		}
		p.pos, lines = int(lines[n-1].Next), lines[n:]
		if out.lines += int64(n); p.full() {
			p.flush()
		}
	}
	p.flush()
	if p.relative >= 0 {
		out.warning = errorAt(p.text, 1, p.relative,
			"relative IRIs are not allowed in N-Triples or N-Quads; resolved against <"+p.doc.base+">")
	}
	out.place(p.text, 1)
	return out
}

// closedLines reads the lines that are just three web IRIs, up to the first that is not, and counts them.
func (p *lineParser) closedLines(lines []scan.Line) (n int) {
	if lines[0].Flags&scan.Closed == 0 {
		return 0
	}
	p.batch = slices.Grow(p.batch, len(lines))
	text, start, repeats, graph := p.text, uint32(p.pos), p.repeats, p.doc.graph
	batch := p.batch[len(p.batch):][:len(lines)]
	for ; n < len(lines); n++ {
		l, s := &lines[n], &batch[n]
		if l.Flags&scan.Closed == 0 {
			break
		}
		s.Subject, s.Predicate, s.Object, s.Graph = text[start:l.Second-2], text[l.Second:l.Third-2], text[l.Third:l.Next-4], graph
		if !isWeb(s.Subject) || !isWeb(s.Predicate) || !isWeb(s.Object) {
			break
		}
		s.SameSubject, s.SamePredicate = l.Flags&repeats&scan.SameFirst != 0, l.Flags&repeats&scan.SameSecond != 0
		start, repeats = l.Next, bothRepeats
	}
	p.batch, p.repeats = p.batch[:len(p.batch)+n], repeats
	return n
}

func (p *lineParser) blanks() byte {
	text, i := p.text, p.pos
	for ; i < len(text); i++ {
		if c := text[i]; c != ' ' && c != '\t' {
			p.pos = i
			return c
		}
	}
	p.pos = i
	return 0
}

// atLineEnd reports whether only a comment, if anything, is left of the line.
func (p *lineParser) atLineEnd(c byte) bool {
	return c == '\n' || c == '\r' || c == '#' || p.pos == len(p.text)
}

// line reads one line, up to its comment or its end.
func (p *lineParser) line(l *scan.Line) {
	if l.Second > 0 {
		if subject, predicate := p.text[p.pos:l.Second-2], p.text[l.Second:l.Third-2]; isAbsolute(subject) && isAbsolute(predicate) {
			p.pos = int(l.Third)
			if object, graph := p.object(), p.ending(); !p.failed {
				s, same := p.next(), l.Flags&p.repeats
				s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, graph
				s.SameSubject, s.SamePredicate, p.repeats = same&scan.SameFirst != 0, same&scan.SameSecond != 0, bothRepeats
			}
			return
		}
	}
	p.repeats = 0
	c := p.blanks()
	if c != '<' && p.skipMark() {
		c = p.blanks()
	}
	if p.atLineEnd(c) {
		return
	}
	subject := p.node(c, "a subject (<iri> or _:label)")
	predicate := p.iri(p.blanks(), "a predicate (<iri>)")
	if object, graph := p.object(), p.ending(); !p.failed {
		p.add(subject, predicate, object, graph)
	}
}

func (p *lineParser) object() []byte {
	c := p.blanks()
	if c == '"' {
		return p.literal()
	}
	return p.node(c, `an object (<iri>, _:label or "literal")`)
}

// ending reads what follows the object, and returns the graph.
func (p *lineParser) ending() []byte {
	graph := p.doc.graph
	if p.at(" .\n") {
		p.pos += 2
		return graph
	}
	c := p.blanks()
	if (c == '<' || c == '_') && p.doc.format == NQuads {
		graph = p.node(c, "a graph")
		c = p.blanks()
	}
	if c != '.' {
		p.expected("'.'")
		return nil
	}
	if p.pos++; !p.atLineEnd(p.blanks()) {
		p.expected("the end of the line")
	}
	return graph
}

func (p *lineParser) node(c byte, what string) []byte {
	if c == '_' {
		return p.blankLabel()
	}
	return p.iri(c, what)
}

func (p *lineParser) iri(c byte, what string) []byte {
	if c != '<' {
		p.expected(what)
		return nil
	}
	start := p.pos
	key := p.iriRef()
	switch {
	case key == nil || isAbsolute(key):
		return key
	case p.doc.strict:
		p.fail(start, "relative IRI, which N-Triples and N-Quads do not allow")
		return nil
	case p.relative < 0:
		p.relative = start
	}
	return p.resolve(p.doc.base, key)
}

func (p *lineParser) literal() []byte {
	lexical := p.quoted(1)
	end := p.pos
	switch c := p.blanks(); {
	case c == '@':
		return p.tagged(lexical)
	case c == '^' && p.at("^^"):
		p.pos += 2
		return p.typed(lexical, p.iri(p.blanks(), "a datatype (<iri>)"))
	}
	p.pos = end
	return p.plain(lexical)
}

// suggestTurtle covers a file whose first Turtle comes after the part that chose its format.
// Skipping such lines would lose good data, so a directive is fatal.
func (p *lineParser) suggestTurtle(start int) {
	if !p.doc.guessed || p.doc.strict {
		return
	}
	p.pos = start
	directive := p.at("@prefix") || p.at("@base") || p.at("PREFIX ") || p.at("BASE ")
	if c := byteAt(p.text, p.fault.at); directive || c == ';' || c == ',' || c == '[' || c == '(' {
		p.fault.cause += "; if the file is Turtle, use --input-format ttl"
		p.fault.fatal = directive
	}
}
