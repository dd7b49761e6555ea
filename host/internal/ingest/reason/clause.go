package reason

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// clause is a rule as a Tracer runs it, with one head and with its schema as part of its body.
type clause struct {
	name string
	// head is zero for a constraint, which has a cause instead.
	head  pattern
	cause string
	body  []pattern
	// The first schema patterns of the body are matched in the ontology, among stored triples.
	// The first given have no variables, and are known to match.
	schema, given int
	variables     int
	// cells are the triples of the list that the schema ends in, which all its clauses share.
	cells []index.Triple
	// cardinality is "0" or "1" if the first pattern's object must have that value.
	cardinality string
	// isEquality is set for equalityRules, whose schema is in the data.
	isEquality bool
	// makesEqual is set if the head's two ends must differ.
	makesEqual bool
}

// mustEqual is the predicate of a head that would make two literals the same. It is no fact, and no rule reads it.
const mustEqual = ^index.ID(0)

func newClause(name string, head pattern, body []pattern, schema int) *clause {
	c := &clause{name: name, head: head, body: body, schema: schema}
	for _, p := range body {
		c.variables = max(c.variables, int(-min(p.s, p.p, p.o)))
	}
	return c
}

func patternsOf(triples []index.Triple) []pattern {
	patterns := make([]pattern, len(triples))
	for i, t := range triples {
		patterns[i] = pattern{arg(t.S), arg(t.P), arg(t.O)}
	}
	return patterns
}

// evaluated gives a rule that is written for byGroup its second value, as the specification has it.
func (c *clause) evaluated(m method) *clause {
	if m != byGroup {
		return c
	}
	value, other := c.head.s, variable(c.variables)
	for _, p := range c.body {
		switch value {
		case p.s:
			c.body = append(c.body, pattern{other, p.p, p.o})
		case p.o:
			c.body = append(c.body, pattern{p.s, p.p, other})
		}
	}
	c.head.o, c.variables, c.makesEqual = other, c.variables+1, true
	return c
}

// parseClauses returns the regime's rules, less those that name a term which the dictionary lacks.
func (t *Tracer) parseClauses() (clauses []*clause) {
	// add passes each clause of some templates through finish.
	add := func(finish func(*clause), templates ...template) {
		for _, template := range templates {
			n := &notation{names: t.names}
			schema, body, heads := n.parse(template.schema), n.parse(template.body), n.parse(template.head)
			if n.absent {
				continue
			}
			if heads == nil {
				heads = []pattern{{}}
			}
			for _, head := range heads {
				c := newClause(template.name, head, slices.Concat(schema, body), len(schema)).evaluated(template.method)
				if i := slices.IndexFunc(n.variables, func(word string) bool { return word == "0" || word == "1" }); i >= 0 {
					c.cardinality = n.variables[i]
				}
				if t.Regime == OWLRL {
					c.name = cmp.Or(owlNames[c.name], c.name)
				}
				finish(c)
				clauses = append(clauses, c)
			}
		}
	}
	asWritten := func(*clause) {}
	ofSchema := func(c *clause) {
		if t.ontology != t {
			c.schema = len(c.body)
		}
	}
	if t.Regime == None {
		return nil
	}
	if t.Regime == OWLRL && t.isProving {
		add(asWritten, equivalenceRules...)
	}
	add(asWritten, hierarchyRules...)
	add(ofSchema, rdfsSchemaRules...)
	switch t.Regime {
	case RDFSFull:
		add(ofSchema, fullSchemaRules...)
		add(asWritten, resourceRules...)
	case OWLRL:
		add(asWritten, owlDataRules...)
		clauses = append(clauses, t.listClauses()...)
		add(ofSchema, owlSchemaRules...)
		add(func(c *clause) { c.isEquality = true }, equalityRules...)
		for _, constraint := range owlConstraints {
			add(func(c *clause) { c.cause = constraint.cause }, template{name: constraint.name, schema: constraint.schema, body: constraint.body})
		}
	}
	return clauses
}

// fitted is what a tracer has worked out from the schema. Its maps are keyed by topic.
type fitted struct {
	writers map[index.Triple][]*clause
	byEdge  map[index.Triple]*byEdge
	readers map[index.Triple]*readers
	// literal says which places may hold a literal, and assumed what Graph.HasLiterals said.
	literal map[place]bool
	assumed map[index.ID]bool
	// readDatatypes is nil until it is needed.
	readDatatypes  []index.ID
	schemaIsStored bool
}

func newFitted() *fitted {
	return &fitted{
		writers: map[index.Triple][]*clause{}, byEdge: map[index.Triple]*byEdge{}, readers: map[index.Triple]*readers{},
		literal: map[place]bool{}, assumed: map[index.ID]bool{},
	}
}

