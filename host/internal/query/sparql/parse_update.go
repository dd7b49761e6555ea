package sparql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// ParseUpdate reads an update request, as Parse reads a query.
func ParseUpdate(text string, options Options) (operations []Operation, _ error) {
	if len(text) > MaxUpdateBytes {
		return nil, newError(text, 0, fmt.Sprintf("the update is longer than %d GiB, which is the limit; put its data in a file, and LOAD that", MaxUpdateBytes>>30))
	}
	err := parse(text, options, func(p *parser) {
		labels := map[string]dataLabel{}
		for p.prologue(); p.kind != tokenEnd; p.prologue() {
			operations = append(operations, p.operation(labels))
			if p.kind != tokenEnd && !p.accept(";") {
				p.unexpected(`";" or the end of the update`)
			}
			// Only the prologue carries over.
			p.query = &Query{Base: p.query.Base, Prefixes: p.query.Prefixes}
			p.scope, p.blanks, p.operators, p.iriBytes = &scope{}, nil, 0, 0
		}
	})
	if err != nil {
		return nil, err
	}
	return operations, nil
}

func (p *parser) operation(labels map[string]dataLabel) Operation {
	switch {
	case p.accept("LOAD"):
		load := &Load{Silent: p.accept("SILENT"), Source: p.iri()}
		if p.accept("INTO") {
			load.Into = p.graphRef()
		}
		return load
	case p.accept("CLEAR"), p.accept("DROP"):
		return p.clear()
	case p.accept("CREATE"):
		return &Create{Silent: p.accept("SILENT"), Graph: p.graphRef()}
	case p.is("ADD"), p.is("COPY"), p.is("MOVE"):
		t := &Transfer{Replace: !p.is("ADD"), Move: p.is("MOVE")}
		p.next()
		t.Silent, t.From = p.accept("SILENT"), p.graphOrDefault()
		p.expect("TO")
		t.To = p.graphOrDefault()
		return t
	case p.accept("WITH"):
		return p.modify(p.graphName())
	case p.is("INSERT"), p.is("DELETE"):
		keyword := p.lexer
		if p.next(); p.accept("DATA") {
			return p.data(keyword.is("DELETE"), labels)
		} else if keyword.is("DELETE") && p.accept("WHERE") {
			return p.deleteWhere()
		}
		p.lexer = keyword
		return p.modify("")
	case slices.ContainsFunc([]string{"SELECT", "ASK", "CONSTRUCT", "DESCRIBE"}, p.is):
		p.failAt(p.start, "%s starts a query, not an update; run it with sprinkle query, or send it to a server as the parameter query", strings.ToUpper(p.text))
	}
	p.unexpected("INSERT, DELETE, WITH, LOAD, CLEAR, DROP, CREATE, ADD, COPY or MOVE")
	return nil
}

func (p *parser) clear() *Clear {
	c := &Clear{Silent: p.accept("SILENT")}
	switch {
	case p.accept("DEFAULT"):
		c.Default = true
	case p.accept("NAMED"):
		c.Named = true
	case p.accept("ALL"):
		c.Default, c.Named = true, true
	case p.is("GRAPH"):
		c.Graph = p.graphRef()
	default:
		p.unexpected("GRAPH, DEFAULT, NAMED or ALL")
	}
	return c
}

func (p *parser) graphName() string {
	p.makesTriples = true
	name := p.iri()
	p.makesTriples = false
	return name
}

func (p *parser) graphRef() string {
	p.expect("GRAPH")
	return p.graphName()
}

func (p *parser) graphOrDefault() string {
	if p.accept("DEFAULT") {
		return ""
	}
	p.accept("GRAPH")
	return p.graphName()
}

// quads reads a template or data into b. It calls enter with the graph of the triples that follow, or with nil outside GRAPH.
func (p *parser) quads(b *block, enter func(graph *Node)) {
	p.makesTriples = true
	p.expect("{")
	for needsDot := false; !p.is("}"); {
		if p.accept("GRAPH") {
			graph := p.varOrIRI()
			enter(&graph)
			p.triplesTemplate(b)
			enter(nil)
			p.accept(".")
			needsDot = false
			continue
		}
		if needsDot {
			p.unexpected(`".", ";" or "}"`)
		}
		p.triplesSameSubject(b)
		needsDot = !p.accept(".")
	}
	p.makesTriples = false
	p.next()
}

// template is a block with the graph of each triple.
type template struct {
	block
	graphs []*Node
}

