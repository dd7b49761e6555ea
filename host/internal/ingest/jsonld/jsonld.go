// Package jsonld parses JSON-LD 1.1, by the algorithms of the JSON-LD API, in memory that follows one node and not the document.
package jsonld

import (
	"context"
	"fmt"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Options are what JSON-LD needs to know beside a syntax.Document.
type Options struct {
	// Contexts maps URLs to local files.
	Contexts map[string]string
	// ShareBlanks makes a blank node label mean one node in all the documents of a file.
	ShareBlanks bool
}

type parser struct {
	syntax.Builder
	Options
	ctx     context.Context
	steps   int
	spool   spool
	loaded  map[string]*value
	applied map[applied]*activeContext
	// document counts those in the file before this one, and at is the value whose statements are being made.
	document int
	at       place

	sawKeyword bool
	// dropped are the first few keys that no context maps to an IRI.
	dropped []*value
}

// Parse sends o the statements of a file, which may hold several documents one after another.
func Parse(ctx context.Context, doc *syntax.Document, in *container.Stream, opts Options, o *syntax.Output) syntax.Result {
	p := &parser{Options: opts, ctx: ctx, loaded: map[string]*value{}, applied: map[applied]*activeContext{}}
	p.Builder = syntax.Builder{Output: o, Doc: doc, Place: func(cause string) *syntax.Error { return p.at.error(cause) }}
	defer p.spool.close()
	o.Reset()
	s, initial := newScanner(in, doc.MaxTerm), &activeContext{base: doc.Base}
	s.spool, s.spooling = &p.spool, true
	for ; p.another(s); p.document++ {
		if !s.accept('[') {
			p.top(initial, p.read(s, 0), true)
		} else if !s.accept(']') {
			for v := range p.remaining(s, 1) {
				p.top(initial, v, false)
			}
		}
	}
	p.Abort(s.err)
	p.judgeDropped()
	o.Flush()
	return p.Out
}

func newScanner(in *container.Stream, limit int) *scanner {
	return &scanner{fill: in.Fill, buf: in.Rest, line: 1, limit: limit}
}

// another reports whether a document comes next. It passes what joining files, or JSON text sequences, leave between them.
func (p *parser) another(s *scanner) bool {
	for s.accept('\x1e') || s.next() == syntax.ByteOrderMark[0] && s.skipMark() { //nolint:revive // the condition does the work
	}
	switch c := s.next(); {
	case p.stopped() || s.pos == len(s.buf) && p.document > 0:
	case c == '{' || c == '[':
		return true
	case p.document > 0:
		s.fail("text after the end of the JSON document")
	default:
		s.expected("an object or an array")
	}
	return false
}

func (s *scanner) skipMark() bool {
	if s.need(len(syntax.ByteOrderMark)); !strings.HasPrefix(string(s.buf[s.pos:min(len(s.buf), s.pos+3)]), syntax.ByteOrderMark) {
		return false
	}
	s.pos, s.origin = s.pos+3, s.origin+3
	return true
}

// read returns the next value, or nil after an error.
func (p *parser) read(s *scanner, depth int) *value {
	if s.held = 0; s.spooling {
		p.spool.reset()
	}
	v := s.value(depth)
	if p.Abort(s.err); p.stopped() {
		return nil
	}
	if m := s.repeated; m != nil && p.Out.Warning == nil {
		p.Out.Warning = m.error("the JSON key " + syntax.Brief(m.key) + " comes again in its object, and only its last value is read")
	}
	return v
}

// top makes the statements of a document's object, or of an element of its array.
func (p *parser) top(initial *activeContext, v *value, whole bool) {
	if v == nil {
		return
	}
	if local := v.get("@context"); local != nil && len(p.Out.Prefixes) == 0 {
		p.prefixes(local)
	}
	items, _ := p.expand(nil, initial, position{}, v)
	if whole && len(items) == 1 && items[0].has == hasGraph {
		items = items[0].graph
	}
	each(items, func(it *item) { p.emit(it, syntax.Node{}) })
}

// prefixes reports the terms of a context that end as namespaces do.
func (p *parser) prefixes(local *value) {
	for context := range p.elements(local) {
		for _, m := range context.items {
			if m.kind == isString && (strings.HasSuffix(m.text, "/") || strings.HasSuffix(m.text, "#")) {
				p.Declare(m.key, m.text)
			}
		}
	}
}

func (p *parser) stopped() bool {
	if p.steps++; p.steps%1024 == 0 {
		p.Abort(p.ctx.Err())
	}
	return p.Stopped()
}

func (at place) error(cause string) *syntax.Error {
	return &syntax.Error{Line: at.line, Column: at.column, Cause: cause}
}

func (p *parser) failAt(v *value, cause string) { p.Abort(v.error(cause)) }

const notValid = "not valid JSON-LD: "

// fail ends the document with one of the JSON-LD API's error codes.
func (p *parser) fail(v *value, code string) {
	if v.key != "" {
		code += " at " + syntax.Brief(v.key)
	}
	p.failAt(v, notValid+code)
}

func (p *parser) must(holds bool, v *value, code string) bool {
	if !holds && !p.Stopped() {
		p.fail(v, code)
	}
	return holds
}

const mostDropped = 3

func (p *parser) drop(m *value) {
	for _, known := range p.dropped {
		if known.key == m.key {
			return
		}
	}
	if len(p.dropped) < mostDropped {
		p.dropped = append(p.dropped, &value{key: m.key, place: m.place})
	}
}

// judgeDropped warns of the keys that were left out. If there was no keyword either, the file is some other JSON.
func (p *parser) judgeDropped() {
	if len(p.dropped) == 0 {
		return
	}
	var names []string
	typed := 0
	for _, m := range p.dropped {
		if names = append(names, syntax.Brief(m.key)); m.key == "type" || m.key == "value" {
			typed++
		}
	}
	switch keys := strings.Join(names, ", "); {
	case p.sawKeyword || !p.Doc.Guessed:
		p.Out.Warning = p.dropped[0].error("left out JSON keys that no @context maps to an IRI, such as " + keys)
	case typed == 2:
		p.Abort(&syntax.Error{Cause: "this is RDF/JSON, which is not JSON-LD: convert it to N-Triples, for example with riot"})
	default:
		p.Abort(&syntax.Error{Cause: fmt.Sprintf("this is JSON, but not JSON-LD: it has no @context for keys such as %s", keys)})
	}
}