// readers is the clauses that can use the facts of a topic.
type readers struct {
	uses []use
	// isSchema is set if clauses are fitted to such facts, and joins if a use has other patterns to match.
	isSchema, joins bool
	// isList is set for axioms that have lists, and isCell for rdf:first and rdf:rest.
	isList, isCell bool
}

// use is a pattern of a clause's body.
type use struct {
	*clause
	at int
}

// topic returns a goal's predicate and, if that is rdf:type, its class.
func (t *Tracer) topic(goal index.Triple) index.Triple {
	if goal.P == t.typeID {
		return index.Triple{P: goal.P, O: goal.O}
	}
	return index.Triple{P: goal.P}
}

// writersOf returns the clauses that can give a goal.
func (t *Tracer) writersOf(goal index.Triple) []*clause {
	topic := t.topic(goal)
	writers, ok := t.writers[topic]
	if !ok {
		writers = t.fitWriters(topic, t.NamedClassesOnly)
		t.writers[topic] = writers
	}
	return writers
}

func (t *Tracer) fitWriters(topic index.Triple, byClass bool) (writers []*clause) {
	for _, c := range t.clauses {
		if c.cause == "" {
			writers = append(writers, t.fit(c, c.head, topic, byClass && topic.O != 0)...)
		}
	}
	return writers
}

func (t *Tracer) readersOf(fact index.Triple) *readers {
	topic := t.topic(fact)
	r := t.readers[topic]
	if r != nil {
		return r
	}
	is := func(id index.ID) func(string) bool { return func(name string) bool { return t.lookup(name) == id } }
	r = &readers{
		isList: slices.ContainsFunc(listPredicates[:], is(topic.P)) || topic.O != 0 && slices.ContainsFunc(listClasses[:], is(topic.O)),
		isCell: is(topic.P)("rdf:first") || is(topic.P)("rdf:rest"),
	}
	for _, c := range t.clauses {
		for at := c.given; at < len(c.body); at++ {
			switch {
			case at >= c.schema:
				for _, fitted := range t.fit(c, c.body[at], topic, false) {
					r.uses, r.joins = append(r.uses, use{fitted, at}), r.joins || len(fitted.body) > fitted.given+1
				}
			case t.schemaOf(c) == t && c.body[at].admits(topic):
				r.uses, r.isSchema = append(r.uses, use{c, at}), true
			}
		}
	}
	if uses := t.disjointUses(topic); len(uses) > 0 {
		r.uses, r.joins = append(r.uses, uses...), true
	}
	t.readers[topic] = r
	return r
}

// admits reports whether a pattern's terms agree with a goal.
func (p pattern) admits(goal index.Triple) bool {
	agree := func(a arg, id index.ID) bool { return a < 0 || id == 0 || a == arg(id) }
	return agree(p.p, goal.P) && agree(p.o, goal.O) && agree(p.s, goal.S)
}

// schemaOf returns the tracer in whose graph a clause's schema is matched.
func (t *Tracer) schemaOf(c *clause) *Tracer {
	if c.isEquality {
		return t
	}
	return t.ontology
}

// mostFitted is how many clauses one may become. Past it, as for the subclasses of a
// large class, it is quicker to start from the fact and to match the schema afterwards.
const mostFitted = 8

// fit returns what a clause becomes when one of its patterns is of a topic, and its schema is matched.
// No variable is left as a predicate if the schema binds it, nor with byClass as a class.
func (t *Tracer) fit(c *clause, p pattern, topic index.Triple, byClass bool) (fitted []*clause) {
	if !p.admits(topic) {
		return nil
	}
	values := make([]index.ID, c.variables)
	if !bind(p, topic, values) {
		return nil
	}
	add := func(values []index.ID, given int) {
		f := *c
		f.head, f.body, f.given = c.head.with(values), instance{values: values}.fill(c.body), given
		if !slices.Contains(f.body[given:], f.head) {
			fitted = append(fitted, &f)
		}
	}
	if c.given == c.schema {
		add(values, c.given)
		return fitted
	}
	needed := slices.ContainsFunc(c.body[c.schema:], func(p pattern) bool {
		p = p.with(values)
		return p.p < 0 || byClass && p.p == arg(t.typeID) && p.o < 0
	})
	matches := 0
	if !t.matchSchema(c, values, func(s *search) bool {
		add(s.values, c.schema)
		matches++
		return needed || matches <= mostFitted
	}) {
		fitted = nil
		add(values, 0)
	}
	return fitted
}
