// Package jsonld parses JSON-LD.
package jsonld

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

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

type jsonObject = map[string]any

// parser turns a document that json-gold has expanded into statements. The
// library's own last step is not used: it drops IRIs that its URL pattern rejects,
// rounds long integers, and takes quadratic time on a property with many values.
type parser struct{ syntax.Builder }

// Parse sends the statements of a whole document to o. contexts maps URLs to local files.
func Parse(ctx context.Context, doc *syntax.Document, in *container.Stream, contexts map[string]string, o *syntax.Output) syntax.Result {
	tree, err := readJSON(in, doc.MaxTerm)
	if err != nil {
		return syntax.Result{Err: err}
	}
	// The library cannot be interrupted, so a cancelled load leaves it to finish alone.
	done := make(chan expansion, 1)
	loader := &contextLoader{files: contexts, limit: doc.MaxTerm, loaded: map[string]any{}}
	go func() { done <- expand(tree, doc.Base, loader) }()
	var e expansion
	select {
	case e = <-done:
	case <-ctx.Done():
		e.err = ctx.Err()
	}
	if e.err != nil {
		return syntax.Result{Err: e.err}
	}
	p := parser{syntax.Builder{Output: o, Doc: doc, Place: func(cause string) *syntax.Error { return &syntax.Error{Cause: cause} }}}
	if e.dropped {
		p.Out.Warning = &syntax.Error{Cause: "left out JSON keys that no @context maps to an IRI"}
	}
	o.Reset()
	if top, ok := tree.(jsonObject); ok {
		p.prefixes(top["@context"])
	}
	for _, item := range e.nodes {
		p.value(item, syntax.Node{})
	}
	o.Flush()
	return p.Out
}

type expansion struct {
	nodes   []any
	dropped bool
	err     error
}

func expand(tree any, base string, loader *contextLoader) (e expansion) {
	defer func() {
		if cause := recover(); cause != nil { // the library asserts types that a bad document lacks
			e.err = &syntax.Error{Cause: fmt.Sprint("not valid JSON-LD: ", cause)}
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
		e.err = &syntax.Error{Cause: loader.err.Error()}
	} else if e.err != nil {
		e.err = &syntax.Error{Cause: fmt.Sprintf("not valid JSON-LD: %.300s", e.err)}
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
	if l.loads++; l.loads%syntax.MaxDepth == 0 && runtime.Callers(10*syntax.MaxDepth, make([]uintptr, 1)) > 0 {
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
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		e.File = path
		return nil, errors.New("in its context: " + e.Summary())
	} else if err != nil {
		return nil, fmt.Errorf("in its context: %w", syntax.PathError(path, err))
	}
	return tree, nil
}

func readJSONFile(path string, limit int) (any, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	in, err := container.Open(file, 0)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	return readJSON(in, limit)
}

// prefixes reports the terms of a context that end as namespaces do.
func (p *parser) prefixes(context any) {
	for _, item := range ld.Arrayify(context) {
		terms, _ := item.(jsonObject)
		for _, name := range slices.Sorted(maps.Keys(terms)) {
			if namespace, _ := terms[name].(string); strings.HasSuffix(namespace, "/") || strings.HasSuffix(namespace, "#") {
				p.Declare(name, namespace)
			}
		}
	}
}

func (p *parser) identified(id any) syntax.Node {
	text, _ := id.(string)
	if label, ok := strings.CutPrefix(text, "_:"); ok {
		return p.Labelled(label)
	}
	return p.IRI(text)
}

func members(value any) []any {
	if value == nil {
		return nil
	}
	return ld.Arrayify(value)
}

// value emits what an expanded value says in a graph, and returns its term.
func (p *parser) value(item any, graph syntax.Node) syntax.Node {
	object, _ := item.(jsonObject)
	if _, ok := object["@value"]; ok {
		return p.literal(object)
	}
	if items, ok := object["@list"]; ok {
		l := syntax.List{Graph: graph}
		for _, item := range members(items) {
			p.Push(&l, p.value(item, graph))
		}
		return p.End(&l)
	}
	var subject syntax.Node
	if id, ok := object["@id"]; ok {
		subject = p.identified(id)
	} else {
		subject = p.NewBlank()
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if !p.Stopped() {
			p.entry(subject, key, object[key], graph)
		}
	}
	return subject
}

func (p *parser) entry(subject syntax.Node, key string, value any, graph syntax.Node) {
	switch key {
	case "@type":
		for _, class := range members(value) {
			p.Emit(subject, syntax.Node{Key: syntax.TypeKey}, p.identified(class), graph)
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
				p.Emit(p.value(item, graph), p.IRI(property), subject, graph)
			}
		}
	default:
		if strings.HasPrefix(key, "@") {
			return
		}
		for _, item := range members(value) {
			// RDF has no blank predicates, and JSON-LD says to leave such statements out.
			if object := p.value(item, graph); !strings.HasPrefix(key, "_:") {
				p.Emit(subject, p.IRI(key), object, graph)
			}
		}
	}
}

func (p *parser) literal(object jsonObject) syntax.Node {
	value := object["@value"]
	datatype, _ := object["@type"].(string)
	if datatype == "@json" {
		return p.Typed(appendCanonicalJSON(nil, value), syntax.Node{Key: syntax.RDFKey + "JSON"})
	}
	var lexical, implied string
	switch v := value.(type) {
	case string:
		if lexical = v; datatype == "" {
			tag, _ := object["@language"].(string)
			direction, _ := object["@direction"].(string)
			return p.Text([]byte(v), tag, direction)
		}
	case bool:
		lexical, implied = fmt.Sprint(v), syntax.XSDBoolean
	default:
		if lexical, implied = jsonNumeral(v, datatype == syntax.XSDDouble); implied == "" {
			return p.Invalid("an @value must be a string, a boolean or a number in range")
		}
	}
	return p.Typed([]byte(lexical), p.IRI(cmp.Or(datatype, implied)))
}
