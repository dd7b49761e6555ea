package reason

import "github.com/sprinkledb/sprinkle/index"

// The OWL 2 RL/RDF rules that are not in these tables are in rdfs.go (prp-dom,
// prp-rng, prp-spo1, cax-sco, scm-sco, scm-spo), equality.go (eq-sym, eq-trans,
// eq-rep) and contradictions.go. The equivalence rules of tables 5 and 7, cls-int2
// and cls-uni follow from the subclasses and subproperties that table 9 gives.

const annotationProperties = `rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy owl:deprecated
	owl:versionInfo owl:priorVersion owl:backwardCompatibleWith owl:incompatibleWith`

var owlSchemaRules = []template{
	{name: "cls-thing, cls-nothing1", head: "owl:Thing a owl:Class, owl:Nothing a owl:Class"},
	{name: "scm-cls", body: "?c a owl:Class",
		head: "?c rdfs:subClassOf ?c, ?c owl:equivalentClass ?c, ?c rdfs:subClassOf owl:Thing, owl:Nothing rdfs:subClassOf ?c"},
	{name: "scm-eqc1", body: "?c owl:equivalentClass ?d", head: "?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c"},
	{name: "scm-eqc2", body: "?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c", head: "?c owl:equivalentClass ?d"},
	{name: "scm-op", body: "?p a owl:ObjectProperty", head: "?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p"},
	{name: "scm-dp", body: "?p a owl:DatatypeProperty", head: "?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p"},
	{name: "scm-eqp1", body: "?p owl:equivalentProperty ?q", head: "?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p"},
	{name: "scm-eqp2", body: "?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p", head: "?p owl:equivalentProperty ?q"},
	{"scm-dom1", "", "?p rdfs:domain ?c, ?c rdfs:subClassOf ?d", "?p rdfs:domain ?d", byRising},
	{"scm-dom2", "", "?p rdfs:subPropertyOf ?q, ?q rdfs:domain ?c", "?p rdfs:domain ?c", bySinking},
	{"scm-rng1", "", "?p rdfs:range ?c, ?c rdfs:subClassOf ?d", "?p rdfs:range ?d", byRising},
	{"scm-rng2", "", "?p rdfs:subPropertyOf ?q, ?q rdfs:range ?c", "?p rdfs:range ?c", bySinking},
	{name: "scm-hv", head: "?c rdfs:subClassOf ?d",
		body: "?c owl:hasValue ?v, ?c owl:onProperty ?p, ?d owl:hasValue ?v, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q"},
	{name: "scm-svf1", head: "?c rdfs:subClassOf ?d",
		body: "?c owl:someValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:someValuesFrom ?z, ?d owl:onProperty ?p, ?y rdfs:subClassOf ?z"},
	{name: "scm-svf2", head: "?c rdfs:subClassOf ?d",
		body: "?c owl:someValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:someValuesFrom ?y, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q"},
	{name: "scm-avf1", head: "?c rdfs:subClassOf ?d",
		body: "?c owl:allValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:allValuesFrom ?z, ?d owl:onProperty ?p, ?y rdfs:subClassOf ?z"},
	{name: "scm-avf2", head: "?d rdfs:subClassOf ?c",
		body: "?c owl:allValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:allValuesFrom ?y, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q"},
}

