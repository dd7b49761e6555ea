package rdfio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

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

// summary adds up the totals of sources, in their order.
type summary struct {
	Report
	err   error
	empty someNames
	// remarks has the first warning of each syntax, and kinds says which each is of.
	remarks []string
	kinds   []Format
}

func (m *summary) add(s *source) {
	l := &s.totals
	own := summary{Report: Report{Skipped: l.Skipped, Bad: l.Bad, Prefixes: map[string]string{}}, err: cmp.Or(s.numberFromStart(), l.Err)}
	if s.members == nil {
		own.Files, own.HadText = 1, !s.empty
	}
	if s.empty {
		own.empty.add(l.name)
	}
	if l.Warning != nil {
		own.remarks, own.kinds = []string{l.Warning.Summary()}, []Format{max(s.doc.Format, NQuads)}
	}
	for _, p := range slices.Backward(l.Prefixes) {
		own.Prefixes[p.Name] = p.Namespace
	}
	m.merge(&own)
}

func (m *summary) merge(later *summary) {
	if m.Prefixes == nil {
		m.Prefixes = map[string]string{}
	}
	m.err, m.Files, m.HadText, m.Skipped = cmp.Or(m.err, later.err), m.Files+later.Files, m.HadText || later.HadText, m.Skipped+later.Skipped
	m.Bad = append(m.Bad, later.Bad[:min(len(later.Bad), syntax.MaxListed-len(m.Bad))]...)
	m.Warnings = append(m.Warnings, later.Warnings...)
	m.empty.merge(&later.empty)
	for i, kind := range later.kinds {
		if !slices.Contains(m.kinds, kind) {
			m.remarks, m.kinds = append(m.remarks, later.remarks[i]), append(m.kinds, kind)
		}
	}
	for name, namespace := range later.Prefixes {
		if _, ok := m.Prefixes[name]; !ok {
			m.Prefixes[name] = namespace
		}
	}
}

func (m *summary) write(report *Report) {
	report.Files, report.HadText, report.Prefixes, report.Skipped, report.Bad = m.Files, m.HadText, m.Prefixes, m.Skipped, m.Bad
	if report.Prefixes == nil {
		report.Prefixes = map[string]string{}
	}
	report.Warnings = slices.Concat(report.Warnings, m.Warnings, m.remarks)
	if m.empty.count > 0 {
		report.Warnings = append(report.Warnings, "empty input: "+m.empty.String())
	}
}
