package rdfio

import (
	"encoding/binary"
	"slices"
	"sync/atomic"
)

// relay parses a Turtle or TriG document in parallel. A worker parses its chunk on
// the guess that it starts a statement and that no prefix has changed, and holds the
// statements back. Then it receives the baton, the true state at the end of the chunk
// before. If the guess was right it passes the baton on at once and only then calls
// the sink; if not, it parses again.
type relay struct {
	doc    *document
	latest atomic.Pointer[namespaces]
	tail   chan baton
}

type baton struct {
	turtleState
	// carry is the lines of an unfinished statement, which starts at carry[from].
	carry []byte
	from  int
	// retry is the size of carry worth parsing again. It doubles, so that a
	// statement of many chunks takes linear time.
	retry  int
	failed bool
}

func newRelay(doc *document) *relay {
	r := &relay{doc: doc, tail: make(chan baton, 1)}
	state := newTurtleState(doc)
	r.latest.Store(state.names)
	r.tail <- baton{turtleState: state}
	return r
}

// join returns the job for the next chunk. Every job must be run, or later ones wait for ever.
func (r *relay) join(l *lexer, text []byte, last bool) job {
	in, next := r.tail, make(chan baton, 1)
	r.tail = next
	return func() outcome {
		lines := countLines(text)
		out, b := r.leg(l, text, last, in)
		if !b.failed {
			r.latest.Store(b.names)
		}
		next <- b
		l.flush()
		out.lines = lines
		return out
	}
}

// leg leaves the chunk's statements in l, and returns the baton for the next chunk.
func (r *relay) leg(l *lexer, text []byte, last bool, in <-chan baton) (outcome, baton) {
	guess := turtleParser{lexer: l, guessing: true, turtleState: turtleState{names: r.latest.Load(), graph: r.doc.graph}}
	names := guess.names
	var out outcome
	var complete int
	guessed := len(in) == 0
	if guessed {
		if r.doc.format == TriG {
			guess.place, guess.assumed = eitherPlace, eitherPlace
		}
		l.start(r.doc, text, 0)
		out, complete = guess.parse(last)
	}
	b := <-in
	switch {
	case b.failed:
		l.reset()
		return outcome{}, b
	case guessed && !guess.gaveUp && b.carry == nil && names == b.names && guess.confirm(b.turtleState, last):
		return out, pass(guess.turtleState, text, complete)
	}

	l.reset()
	line := int64(1)
	if b.carry != nil {
		held := len(b.carry)
		b.carry = append(b.carry, text...)
		if len(b.carry) < min(b.retry, r.doc.maxTerm) && !last {
			return outcome{}, b
		}
		text, line = b.carry, 1-countLines(b.carry[:held])
	}
	l.start(r.doc, text, b.from)
	p := turtleParser{lexer: l, turtleState: b.turtleState, line: line - 1}
	out, complete = p.parse(last)
	if out.err == nil && len(text)-complete > r.doc.maxTerm {
		out.err = errorAt(text, line, complete, tooLong("the statement that starts here", r.doc.maxTerm))
	}
	if out.err != nil || l.err != nil {
		return out, baton{failed: true}
	}
	return out, pass(p.turtleState, text, complete)
}

func pass(state turtleState, text []byte, complete int) baton {
	b := baton{turtleState: state}
	if complete < len(text) {
		start := lineStart(text, complete)
		b.carry, b.from, b.retry = slices.Clone(text[start:]), complete-start, 2*(len(text)-start)
	}
	return b
}

// A guessing parser cannot know how many anonymous nodes came before its chunk. Its
// key for one is this byte, which is no term.Kind, and the count within the chunk.
const placeholder = 0

// confirm reports whether a guess fits the true state before its chunk. If so, it
// fills in what the guess left open: the graph, and the numbers of anonymous nodes.
func (p *turtleParser) confirm(before turtleState, last bool) bool {
	if p.assumed == eitherPlace {
		p.place, p.graph, p.unplaced = before.place, before.graph, len(p.batch)
	} else if p.assumed != before.place {
		return false
	}
	if last && p.place == inGraph {
		return false
	}
	if before.place == inGraph {
		for i := range p.batch[:p.unplaced] {
			p.batch[i].Graph = before.graph
		}
	}
	if p.anonymous > 0 {
		number := func(key *[]byte) {
			if (*key)[0] == placeholder {
				n := int64(binary.LittleEndian.Uint32((*key)[1:]))
				*key = p.keep(p.doc.appendAnonymous(p.arena, before.anonymous+n))
			}
		}
		for i := range p.batch {
			number(&p.batch[i].Subject)
			number(&p.batch[i].Object)
		}
	}
	p.anonymous += before.anonymous
	return true
}
