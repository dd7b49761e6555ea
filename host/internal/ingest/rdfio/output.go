package rdfio

import (
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	// batchSize keeps a batch and its keys in the first two levels of cache.
	batchSize = 256
	// arenaSize is how many bytes of keys are gathered before a short batch is sent.
	arenaSize = 4 << 20
)

// document is what a parser needs to know of the input that it reads.
type document struct {
	format          Format
	guessed         bool // the format was not named by the caller
	base            string
	graph           []byte // for statements that name none
	strict, skipBad bool
	maxTerm         int
	// The blank node scopes of labelled and of anonymous nodes.
	labelScope, scope int
}

// Blank node labels are "b" scope "_" label, or "b" scope "-" count for anonymous
// nodes. Scope 0 keeps its labels as written unless they could be taken for these.

func (d *document) keepsLabel(label []byte) bool {
	if d.labelScope != 0 || label[0] != 'b' {
		return d.labelScope == 0
	}
	i := 1
	for isDigit(byteAt(label, i)) {
		i++
	}
	return i == 1 || byteAt(label, i) != '_' && byteAt(label, i) != '-'
}

func appendScope(dst []byte, scope int, separator byte) []byte {
	return append(strconv.AppendInt(append(dst, byte(term.Blank), 'b'), int64(scope), 10), separator)
}

func (d *document) appendLabelled(dst, label []byte) []byte {
	if d.keepsLabel(label) {
		return append(append(dst, byte(term.Blank)), label...)
	}
	return append(appendScope(dst, d.labelScope, '_'), label...)
}

func (d *document) appendAnonymous(dst []byte, n int64) []byte {
	return strconv.AppendInt(appendScope(dst, d.scope, '-'), n, 10)
}

// output gathers statements for a sink, with the keys that are not in the text as they stand.
type output struct {
	sink  Sink
	batch []Statement
	arena []byte
	sent  int64
	err   error // the sink's; once set, statements are dropped
}

func (o *output) reset() { o.batch, o.arena = o.batch[:0], o.arena[:0] }

// keep takes the arena with a key appended, and returns the key. Earlier keys stay
// valid if the arena moved, because they hold on to the old array.
func (o *output) keep(grown []byte) []byte {
	mark := len(o.arena)
	o.arena = grown
	return grown[mark:]
}

func (o *output) constant(key string) []byte { return o.keep(append(o.arena, key...)) }

func (o *output) plain(lexical []byte) []byte {
	return o.keep(append(append(o.arena, byte(term.String)), lexical...))
}

// next adds a statement whose fields must all be set.
func (o *output) next() *Statement {
	n := len(o.batch)
	if n < cap(o.batch) {
		o.batch = o.batch[:n+1]
	} else {
		o.batch = append(o.batch, Statement{})
	}
	return &o.batch[n]
}

func (o *output) add(subject, predicate, object, graph []byte) {
	s := o.next()
	s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, graph
	if n := len(o.batch); n > 1 {
		last := &o.batch[n-2]
		s.SameSubject = string(subject) == string(last.Subject)
		s.SamePredicate = string(predicate) == string(last.Predicate)
	}
}

func (o *output) full() bool { return len(o.batch) >= batchSize || len(o.arena) >= arenaSize }

// flush sends the statements to the sink, and frees the arena for reuse.
func (o *output) flush() {
	for rest := o.batch; len(rest) > 0 && o.err == nil; {
		n := min(len(rest), batchSize)
		rest[0].SameSubject, rest[0].SamePredicate = false, false
		o.err = o.sink.Add(rest[:n])
		o.sent += int64(n)
		rest = rest[n:]
	}
	o.reset()
}
