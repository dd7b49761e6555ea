package jsonld

import (
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

func isKeyword(s string) bool {
	switch s {
	case "@base", "@container", "@context", "@direction", "@graph", "@id", "@import", "@included", "@index", "@json", "@language",
		"@list", "@nest", "@none", "@prefix", "@propagate", "@protected", "@reverse", "@set", "@type", "@value", "@version", "@vocab":
		return true
	}
	return false
}

// looksLikeKeyword reports whether s has the form that is reserved for keywords.
func looksLikeKeyword(s string) bool {
	return len(s) > 1 && s[0] == '@' && !slices.ContainsFunc([]byte(s[1:]), func(c byte) bool { return !syntax.IsLetter(c) })
}

func isBlank(s string) bool { return strings.HasPrefix(s, "_:") }

// containers is a set of container mappings.
type containers uint8

const (
	inGraph containers = 1 << iota
	inID
	inIndex
	inLanguage
	inList
	inSet
	inType
)

// definition is a term definition.
type definition struct {
	meaning
	protected bool
	// context is scoped to the term, and base is that of the document which had it.
	context *value
	base    string
}

// meaning is the part of a definition that can be compared. An empty iri maps the term to nothing.
type meaning struct {
	iri, datatype, index, nest string
	language, direction        string
	hasLanguage, hasDirection  bool
	prefix, reverse            bool
	container                  containers
}

// relativeTo says what a relative IRI is resolved against.
type relativeTo uint8

const (
	byVocab relativeTo = 1 << iota
	byBase
)

// expand is IRI expansion. It reports false for null. While a context is processed, define is told of the terms that are needed.
func (c *activeContext) expand(s string, by relativeTo, define func(term string)) (string, bool) {
	if looksLikeKeyword(s) {
		return s, isKeyword(s)
	}
	if define != nil {
		define(s)
	}
	if d := c.terms[s]; d != nil && (by&byVocab != 0 || isKeyword(d.iri)) {
		return d.iri, d.iri != ""
	}
	if prefix, suffix, ok := strings.Cut(s, ":"); ok && prefix != "" {
		if prefix == "_" || strings.HasPrefix(suffix, "//") {
			return s, true
		}
		if define != nil {
			define(prefix)
		}
		if d := c.terms[prefix]; d != nil && d.iri != "" && d.prefix {
			return d.iri + suffix, true
		}
		if iri.IsAbsolute(s) {
			return s, true
		}
	}
	switch {
	case by&byVocab != 0 && c.hasVocab:
		return c.vocab + s, true
	case by&byBase != 0:
		return iri.Resolve(c.base, s), true
	}
	return s, true
}

// definer makes the term definitions of one context object.
type definer struct {
	*parser
	c         *activeContext
	local     *value
	how       processing
	protected bool
	// defined is false for a term whose definition has begun and not ended.
	defined map[string]bool
	depth   int
}

func (d *definer) iri(s string) string {
	if expanded, ok := d.c.expand(s, byVocab, d.define); ok {
		return expanded
	}
	return ""
}

func (d *definer) define(term string) {
	v := d.local.get(term)
	if done, begun := d.defined[term]; v == nil || d.stopped() || done || !d.must(!begun, v, "cyclic IRI mapping") {
		return
	}
	if d.depth++; d.depth > syntax.MaxDepth {
		d.failAt(v, syntax.TooDeep())
	}
	d.defined[term] = false
	defer func() { d.defined[term], d.depth = true, d.depth-1 }()
	switch {
	case term == "":
		d.fail(v, "invalid term definition")
	case term == "@type":
		d.must(v.kind == isObject && len(v.items) > 0 && !slices.ContainsFunc(v.items, func(m *value) bool {
			return m.key != "@protected" && (m.key != "@container" || m.text != "@set")
		}), v, "keyword redefinition")
	case looksLikeKeyword(term):
		d.must(!isKeyword(term), v, "keyword redefinition")
		return
	}
	previous := d.c.terms[term]
	delete(d.c.terms, term)
	made := d.definition(term, v)
	if previous != nil && previous.protected && !d.how.override {
		d.must(made != nil && made.meaning == previous.meaning && d.sameContext(made, previous), v, "protected term redefinition")
		made = previous
	}
	if made != nil {
		d.c.terms[term] = made
	}
}

func (d *definer) sameContext(a, b *definition) bool {
	return a.context == b.context || a.context != nil && b.context != nil && slices.Equal(d.appendCanonical(nil, a.context), d.appendCanonical(nil, b.context))
}

// definition returns nil for one that is to be ignored.
func (d *definer) definition(term string, v *value) *definition {
	made, id := &definition{protected: d.protected}, v
	if v.kind == isObject {
		id = v.get("@id")
	} else if !d.must(v.kind == isNull || v.kind == isString, v, "invalid term definition") {
		return nil
	}
	if t := v.get("@type"); t != nil && d.must(t.kind == isString, t, "invalid type mapping") {
		made.datatype = d.iri(t.text)
		d.must(iri.IsAbsolute(made.datatype) || slices.Contains([]string{"@id", "@json", "@none", "@vocab"}, made.datatype), t, "invalid type mapping")
	}
	if reverse := v.get("@reverse"); reverse != nil {
		if !d.must(id == nil && v.get("@nest") == nil, v, "invalid reverse property") || !d.must(reverse.kind == isString, reverse, "invalid IRI mapping") || looksLikeKeyword(reverse.text) {
			return nil
		}
		made.iri, made.reverse = d.iri(reverse.text), true
		d.must(iri.IsAbsolute(made.iri) || isBlank(made.iri), reverse, "invalid IRI mapping")
	} else if id == nil || id.kind == isString && id.text == term {
		made.iri = d.impliedIRI(term, v)
	} else if id.kind != isNull {
		if !d.must(id.kind == isString, id, "invalid IRI mapping") || looksLikeKeyword(id.text) && !isKeyword(id.text) {
			return nil
		}
		d.givenIRI(made, term, id, id == v)
	}
	for _, m := range v.items {
		d.entry(made, term, m, v)
	}
	return made
}

func (d *definer) givenIRI(made *definition, term string, id *value, simple bool) {
	made.iri = d.iri(id.text)
	if !d.must(isKeyword(made.iri) || iri.IsAbsolute(made.iri) || isBlank(made.iri), id, "invalid IRI mapping") {
		return
	}
	d.must(made.iri != "@context", id, "invalid keyword alias")
	if strings.Contains(term, "/") || len(term) > 2 && strings.Contains(term[1:len(term)-1], ":") {
		d.defined[term] = true
		d.must(d.iri(term) == made.iri, id, "invalid IRI mapping")
	}
	made.prefix = simple && !strings.ContainsAny(term, ":/") && (isBlank(made.iri) || strings.ContainsAny(made.iri[len(made.iri)-1:], ":/?#[]@"))
}

// impliedIRI returns the IRI of a term whose definition gives none.
func (d *definer) impliedIRI(term string, v *value) string {
	switch prefix, suffix, ok := strings.Cut(term, ":"); {
	case ok && prefix != "":
		if prefix == "_" || strings.HasPrefix(suffix, "//") {
			return term
		}
		if d.define(prefix); d.c.terms[prefix] != nil {
			return d.c.terms[prefix].iri + suffix
		}
		return term
	case term == "@type":
		return term
	}
	d.must(d.c.hasVocab, v, "invalid IRI mapping")
	return d.c.vocab + term
}

// entry reads one of the entries of an expanded term definition, which come in the order of their keys.
func (d *definer) entry(made *definition, term string, m, all *value) {
	switch m.key {
	case "@id", "@reverse", "@type":
	case "@protected":
		made.protected = d.boolean(m, "invalid @protected value")
	case "@container":
		if made.reverse {
			d.must(m.kind == isNull || m.text == "@set" || m.text == "@index", m, "invalid reverse property")
		}
		if m.kind != isNull || !made.reverse {
			made.container = d.containers(m)
		}
		if made.container&inType != 0 && made.datatype != "@vocab" {
			d.must(made.datatype == "" || made.datatype == "@id", m, "invalid type mapping")
			made.datatype = "@id"
		}
	case "@index":
		made.index = m.text
		d.must(made.container&inIndex != 0 && m.kind == isString && iri.IsAbsolute(d.iri(m.text)), m, "invalid term definition")
	case "@context":
		made.context, made.base = m, d.how.base
		before := d.Out.Err
		d.process(d.c, m, processing{base: d.how.base, remote: d.how.remote, override: true, checking: true})
		if e, ok := d.Out.Err.(*syntax.Error); ok && before == nil { //nolint:errorlint // it is as fail left it
			e.Cause = strings.Replace(strings.Replace(e.Cause, inScoped, notValid, 1), notValid, inScoped, 1)
		}
	case "@language":
		if made.hasLanguage = all.get("@type") == nil; made.hasLanguage {
			made.language = d.nullableString(m, "invalid language mapping")
		}
	case "@direction":
		if made.hasDirection = all.get("@type") == nil; made.hasDirection {
			made.direction = d.direction(m)
		}
	case "@nest":
		made.nest = m.text
		d.must(m.kind == isString && (m.text == "@nest" || !isKeyword(m.text)), m, "invalid @nest value")
	case "@prefix":
		made.prefix = d.boolean(m, "invalid @prefix value")
		d.must(!strings.ContainsAny(term, ":/") && (!made.prefix || !isKeyword(made.iri)), m, "invalid term definition")
	default:
		d.fail(m, "invalid term definition")
	}
}

const inScoped = notValid + "invalid scoped context: "

func (d *definer) containers(v *value) (set containers) {
	for name := range d.elements(v) {
		i := slices.Index([]string{"@graph", "@id", "@index", "@language", "@list", "@set", "@type"}, name.text)
		if d.must(i >= 0, v, "invalid container mapping") {
			set |= 1 << i
		}
	}
	main := set &^ inSet
	if set&inGraph != 0 && set&(inID|inIndex) != 0 {
		main &^= inGraph
	}
	d.must(main&(main-1) == 0 && set != inList|inSet, v, "invalid container mapping")
	return set
}
