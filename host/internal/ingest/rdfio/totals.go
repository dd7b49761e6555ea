package rdfio

import (
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// totals adds up the results of an input's chunks in the order of the text,
// whatever order they finish in.
type totals struct {
	syntax.Result
	name    string
	settled int
	early   map[int]syntax.Result
}

func (l *totals) settle(chunk int, o syntax.Result) {
	if l.early == nil {
		l.early = map[int]syntax.Result{}
	}
	l.early[chunk] = o
	for l.Err == nil {
		next, ok := l.early[l.settled]
		if !ok {
			return
		}
		delete(l.early, l.settled)
		l.settled++
		l.add(next)
	}
}

func (l *totals) add(o syntax.Result) {
	for _, e := range o.Bad[:min(len(o.Bad), syntax.MaxListed-len(l.Bad))] {
		l.Bad = append(l.Bad, l.locate(e))
	}
	if l.Warning == nil && o.Warning != nil {
		l.Warning = l.locate(o.Warning)
	}
	if e, ok := errors.AsType[*Error](o.Err); ok {
		l.Err = l.locate(e)
	} else if o.Err != nil {
		l.Err = fmt.Errorf("%s: %w", syntax.Printable(l.name), syntax.WithoutPath(o.Err))
	}
	l.Lines += o.Lines
	l.Skipped += o.Skipped
	l.Prefixes = append(l.Prefixes, o.Prefixes...)
}

func (l *totals) locate(e *Error) *Error {
	e.File = l.name
	e.Shift(l.Lines)
	return e
}
