package turtle

import (
	"encoding/binary"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Speculator parses a Turtle or TriG document in parallel. A worker parses its chunk on
// the guess that it starts a statement and that no prefix has changed, and holds the
// statements back. Then it receives the boundary, the true state at the end of the chunk
// before. If the guess was right it passes its own on at once and only then calls
// the sink; if not, it parses again.
type Speculator struct {
	doc    *syntax.Document
	latest atomic.Pointer[namespaces]
	tail   chan boundary
}

// boundary is what one chunk leaves for the next.
type boundary struct {
	state
	// carry is the lines of an unfinished statement, which starts at carry[from].
	carry []byte
	from  int
	// retry is the size of carry worth parsing again. It doubles, so that a
	// statement of many chunks takes linear time.
	retry  int
	failed bool
}

// NewSpeculator starts on a document.
func NewSpeculator(doc *syntax.Document) *Speculator {
	r := &Speculator{doc: doc, tail: make(chan boundary, 1)}
	state := newState(doc)
	r.latest.Store(state.names)
	r.tail <- boundary{state: state}
	return r
}

// Next returns the job for the next chunk. Every job must be run, or later ones wait for ever.
func (r *Speculator) Next(l *syntax.Lexer, text []byte, last bool) func() syntax.Result {
	in, next := r.tail, make(chan boundary, 1)
	r.tail = next
	return func() syntax.Result {
		lines := syntax.CountLines(text)
		out, b := r.parseChunk(l, text, last, in)
		if !b.failed {
			r.latest.Store(b.names)
		}
		next <- b
		l.Flush()
		out.Lines = lines
		return out
	}
}

// parseChunk leaves the chunk's statements in l, and returns the boundary for the next chunk.
func (r *Speculator) parseChunk(l *syntax.Lexer, text []byte, last bool, in <-chan boundary) (syntax.Result, boundary) {
	guess := parser{Lexer: l, guessing: true, state: state{names: r.latest.Load(), graph: r.doc.Graph}}
	names := guess.names
	var out syntax.Result
	var complete int
	guessed := len(in) == 0
	if guessed {
		if r.doc.Format == syntax.TriG {
			guess.place, guess.assumed = eitherPlace, eitherPlace
		}
		l.Start(r.doc, text, 0)
		out, complete = guess.parse(last)
	}
	b := <-in
	switch {
	case b.failed:
		l.Reset()
		return syntax.Result{}, b
	case guessed && !guess.gaveUp && b.carry == nil && names == b.names && guess.confirm(b.state, last):
		return out, boundaryAt(guess.state, text, complete)
	}

	l.Reset()
	line := int64(1)
	if b.carry != nil {
		held := len(b.carry)
		b.carry = append(b.carry, text...)
		if len(b.carry) < min(b.retry, r.doc.MaxTerm) && !last {
			return syntax.Result{}, b
		}
		text, line = b.carry, 1-syntax.CountLines(b.carry[:held])
	}
	l.Start(r.doc, text, b.from)
	p := parser{Lexer: l, state: b.state, line: line - 1}
	out, complete = p.parse(last)
	if out.Err == nil && len(text)-complete > r.doc.MaxTerm {
		out.Err = syntax.ErrorAt(text, line, complete, syntax.TooLong("the statement that starts here", r.doc.MaxTerm))
	}
	if out.Err != nil || l.Err != nil {
		return out, boundary{failed: true}
	}
	return out, boundaryAt(p.state, text, complete)
}

func boundaryAt(state state, text []byte, complete int) boundary {
	b := boundary{state: state}
	if complete < len(text) {
		start := syntax.LineStart(text, complete)
		b.carry, b.from, b.retry = slices.Clone(text[start:]), complete-start, 2*(len(text)-start)
	}
	return b
}

// A guessing parser cannot know how many anonymous nodes came before its chunk. Its
// key for one is this byte, which is no term.Kind, and the count within the chunk.
const placeholder = 0

// confirm reports whether a guess fits the true state before its chunk. If so, it
// fills in what the guess left open: the graph, and the numbers of anonymous nodes.
func (p *parser) confirm(before state, last bool) bool {
	if p.assumed == eitherPlace {
		p.place, p.graph, p.unplaced = before.place, before.graph, len(p.Batch)
	} else if p.assumed != before.place {
		return false
	}
	if last && p.place == inGraph {
		return false
	}
	if before.place == inGraph {
		for i := range p.Batch[:p.unplaced] {
			p.Batch[i].Graph = before.graph
		}
	}
	if p.anonymous > 0 {
		number := func(key *[]byte) {
			if (*key)[0] == placeholder {
				n := int64(binary.LittleEndian.Uint32((*key)[1:]))
				*key = p.Keep(p.Doc.AppendAnonymous(p.Arena, before.anonymous+n))
			}
		}
		for i := range p.Batch {
			number(&p.Batch[i].Subject)
			number(&p.Batch[i].Object)
		}
	}
	p.anonymous += before.anonymous
	return true
}

// LastStatementEnd prefers the end of a line that seems to finish a Turtle
// statement. A wrong guess costs time and nothing else.
func LastStatementEnd(text []byte) int {
	last := syntax.LastLineEnd(text)
	for end := last; end > last/2; {
		i := end - 1
		for i > 0 && syntax.IsSpace(text[i]) {
			i--
		}
		if text[i] == '.' || text[i] == '}' {
			return end
		}
		for end = i; end > 0 && !syntax.LineEnds.Has(text[end-1]); {
			end--
		}
	}
	return last
}

// numbered returns a key that is about to become part of another, where confirm would not
// find a placeholder. A guess that needs one there ends.
func (p *parser) numbered(key []byte) []byte {
	if len(key) > 0 && key[0] == placeholder {
		p.Fail(p.Pos, "the blank node's label is not known yet")
	}
	return key
}
