package rdfio

import (
	"errors"
	"fmt"
)

type prefix struct{ name, namespace string }

// outcome is what came of one chunk, with lines numbered from the chunk's first.
type outcome struct {
	lines    int64
	skipped  int64
	faults   []fault // not yet placed
	bad      []*Error
	warning  *Error
	prefixes []prefix
	err      error
}

// reject records a fault and reports whether parsing may go on.
func (o *outcome) reject(doc *document, f fault) bool {
	if f.fatal || !doc.skipBad {
		o.skipped, o.faults = 0, append(o.faults[:0], f)
		return false
	}
	if o.skipped++; o.skipped <= MaxListed {
		o.faults = append(o.faults, f)
	}
	return true
}

// place turns the faults, which are in order, into errors. text starts at the given line.
func (o *outcome) place(text []byte, line int64) {
	from := 0
	for _, f := range o.faults {
		e := errorAt(text[from:], line, f.at-from, f.cause)
		line, from = e.Line, lineStart(text, f.at)
		e.Skippable = !f.fatal
		if o.skipped == 0 {
			o.err = e
		} else {
			o.bad = append(o.bad, e)
		}
	}
	o.faults = nil
}

func tooLong(what string, limit int) string {
	return fmt.Sprintf("%s is longer than the limit of %d MiB", what, limit>>20)
}

// ledger adds up the outcomes of an input's chunks in the order of the text,
// whatever order they finish in.
type ledger struct {
	outcome
	name    string
	settled int
	early   map[int]outcome
}

func (l *ledger) settle(chunk int, o outcome) {
	if l.early == nil {
		l.early = map[int]outcome{}
	}
	l.early[chunk] = o
	for l.err == nil {
		next, ok := l.early[l.settled]
		if !ok {
			return
		}
		delete(l.early, l.settled)
		l.settled++
		l.add(next)
	}
}

func (l *ledger) add(o outcome) {
	for _, e := range o.bad[:min(len(o.bad), MaxListed-len(l.bad))] {
		l.bad = append(l.bad, l.locate(e))
	}
	if l.warning == nil && o.warning != nil {
		l.warning = l.locate(o.warning)
	}
	if e, ok := errors.AsType[*Error](o.err); ok {
		l.err = l.locate(e)
	} else if o.err != nil {
		l.err = fmt.Errorf("%s: %w", printable(l.name), withoutPath(o.err))
	}
	l.lines += o.lines
	l.skipped += o.skipped
	l.prefixes = append(l.prefixes, o.prefixes...)
}

func (l *ledger) locate(e *Error) *Error {
	e.File = l.name
	e.shift(l.lines)
	return e
}

// shift moves an error that has a place down by some lines.
func (e *Error) shift(lines int64) {
	if e.Column > 0 {
		e.Line += lines
	}
}
