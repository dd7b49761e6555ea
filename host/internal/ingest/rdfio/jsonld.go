package rdfio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/piprate/json-gold/ld"
)

type jsonObject = map[string]any

// jsonldParser turns a document that json-gold has expanded into statements. The
// library's own last step is not used: it drops IRIs that its URL pattern rejects,
// rounds long integers, and takes quadratic time on a property with many values.
type jsonldParser struct{ builder }

func parseJSONLD(ctx context.Context, doc *document, in *stream, contexts map[string]string, o *output) outcome {
	tree, err := readJSON(in, doc.maxTerm)
	if err != nil {
		return outcome{err: err}
	}
	// The library cannot be interrupted, so a cancelled load leaves it to finish alone.
	done := make(chan expansion, 1)
	loader := &contextLoader{files: contexts, limit: doc.maxTerm, loaded: map[string]any{}}
	go func() { done <- expand(tree, doc.base, loader) }()
	var e expansion
	select {
	case e = <-done:
	case <-ctx.Done():
		e.err = ctx.Err()
	}
	if e.err != nil {
		return outcome{err: e.err}
	}
	p := jsonldParser{builder{output: o, doc: doc, place: func(cause string) *Error { return &Error{Cause: cause} }}}
	if e.dropped {
		p.out.warning = &Error{Cause: "left out JSON keys that no @context maps to an IRI"}
	}
	o.reset()
	if top, ok := tree.(jsonObject); ok {
		p.prefixes(top["@context"])
	}
	for _, item := range e.nodes {
		p.value(item, node{})
	}
	o.flush()
	return p.out
}

type expansion struct {
	nodes   []any
	dropped bool
	err     error
}

func expand(tree any, base string, loader *contextLoader) (e expansion) {
	defer func() {
		if cause := recover(); cause != nil { // the library asserts types that a bad document lacks
			e.err = &Error{Cause: fmt.Sprint("not valid JSON-LD: ", cause)}
		}
	}()
	opts := ld.NewJsonLdOptions(base)
	opts.DocumentLoader, opts.SafeMode = loader, true
	e.nodes, e.err = ld.NewJsonLdProcessor().Expand(tree, opts)
	if cause, ok := errors.AsType[*ld.JsonLdError](e.err); ok && cause.Code == ld.InvalidProperty {
		opts.SafeMode, e.dropped = false, true
		e.nodes, e.err = ld.NewJsonLdProcessor().Expand(tree, opts)
	}
	if loader.err != nil {
		e.err = &Error{Cause: loader.err.Error()}
	} else if e.err != nil {
		e.err = &Error{Cause: fmt.Sprintf("not valid JSON-LD: %.300s", e.err)}
	}
	return e
}

// contextLoader serves contexts from the files that the user has mapped, and from nowhere else.
type contextLoader struct {
	files  map[string]string
	limit  int
	loaded map[string]any
	loads  int
	err    error
}

func (l *contextLoader) LoadDocument(url string) (*ld.RemoteDocument, error) {
	// The library recurses without end on a context that includes itself, and does not
	// say who is asking. A stack deeper than any allowed document needs gives it away.
	if l.loads++; l.loads%MaxDepth == 0 && runtime.Callers(10*MaxDepth, make([]uintptr, 1)) > 0 {
		l.err = fmt.Errorf("the JSON-LD context %.300q includes itself", url)
		return nil, l.err
	}
	if l.loaded[url] == nil {
		tree, err := l.read(url)
		if err != nil {
			l.err = err
			return nil, err
		}
		l.loaded[url] = tree
	}
	return &ld.RemoteDocument{DocumentURL: url, Document: l.loaded[url]}, nil
}

