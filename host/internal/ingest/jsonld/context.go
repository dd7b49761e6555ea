package jsonld

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// activeContext is the JSON-LD API's active context. It does not change once it is made.
type activeContext struct {
	terms                            map[string]*definition
	base, vocab, language, direction string
	hasVocab                         bool
	// previous is the context that a nested node goes back to.
	previous *activeContext
}

// processing is the arguments of the context processing algorithm.
type processing struct {
	base string
	// remote are the URLs of the contexts that are being read.
	remote []string
	// override lets protected terms change, and local keeps the context from nested nodes.
	override, local bool
	// checking says that the result is not used.
	checking bool
}

// applied is a context applied to another: by its address if it is scoped, and else by its text.
type applied struct {
	to              *activeContext
	scoped          *value
	text            string
	override, local bool
}

// keptContexts bounds those that are remembered, and mostRemote how deeply remote ones nest.
const keptContexts, mostRemote = 256, 32

// apply is process with a memory, since a dump repeats a few contexts on many nodes.
func (p *parser) apply(key applied, local *value, base string) *activeContext {
	result := p.applied[key]
	if result == nil {
		if len(p.applied) >= keptContexts {
			clear(p.applied)
		}
		result = p.process(key.to, local, processing{base: base, override: key.override, local: key.local})
		p.applied[key] = result
	}
	return result
}

// scoped applies the context of a term, which may be nil or have none.
func (p *parser) scoped(c *activeContext, d *definition, ofType bool) *activeContext {
	if d == nil || d.context == nil {
		return c
	}
	return p.apply(applied{to: c, scoped: d.context, override: !ofType, local: ofType}, d.context, d.base)
}

func (p *parser) process(active *activeContext, local *value, how processing) *activeContext {
	result := *active
	if v := local.get("@propagate"); v != nil {
		how.local = v.text == "false"
	}
	if how.local && result.previous == nil {
		result.previous = active
	}
	for context := range p.elements(local) {
		switch {
		case p.stopped():
			return active
		case context.kind == isNull:
			for _, d := range result.terms {
				if d.protected && !how.override {
					p.fail(context, "invalid context nullification")
				}
			}
			if result = (activeContext{base: p.Doc.Base, previous: result.previous}); !how.local {
				result.previous = nil
			}
		case context.kind == isString:
			url := iri.Resolve(how.base, context.text)
			if again := slices.Contains(how.remote, url); again && how.checking {
				continue
			} else if again || len(how.remote) == mostRemote {
				p.failAt(context, fmt.Sprintf("the JSON-LD context %.300q includes itself", url))
			} else if loaded := p.load(context, url); loaded != nil {
				before := result
				result = *p.process(&before, loaded, processing{base: url, remote: append(slices.Clip(how.remote), url), override: how.override, checking: how.checking})
			}
		case context.kind == isObject:
			result.terms = maps.Clone(result.terms)
			p.extend(&result, p.withImport(context, how.base), how)
		default:
			p.fail(context, "invalid local context")
		}
	}
	return &result
}

// withImport returns a context with the entries that its @import adds.
func (p *parser) withImport(context *value, base string) *value {
	v := context.get("@import")
	if v == nil || !p.must(v.kind == isString, v, "invalid @import value") {
		return context
	}
	imported := p.load(v, iri.Resolve(base, v.text))
	if imported == nil || !p.must(imported.kind == isObject, v, "invalid remote context") || !p.must(imported.get("@import") == nil, v, "invalid context entry") {
		return context
	}
	merged := *context
	merged.items = slices.Concat(context.items, imported.items)
	slices.SortStableFunc(merged.items, func(a, b *value) int { return cmp.Compare(a.key, b.key) })
	merged.items = slices.CompactFunc(merged.items, func(a, b *value) bool { return a.key == b.key })
	return &merged
}

// extend adds the entries of a context object to c.
func (p *parser) extend(c *activeContext, context *value, how processing) {
	d := definer{parser: p, c: c, local: context, how: how, defined: map[string]bool{}}
	if c.terms == nil {
		c.terms = map[string]*definition{}
	}
	for _, v := range context.items {
		switch v.key {
		case "@version":
			p.must(v.kind == isNumber && v.text == "1.1", v, "invalid @version value")
		case "@base":
			if len(how.remote) > 0 {
				continue
			}
			if v.kind == isNull {
				c.base = ""
			} else if p.must(v.kind == isString && (c.base != "" || iri.IsAbsolute(v.text)), v, "invalid base IRI") {
				c.base = iri.Resolve(c.base, v.text)
			}
		case "@vocab": // after @base, as keys are in order
			if v.kind == isNull {
				c.vocab, c.hasVocab = "", false
			} else if p.must(v.kind == isString, v, "invalid vocab mapping") {
				c.vocab, c.hasVocab = c.expand(v.text, byVocab|byBase, nil)
			}
		case "@language":
			c.language = p.nullableString(v, "invalid default language")
		case "@direction":
			c.direction = p.direction(v)
		case "@propagate":
			p.boolean(v, "invalid @propagate value")
		case "@protected":
			d.protected = p.boolean(v, "invalid @protected value")
		}
	}
	for _, v := range context.items {
		switch v.key {
		case "@base", "@direction", "@import", "@language", "@propagate", "@protected", "@version", "@vocab":
		default:
			d.define(v.key)
		}
	}
}

func (p *parser) boolean(v *value, code string) bool {
	return p.must(v.kind == isBoolean, v, code) && v.text == "true"
}

func (p *parser) nullableString(v *value, code string) string {
	if v.kind == isNull || !p.must(v.kind == isString, v, code) {
		return ""
	}
	return v.text
}

func (p *parser) direction(v *value) string {
	direction := p.nullableString(v, "invalid base direction")
	p.must(v.kind == isNull || direction == "ltr" || direction == "rtl", v, "invalid base direction")
	return direction
}

// load returns the @context of a remote document, from the file that the user has named for it and from nowhere else.
func (p *parser) load(at *value, url string) *value {
	if p.loaded[url] != nil {
		return p.loaded[url]
	}
	path := cmp.Or(p.Contexts[url], p.Contexts[url+"/"], p.Contexts[strings.TrimSuffix(url, "/")])
	if path == "" {
		p.failAt(at, fmt.Sprintf("the JSON-LD context %.300q is never fetched: save a copy and name it with --context URL=FILE", url))
		return nil
	}
	document, err := readFile(path, p.Doc.MaxTerm)
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		e.File = path
		p.failAt(at, "in its context: "+e.Summary())
	} else if err != nil {
		p.failAt(at, "in its context: "+syntax.PathError(path, err).Error())
	} else if p.loaded[url] = document.get("@context"); p.must(p.loaded[url] != nil, at, "invalid remote context") {
		placeAt(p.loaded[url], at.place)
	}
	return p.loaded[url]
}

// placeAt makes errors in a remote context point to where the document names it.
func placeAt(v *value, at place) {
	v.place = at
	for _, item := range v.items {
		placeAt(item, at)
	}
}

func readFile(path string, limit int) (*value, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	in, err := container.Open(file, 0, nil)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	s := newScanner(in, limit)
	v := s.value(0)
	if s.next(); s.pos < len(s.buf) {
		s.fail("text after the end of the JSON document")
	}
	return v, s.err
}
