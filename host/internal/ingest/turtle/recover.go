package turtle

import (
	"bytes"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// recover deals with a fault in the statement at start, and reports whether to go on.
func (p *parser) recover(start int, last bool) bool {
	f, resume := p.Fault, p.resume
	p.resume = 0
	switch {
	case f.Short && !last:
		return false
	case p.guessing:
		p.gaveUp = true
		return false
	}
	if p.Doc.SkipBad && !f.Fatal {
		end, ok := statementEnd(p.Text, start, p.place == inGraph)
		if resume > 0 {
			end, ok = resume, true
		}
		if !ok && !last {
			return false
		}
		// Skipping must not swallow the rest of the file as one bad statement.
		f.Fatal = !ok && syntax.LineEnd(p.Text, f.At) < len(bytes.TrimRight(p.Text, " \t\r\n"))
		p.Pos, p.Failed = end, false
	}
	return p.out.Reject(p.Doc, f)
}

// missingDot fails at the end of a statement. If what stands in the dot's place starts a line, as a
// subject does, the fault is in the line before, and this one is left to be read.
func (p *parser) missingDot() {
	c, at := p.Peek(), p.Pos
	if r, _ := syntax.RuneAt(p.Text, at); p.Failed || !syntax.LineEnds.Has(p.Text[at-1]) || c != '<' && c != ':' && c != '@' && !syntax.IsNameStart(r) {
		p.Expected("'.', ';' or ','")
		return
	}
	end := len(bytes.TrimRight(p.Text[:at], " \t\r\n"))
	for line := syntax.LineStart(p.Text, end-1); line > 0 && p.Text[line] == '#'; line = syntax.LineStart(p.Text, end-1) {
		end = max(1, len(bytes.TrimRight(p.Text[:line], " \t\r\n")))
	}
	p.Fail(end, "expected '.', ';' or ',' before the next line")
	p.resume = at
}

// statementEnd finds the end of a bad statement: after its dot, after the braces of
// a graph that it opens, or before the brace that closes the graph that it is in.
// Strings and comments are passed whole, so text in them is never read as triples.
func statementEnd(text []byte, start int, inGraph bool) (end int, ok bool) {
	braces := 0
	for i := start; i < len(text); {
		c := text[i]
		next, dot := i+1, false
		switch c {
		case '#':
			next = syntax.LineEnd(text, i)
		case '\\':
			next = min(i+2, len(text))
		case '<':
			if syntax.ByteAt(text, next) == '<' {
				next++
			} else {
				next, dot = tokenEnd(text, next, '>', 1)
			}
		case '|':
			if syntax.ByteAt(text, next) == '}' {
				next++
			}
		case '"', '\'':
			quotes := openingQuotes(text, i, c)
			next, dot = tokenEnd(text, i+quotes, c, quotes)
		case '{':
			if syntax.ByteAt(text, next) != '|' {
				braces++
			}
		case '}':
			if braces == 0 && inGraph {
				return i, true
			}
			if braces--; braces <= 0 {
				return next, true
			}
		case '.':
			dot = next == len(text) || syntax.IsSpace(text[next]) || text[next] == '#'
		}
		if dot && braces == 0 {
			return next, true
		}
		i = next
	}
	return len(text), false
}

// tokenEnd returns the end of a string or IRI whose text starts at i. One that is not
// closed ends with its line, and dot says whether that line ends with a dot.
func tokenEnd(text []byte, i int, closer byte, closers int) (end int, dot bool) {
	for start := i; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\' && !syntax.LineEnds.Has(syntax.ByteAt(text, i+1)):
			i++
		case c == closer && (closers == 1 || openingQuotes(text, i, c) == closers):
			return i + closers, false
		case closers == 1 && syntax.LineEnds.Has(c):
			return i, bytes.HasSuffix(bytes.TrimSpace(text[start:i]), []byte{'.'})
		}
	}
	return len(text), false
}