func (l *contextLoader) read(url string) (any, error) {
	path := cmp.Or(l.files[url], l.files[url+"/"], l.files[strings.TrimSuffix(url, "/")])
	if path == "" {
		return nil, fmt.Errorf("the JSON-LD context %.300q is never fetched: save a copy and name it with --context URL=FILE", url)
	}
	tree, err := readJSONFile(path, l.limit)
	if e, ok := errors.AsType[*Error](err); ok {
		e.File = path
		return nil, errors.New("in its context: " + e.Summary())
	} else if err != nil {
		return nil, fmt.Errorf("in its context: %w", pathError(path, err))
	}
	return tree, nil
}

func readJSONFile(path string, limit int) (any, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	in, err := openText(file, 0)
	if err != nil {
		return nil, err
	}
	defer in.close()
	return readJSON(in, limit)
}

// prefixes reports the terms of a context that end as namespaces do.
func (p *jsonldParser) prefixes(context any) {
	for _, item := range ld.Arrayify(context) {
		terms, _ := item.(jsonObject)
		for _, name := range slices.Sorted(maps.Keys(terms)) {
			if namespace, _ := terms[name].(string); strings.HasSuffix(namespace, "/") || strings.HasSuffix(namespace, "#") {
				p.declare(name, namespace)
			}
		}
	}
}

func (p *jsonldParser) identified(id any) node {
	text, _ := id.(string)
	if label, ok := strings.CutPrefix(text, "_:"); ok {
		return p.labelled(label)
	}
	return p.iri(text)
}

func members(value any) []any {
	if value == nil {
		return nil
	}
	return ld.Arrayify(value)
}

// value emits what an expanded value says in a graph, and returns its term.
func (p *jsonldParser) value(item any, graph node) node {
	object, _ := item.(jsonObject)
	if _, ok := object["@value"]; ok {
		return p.literal(object)
	}
	if items, ok := object["@list"]; ok {
		l := list{graph: graph}
		for _, item := range members(items) {
			p.push(&l, p.value(item, graph))
		}
		return p.end(&l)
	}
	var subject node
	if id, ok := object["@id"]; ok {
		subject = p.identified(id)
	} else {
		subject = p.newBlank()
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if !p.stopped() {
			p.entry(subject, key, object[key], graph)
		}
	}
	return subject
}

func (p *jsonldParser) entry(subject node, key string, value any, graph node) {
	switch key {
	case "@type":
		for _, class := range members(value) {
			p.emit(subject, node{key: typeKey}, p.identified(class), graph)
		}
	case "@graph", "@included":
		if key == "@graph" {
			graph = subject
		}
		for _, item := range members(value) {
			p.value(item, graph)
		}
	case "@reverse":
		properties, _ := value.(jsonObject)
		for _, property := range slices.Sorted(maps.Keys(properties)) {
			for _, item := range members(properties[property]) {
				p.emit(p.value(item, graph), p.iri(property), subject, graph)
			}
		}
	default:
		if strings.HasPrefix(key, "@") {
			return
		}
		for _, item := range members(value) {
			// RDF has no blank predicates, and JSON-LD says to leave such statements out.
			if object := p.value(item, graph); !strings.HasPrefix(key, "_:") {
				p.emit(subject, p.iri(key), object, graph)
			}
		}
	}
}

func (p *jsonldParser) literal(object jsonObject) node {
	value := object["@value"]
	datatype, _ := object["@type"].(string)
	if datatype == "@json" {
		return p.typed(appendCanonicalJSON(nil, value), node{key: rdfKey + "JSON"})
	}
	var lexical, implied string
	switch v := value.(type) {
	case string:
		if lexical = v; datatype == "" {
			tag, _ := object["@language"].(string)
			return p.text([]byte(v), tag)
		}
	case bool:
		lexical, implied = fmt.Sprint(v), xsdBoolean
	default:
		if lexical, implied = jsonNumeral(v, datatype == xsdDouble); implied == "" {
			return p.spoilt("an @value must be a string, a boolean or a number in range")
		}
	}
	return p.typed([]byte(lexical), p.iri(cmp.Or(datatype, implied)))
}