// A rule evaluated byGroup is written with one of its two values, which is both ends of its head.
var owlDataRules = []template{
	{"prp-fp", "?p a owl:FunctionalProperty", "?x ?p ?y", "?y owl:sameAs ?y", byGroup},
	{"prp-ifp", "?p a owl:InverseFunctionalProperty", "?x ?p ?y", "?x owl:sameAs ?x", byGroup},
	{"prp-symp", "?p a owl:SymmetricProperty", "?x ?p ?y", "?y ?p ?x", byJoin},
	{"prp-trp", "?p a owl:TransitiveProperty", "?x ?p ?y, ?y ?p ?z", "?x ?p ?z", byClosure},
	{"prp-inv1", "?p owl:inverseOf ?q", "?x ?p ?y", "?y ?q ?x", byJoin},
	{"prp-inv2", "?p owl:inverseOf ?q", "?x ?q ?y", "?y ?p ?x", byJoin},
	{"cls-svf1", "?r owl:someValuesFrom ?c, ?r owl:onProperty ?p", "?x ?p ?y, ?y a ?c", "?x a ?r", byJoin},
	{"cls-svf2", "?r owl:someValuesFrom owl:Thing, ?r owl:onProperty ?p", "?x ?p ?y", "?x a ?r", byJoin},
	{"cls-avf", "?r owl:allValuesFrom ?c, ?r owl:onProperty ?p", "?x a ?r, ?x ?p ?y", "?y a ?c", byJoin},
	{"cls-hv1", "?r owl:hasValue ?v, ?r owl:onProperty ?p", "?x a ?r", "?x ?p ?v", byJoin},
	{"cls-hv2", "?r owl:hasValue ?v, ?r owl:onProperty ?p", "?x ?p ?v", "?x a ?r", byJoin},
	{"cls-maxc2", "?r owl:maxCardinality 1, ?r owl:onProperty ?p", "?x a ?r, ?x ?p ?y", "?y owl:sameAs ?y", byGroup},
	{"cls-maxqc3", "?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass ?c",
		"?x a ?r, ?x ?p ?y, ?y a ?c", "?y owl:sameAs ?y", byGroup},
	{"cls-maxqc4", "?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass owl:Thing",
		"?x a ?r, ?x ?p ?y", "?y owl:sameAs ?y", byGroup},
}

// compileListAxioms adds scm-int, scm-uni and cls-oo.
func (e *engine) compileListAxioms() {
	subClassOf := e.term("rdfs:subClassOf")
	e.eachInstance("?c owl:intersectionOf ?list...", func(in instance) {
		for _, item := range in.items {
			e.addFact(in.value("?c"), subClassOf, item, in.because...)
		}
	})
	e.eachInstance("?c owl:unionOf ?list...", func(in instance) {
		for _, item := range in.items {
			e.addFact(item, subClassOf, in.value("?c"), in.because...)
		}
	})
	e.eachInstance("?c owl:oneOf ?list...", func(in instance) {
		for _, item := range in.items {
			e.addFact(item, e.typeID, in.value("?c"), in.because...)
		}
	})
}

// compileListRules adds cls-int1, prp-key and prp-spo2.
func (e *engine) compileListRules() {
	x := variable(0)
	e.eachInstance("?c owl:intersectionOf ?list...", func(in instance) {
		var body []pattern
		for _, class := range in.items {
			body = append(body, e.isA(x, class))
		}
		e.addRule(byJoin, e.isA(x, in.value("?c")), body, in.because...)
	})
	e.eachInstance("?c owl:hasKey ?list...", func(in instance) {
		body := []pattern{e.isA(x, in.value("?c"))}
		for i, p := range in.items {
			body = append(body, pattern{x, arg(p), variable(i + 1)})
		}
		e.addRule(byGroup, pattern{x, arg(e.term("owl:sameAs")), x}, body, in.because...)
	})
	e.eachInstance("?p owl:propertyChainAxiom ?list...", func(in instance) {
		var body []pattern
		for i, p := range in.items {
			body = append(body, pattern{variable(i), arg(p), variable(i + 1)})
		}
		p := in.value("?p")
		e.addRule(e.chainMethod(p, in.items), pattern{x, arg(p), variable(len(body))}, body, in.because...)
	})
}

// chainMethod recognises the chains that would otherwise find each pair many times.
func (e *engine) chainMethod(head index.ID, chain []index.ID) method {
	if len(chain) != 2 {
		return byJoin
	}
	head, first, second := e.equal.find(head), e.equal.find(chain[0]), e.equal.find(chain[1])
	transitive := &e.schema.class(e.term("owl:TransitiveProperty")).members
	switch {
	case first == head && second == head:
		return byClosure
	case first == head && transitive.has(second):
		return byRising
	case second == head && transitive.has(first):
		return bySinking
	}
	return byJoin
}
