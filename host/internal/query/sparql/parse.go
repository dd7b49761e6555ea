package sparql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Options are the surroundings of a query. The zero value works.
type Options struct {
	// Base resolves relative IRIs until the query declares its own. With
	// neither, they stay as written, and are an error in a CONSTRUCT template.
	Base string
	// Prefixes may be used undeclared, as may rdf, rdfs, owl and xsd.
	Prefixes map[string]string
	// WellKnown, if set, gives the namespace of any other prefix that may.
	WellKnown func(prefix string) (string, bool)
	// Strict allows only declared prefixes, and no escaped surrogate pairs.
	Strict bool
	// Meter is told of the memory that parsing takes, and can stop it.
	Meter *budget.Meter
	// Service returns an error for an endpoint that is out of reach. If it is nil, every SERVICE is refused.
	Service func(endpoint string) error
}

type parser struct {
	lexer
	query       *Query
	predeclared map[string]string
	wellKnown   func(prefix string) (string, bool)
	scope       *scope
	// aggregates receives the aggregates being read; it is nil where none may stand.
	aggregates *[]Aggregate
	// uses receives the variables that an expression names outside aggregates and EXISTS.
	uses *[]use
	// makesTriples is set in a template, whose IRIs become data and so must be absolute.
	makesTriples bool

	reaches func(endpoint string) error
	// remote is set inside a SERVICE.
	remote bool

	// modern is set by a VERSION of 1.2, and chooses its rules where they differ from 1.1's.
	modern bool
	// escaped is the query as written, before code point escapes were expanded.
	escaped string

	blanks map[string]blankUse
	blocks int // basic graph patterns so far

	unsupported                                 *Error
	nesting, tripleNesting, operators, iriBytes int
}

// Parse reads a query and translates it to the algebra. The text may be UTF-8
// or UTF-16, with or without a byte order mark. Any error is an *Error, or the Meter's.
func Parse(text string, options Options) (query *Query, _ error) {
	if len(text) > MaxBytes {
		return nil, newError(text, 0, fmt.Sprintf("the query is longer than %d MiB, which is the limit", MaxBytes>>20))
	}
	err := parse(text, options, func(p *parser) {
		p.prologue()
		p.queryForm()
		if p.kind != tokenEnd {
			p.unexpected("the end of the query")
		}
		query, p.query.Bytes = p.query, p.usage.bytes+p.usage.fresh
	})
	if err != nil {
		return nil, err
	}
	return query, nil
}

// parse calls read at the first token, and returns the error that stopped it.
func parse(text string, options Options, read func(*parser)) (err error) {
	text, bad := decodeText(text)
	if bad != nil {
		return bad
	}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *Error:
			err = r
		case stop:
			err = r.error
		default:
			panic(r)
		}
	}()
	p := &parser{
		lexer:       lexer{source: expandEscapes(text), strict: options.Strict, usage: &usage{meter: options.Meter, fresh: int64(len(text))}},
		query:       &Query{Base: options.Base},
		predeclared: options.Prefixes,
		wellKnown:   options.WellKnown,
		reaches:     options.Service,
		scope:       &scope{},
		escaped:     text,
	}
	p.next()
	if read(p); p.unsupported != nil {
		return p.unsupported
	}
	return nil
}

// refuse notes a feature that the engine lacks. Parsing goes on, so that a syntax error comes first.
func (p *parser) refuse(offset int, format string, args ...any) {
	if p.unsupported == nil {
		p.unsupported = newError(p.source, offset, fmt.Sprintf(format, args...))
		p.unsupported.Unsupported = true
	}
}

func (p *parser) prologue() {
	for {
		switch {
		case p.accept("BASE"):
			p.query.Base = p.iriRef()
		case p.accept("PREFIX"):
			name, local, _ := strings.Cut(p.text, ":")
			if p.kind != tokenPrefixed || local != "" {
				p.unexpected(`a prefix name that ends in ":"`)
			}
			p.next()
			if p.query.Prefixes == nil {
				p.query.Prefixes = map[string]string{}
			}
			p.query.Prefixes[name] = p.iriRef()
		case p.accept("VERSION"):
			p.version()
		case p.is("@prefix"), p.is("@base"):
			p.failAt(p.start, `%s is Turtle; in a query write %s, with no "." after the IRI`, p.text, strings.ToUpper(p.text[1:]))
		default:
			return
		}
	}
}

