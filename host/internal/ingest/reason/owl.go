package reason

// The OWL 2 RL/RDF rules that are not in these tables are in rdfs.go, lists.go, datatypes.go and contradictions.go.

// owlNames has OWL's names for the rules that it shares with RDFS.
var owlNames = map[string]string{
	"rdfs2": "prp-dom", "rdfs3": "prp-rng", "rdfs5": "scm-spo", "rdfs7": "prp-spo1", "rdfs9": "cax-sco", "rdfs11": "scm-sco",
}

const annotationProperties = `rdfs:label rdfs:comment rdfs:seeAlso rdfs:isDefinedBy owl:deprecated
	owl:versionInfo owl:priorVersion owl:backwardCompatibleWith owl:incompatibleWith`

var owlSchemaRules = []template{
	{name: "cls-thing", head: "owl:Thing a owl:Class"},
	{name: "cls-nothing1", head: "owl:Nothing a owl:Class"},
	{name: "prp-ap", head: declare(annotationProperties, "owl:AnnotationProperty")},
	{name: "dt-type1", head: declare(owlDatatypes, "rdfs:Datatype")},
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

// equivalenceRules give only what the subclasses and subproperties from owlSchemaRules do, so only proofs use them.
var equivalenceRules = []template{
	{name: "cax-eqc1", schema: "?c owl:equivalentClass ?d", body: "?x a ?c", head: "?x a ?d"},
	{name: "cax-eqc2", schema: "?c owl:equivalentClass ?d", body: "?x a ?d", head: "?x a ?c"},
	{name: "prp-eqp1", schema: "?p owl:equivalentProperty ?q", body: "?x ?p ?y", head: "?x ?q ?y"},
	{name: "prp-eqp2", schema: "?p owl:equivalentProperty ?q", body: "?x ?q ?y", head: "?x ?p ?y"},
}

// equalityRules are what the engine's cliques stand for. Their schema patterns match only the equalities that are applied.
var equalityRules = []template{
	{name: "eq-sym", schema: "?x owl:sameAs ?y", head: "?y owl:sameAs ?x"},
	{name: "eq-trans", schema: "?x owl:sameAs ?y, ?y owl:sameAs ?z", head: "?x owl:sameAs ?z"},
	{name: "eq-rep-s", schema: "?s owl:sameAs ?t", body: "?s ?p ?o", head: "?t ?p ?o"},
	{name: "eq-rep-p", schema: "?p owl:sameAs ?q", body: "?s ?p ?o", head: "?s ?q ?o"},
	{name: "eq-rep-o", schema: "?o owl:sameAs ?t", body: "?s ?p ?o", head: "?s ?p ?t"},
}
