package rdfio

// lineParser reads N-Triples and N-Quads.
type lineParser struct {
	*lexer
	// The text of the subject and predicate of the last statement in the batch, if
	// they were IRIs. A repeat is recognised by comparison and not scanned again.
	subject, predicate []byte
	relative           int // position of the first relative IRI, or -1
}

// parseLines sends the statements in l.text to the sink.
func parseLines(l *lexer) outcome {
	p := lineParser{lexer: l, relative: -1}
	var out outcome
	for text := p.text; p.pos < len(text) && p.err == nil; {
		start, relative := p.pos, p.relative
		p.line()
		if p.failed {
			p.fault.at = max(p.fault.at, start)
			p.suggestTurtle(start)
			if !out.reject(p.doc, p.fault) {
				break
			}
			p.failed, p.pos, p.relative = false, start, relative
		}
		if p.peek() == '\n' {
			p.pos++
		} else {
			p.pos = nextLine(text, p.pos)
		}
		out.lines++
		if p.full() {
			p.flush()
			p.subject, p.predicate = nil, nil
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

// repeats passes the text of an earlier term if it stands at pos.
func (p *lineParser) repeats(last []byte) bool {
	rest := p.text[p.pos:]
	n := len(last)
	// IRIs differ at the end, so one byte there saves most calls to compare.
	if n < 2 || n > len(rest) || rest[n-2] != last[n-2] || string(rest[:n]) != string(last) {
		return false
	}
	p.pos += n
	return true
}

// line reads one line, up to its comment or its end.
func (p *lineParser) line() {
	c := p.blanks()
	if c != '<' {
		if p.skipMark() {
			c = p.blanks()
		}
		if p.atLineEnd(c) {
			return
		}
	}
	var subject, predicate, subjectText []byte
	start := p.pos
	sameSubject := p.repeats(p.subject)
	if sameSubject {
		subject = p.batch[len(p.batch)-1].Subject
	} else {
		subject = p.node(c, "a subject (<iri> or _:label)")
	}
	if c == '<' {
		subjectText = p.text[start:p.pos]
	}

	c = p.blanks()
	start = p.pos
	samePredicate := p.repeats(p.predicate)
	if samePredicate {
		predicate = p.batch[len(p.batch)-1].Predicate
	} else {
		predicate = p.iri(c, "a predicate (<iri>)")
	}
	predicateText := p.text[start:p.pos]

	var object []byte
	if c = p.blanks(); c == '"' {
		object = p.literal()
	} else {
		object = p.node(c, `an object (<iri>, _:label or "literal")`)
	}
	graph := p.ending()
	if p.failed {
		return
	}
	s := p.next()
	s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, graph
	s.SameSubject, s.SamePredicate = sameSubject, samePredicate
	p.subject, p.predicate = subjectText, predicateText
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