func (p *parser) queryForm() {
	q := p.query
	switch {
	case p.accept("SELECT"):
		var s selection
		p.selectClause(&s)
		p.datasetClauses("FROM")
		var columns []Var
		q.Pattern, columns = p.solutions(p.whereClause(), &s)
		q.Columns = slices.Clone(columns)
	case p.accept("ASK"):
		q.Form = Ask
		p.datasetClauses("FROM")
		q.Pattern, _ = p.solutions(p.whereClause(), &selection{})
	case p.accept("CONSTRUCT"):
		q.Form = Construct
		template := &block{template: true}
		q.Pattern, _ = p.solutions(p.construct(template), &selection{})
		q.Pattern, q.Template = p.bindTripleTerms(q.Pattern, template), template.triples
	case p.accept("DESCRIBE"):
		q.Form = Describe
		p.describe()
	case p.is("WITH") && strings.HasPrefix(strings.TrimSpace(p.source[p.end():]), "{"):
		p.unexpected("SELECT")
	case slices.ContainsFunc([]string{"INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"}, p.is):
		p.refuse(p.start, "%s starts an update, not a query; run it with sprinkle update, or send it to a server as the parameter update", strings.ToUpper(p.text))
		panic(p.unsupported)
	default:
		p.unexpected("SELECT, ASK, CONSTRUCT or DESCRIBE")
	}
}

// construct reads the template, and returns the pattern of the WHERE clause.
func (p *parser) construct(template *block) Pattern {
	if p.is("{") {
		p.makesTriples = true
		p.triplesTemplate(template)
		p.makesTriples = false
		p.datasetClauses("FROM")
		return p.whereClause()
	}
	p.datasetClauses("FROM")
	if !p.accept("WHERE") {
		p.unexpected(`"{" or WHERE`)
	}
	braces := p.lexer
	p.triplesTemplate(template)
	p.lexer = braces
	return &BGP{Triples: p.triplesTemplate(p.newBlock())}
}

func (p *parser) describe() {
	q := p.query
	all := p.accept("*")
	for !all && (len(q.Targets) == 0 || p.kind == tokenVar || p.atIRI()) {
		q.Targets = append(q.Targets, p.varOrIRI())
	}
	p.datasetClauses("FROM")
	var where Pattern = &BGP{}
	if p.is("WHERE") || p.is("{") {
		where = p.whereClause()
	}
	q.Pattern, _ = p.solutions(where, &selection{})
	if all {
		for _, v := range p.visible(q.Pattern) {
			q.Targets = append(q.Targets, Node{Var: v})
		}
	}
}

func (p *parser) datasetClauses(keyword string) {
	for p.accept(keyword) {
		if p.query.Dataset == nil {
			p.query.Dataset = &Dataset{}
		}
		graphs := &p.query.Dataset.Default
		if p.accept("NAMED") {
			graphs = &p.query.Dataset.Named
		}
		p.countOperator()
		if name := p.iri(); !slices.Contains(*graphs, name) {
			*graphs = append(*graphs, name)
		}
	}
}

func (p *parser) whereClause() Pattern {
	p.accept("WHERE")
	return p.group()
}

// namespace returns the IRI that a prefix stands for.
func (p *parser) namespace(prefix string) (string, bool) {
	if iri, ok := p.query.Prefixes[prefix]; ok || p.strict {
		return iri, ok
	}
	if iri, ok := p.predeclared[prefix]; ok {
		return iri, true
	}
	switch prefix {
	case "rdf":
		return term.RDF, true
	case "rdfs":
		return term.RDFS, true
	case "owl":
		return term.OWL, true
	case "xsd":
		return term.XSD, true
	case "fn":
		return fnNamespace, true
	case "math":
		return MathNamespace, true
	case "afn":
		return ARQNamespace, true
	}
	if p.wellKnown != nil {
		return p.wellKnown(prefix)
	}
	return "", false
}