func (p *parser) quadTemplate(deletes bool, outside *Node) *template {
	t, current := &template{block: block{template: true, deletes: deletes}}, outside
	enter := func(graph *Node) {
		for len(t.graphs) < len(t.triples) {
			t.graphs = append(t.graphs, current)
		}
		if current = graph; graph == nil {
			current = outside
		}
	}
	p.quads(&t.block, enter)
	enter(nil)
	return t
}

func (p *parser) modify(with string) *Modify {
	deletes, inserts := &template{}, &template{}
	if !p.is("DELETE") && !p.is("INSERT") {
		p.unexpected("DELETE or INSERT")
	}
	if p.accept("DELETE") {
		deletes = p.quadTemplate(true, graphNamed(with))
	}
	if p.accept("INSERT") {
		inserts = p.quadTemplate(false, graphNamed(with))
	}
	p.datasetClauses("USING")
	if !p.accept("WHERE") {
		p.unexpected("WHERE, which only INSERT DATA and DELETE DATA can do without")
	}
	return p.selecting(&Modify{With: with}, deletes, inserts)
}

func (p *parser) deleteWhere() *Modify {
	braces := p.lexer
	deletes := p.quadTemplate(true, nil)
	p.lexer, p.operators = braces, 0
	return p.selecting(&Modify{}, deletes, &template{})
}

// selecting reads the WHERE clause's group, and completes m.
func (p *parser) selecting(m *Modify, deletes, inserts *template) *Modify {
	q := p.query
	q.Pattern = p.group()
	var selected varSet
	finish := func(t *template) (quads []Quad) {
		q.Pattern = p.bindTripleTerms(q.Pattern, &t.block)
		for i, triple := range t.triples {
			for _, n := range [...]*Node{&triple.Subject, &triple.Predicate, &triple.Object, t.graphs[i]} {
				if n != nil && n.IsVar() && !selected.has(n.Var) {
					selected.add(n.Var)
					q.Columns = append(q.Columns, n.Var)
				}
			}
			quads = append(quads, Quad{triple, t.graphs[i]})
		}
		return quads
	}
	m.Where, m.Delete, m.Insert = q, finish(deletes), finish(inserts)
	q.Pattern = &Project{Input: q.Pattern, Vars: slices.Clone(q.Columns)}
	// Unless it makes new nodes, a solution does the second time what it did the first.
	if inserts.blanks == 0 {
		q.Pattern = &Distinct{q.Pattern}
	}
	return m
}

// dataWriter is what a block needs to write its triples as keys.
type dataWriter struct {
	*Data
	keys   [4][]byte
	labels map[string]dataLabel
}

// dataLabel is the node for a blank node label, and the one operation that may use it.
type dataLabel struct {
	node Node
	of   *Data
}

func (p *parser) data(deletes bool, labels map[string]dataLabel) *Data {
	d := &dataWriter{Data: &Data{Delete: deletes}, labels: labels}
	p.usage.inData = true
	p.quads(&block{template: true, deletes: deletes, data: d}, func(graph *Node) {
		if d.keys[3] = d.keys[3][:0]; graph != nil {
			d.keys[3] = term.Append(d.keys[3], graph.Term)
		}
	})
	p.usage.inData = false
	return d.Data
}

func (p *parser) addData(d *dataWriter, subject, predicate, object rdf.Term) {
	p.checkSubject(subject)
	for i, t := range [...]rdf.Term{subject, predicate, object} {
		d.keys[i] = term.Append(d.keys[i][:0], t)
	}
	if p.unsupported == nil {
		p.usage.fresh += d.Quads.Add(d.keys)
	}
}

// checkSubject refuses, in data, what the grammar allows and RDF does not.
func (p *parser) checkSubject(subject rdf.Term) {
	if kind := subject.Kind(); kind != rdf.KindIRI && kind != rdf.KindBlank && p.unsupported == nil {
		p.refuse(p.start, "the subject of this triple is %s, and only an IRI or a blank node can be one", shorten(subject.String()))
	}
}

func (p *parser) dataBlank(b *block, label string, offset int) Node {
	first, ok := b.data.labels[label]
	if !ok {
		first = dataLabel{p.freshBlank(b), b.data.Data}
		b.data.labels[label] = first
		p.usage.fresh += 2 * tokenBytes
	}
	if first.of != b.data.Data {
		p.failAt(offset, "the blank node %s is already used in another operation; put its triples in one, or give it an IRI", shorten(label))
	}
	return first.node
}
