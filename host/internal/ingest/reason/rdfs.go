package reason

import (
	"bytes"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

var rdfsSchemaRules = []template{
	{"rdfs5", "", "?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?r", "?p rdfs:subPropertyOf ?r", byClosure},
	{"rdfs11", "", "?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?e", "?c rdfs:subClassOf ?e", byClosure},
}

// The engine does not compile hierarchyRules and resourceRules as they stand: see compileHierarchies and compileResources.
var (
	hierarchyRules = []template{
		{name: "rdfs9", schema: "?c rdfs:subClassOf ?d", body: "?x a ?c", head: "?x a ?d"},
		{name: "rdfs7", schema: "?p rdfs:subPropertyOf ?q", body: "?x ?p ?y", head: "?x ?q ?y"},
		{name: "rdfs2", schema: "?p rdfs:domain ?c", body: "?x ?p ?y", head: "?x a ?c"},
		{name: "rdfs3", schema: "?p rdfs:range ?c", body: "?x ?p ?y", head: "?y a ?c"},
	}
	resourceRules = []template{
		{name: "rdfD2", body: "?x ?p ?y", head: "?p a rdf:Property"},
		{name: "rdfs4a", body: "?x ?p ?y", head: "?x a rdfs:Resource"},
		{name: "rdfs4b", body: "?x ?p ?y", head: "?y a rdfs:Resource"},
	}
)

var fullSchemaRules = []template{
	{name: "axiom", head: rdfsAxioms},
	{name: "rdfs1", head: declare(checkedDatatypes, "rdfs:Datatype")},
	{name: "rdfs6", body: "?p a rdf:Property", head: "?p rdfs:subPropertyOf ?p"},
	{name: "rdfs8", body: "?c a rdfs:Class", head: "?c rdfs:subClassOf rdfs:Resource"},
	{name: "rdfs10", body: "?c a rdfs:Class", head: "?c rdfs:subClassOf ?c"},
	{name: "rdfs12", body: "?p a rdfs:ContainerMembershipProperty", head: "?p rdfs:subPropertyOf rdfs:member"},
	{name: "rdfs13", body: "?d a rdfs:Datatype", head: "?d rdfs:subClassOf rdfs:Literal"},
}

// rdfsAxioms is the axiomatic triples of RDF and RDFS, less those that follow
// from the others and those about rdf:_1, rdf:_2 and so on.
const rdfsAxioms = `
	rdf:type rdfs:domain rdfs:Resource , rdf:type rdfs:range rdfs:Class ,
	rdf:subject rdfs:domain rdf:Statement , rdf:subject rdfs:range rdfs:Resource ,
	rdf:predicate rdfs:domain rdf:Statement , rdf:predicate rdfs:range rdfs:Resource ,
	rdf:object rdfs:domain rdf:Statement , rdf:object rdfs:range rdfs:Resource ,
	rdf:first rdfs:domain rdf:List , rdf:first rdfs:range rdfs:Resource ,
	rdf:rest rdfs:domain rdf:List , rdf:rest rdfs:range rdf:List ,
	rdf:value rdfs:domain rdfs:Resource , rdf:value rdfs:range rdfs:Resource ,
	rdfs:domain rdfs:domain rdf:Property , rdfs:domain rdfs:range rdfs:Class ,
	rdfs:range rdfs:domain rdf:Property , rdfs:range rdfs:range rdfs:Class ,
	rdfs:subPropertyOf rdfs:domain rdf:Property , rdfs:subPropertyOf rdfs:range rdf:Property ,
	rdfs:subClassOf rdfs:domain rdfs:Class , rdfs:subClassOf rdfs:range rdfs:Class ,
	rdfs:member rdfs:domain rdfs:Resource , rdfs:member rdfs:range rdfs:Resource ,
	rdfs:seeAlso rdfs:domain rdfs:Resource , rdfs:seeAlso rdfs:range rdfs:Resource ,
	rdfs:isDefinedBy rdfs:domain rdfs:Resource , rdfs:isDefinedBy rdfs:range rdfs:Resource ,
	rdfs:comment rdfs:domain rdfs:Resource , rdfs:comment rdfs:range rdfs:Literal ,
	rdfs:label rdfs:domain rdfs:Resource , rdfs:label rdfs:range rdfs:Literal ,
	rdf:nil a rdf:List ,
	rdf:Alt rdfs:subClassOf rdfs:Container , rdf:Bag rdfs:subClassOf rdfs:Container , rdf:Seq rdfs:subClassOf rdfs:Container ,
	rdfs:ContainerMembershipProperty rdfs:subClassOf rdf:Property ,
	rdfs:isDefinedBy rdfs:subPropertyOf rdfs:seeAlso ,
	rdfs:Datatype rdfs:subClassOf rdfs:Class`

// compileSchemaRules adds the rules that hold whatever the schema, and that derive more of it.
func (e *engine) compileSchemaRules() {
	e.compile(rdfsSchemaRules)
	switch e.regime {
	case RDFSFull:
		e.compile(fullSchemaRules)
		e.declareContainerProperties()
	case OWLRL:
		e.compile(owlSchemaRules)
		e.compileLists(listAxioms)
	}
}

// compileDataRules adds the rules that the schema gives.
func (e *engine) compileDataRules() {
	e.compileHierarchies()
	switch e.regime {
	case RDFSFull:
		e.compileResources()
	case OWLRL:
		e.compile(owlDataRules)
		e.compileLists(listRules)
		e.fillDatatypes()
	}
}

// declare returns the patterns that make each of some prefixed names a member of a class.
func declare(names, class string) string {
	return strings.Join(strings.Fields(names), " a "+class+",") + " a " + class
}

const containerPrefix = "<" + term.RDF + "_"

// isContainerProperty reports whether a key is that of rdf:_1, rdf:_2 or the like.
func isContainerProperty(key []byte) bool {
	n, ok := bytes.CutPrefix(key, []byte(containerPrefix))
	return ok && len(n) > 0 && n[0] != '0' && len(bytes.Trim(n, "0123456789")) == 0
}

// containerAxioms returns the axioms of an rdf:_n.
func (v *names) containerAxioms(id index.ID) [3]index.Triple {
	return [...]index.Triple{
		{S: id, P: v.lookup("rdf:type"), O: v.lookup("rdfs:ContainerMembershipProperty")},
		{S: id, P: v.lookup("rdfs:domain"), O: v.lookup("rdfs:Resource")},
		{S: id, P: v.lookup("rdfs:range"), O: v.lookup("rdfs:Resource")},
	}
}

// declareContainerProperties adds the axioms of each rdf:_n that the triples mention.
func (e *engine) declareContainerProperties() {
	for ids := e.withPrefix([]byte(containerPrefix)); ids.Lo < ids.Hi; ids.Lo++ {
		if isContainerProperty(e.dict.AppendKey(nil, ids.Lo)) {
			for _, t := range e.containerAxioms(ids.Lo) {
				e.addFact(t.S, t.P, t.O)
			}
		}
	}
}

// compileResources adds rdfD2, rdfs4a and rdfs4b for each predicate in use.
func (e *engine) compileResources() {
	x, y := variable(0), variable(1)
	for _, t := range inOrder(e.relations) {
		if t.size > 0 {
			e.addFact(t.id, e.typeID, e.term("rdf:Property"))
			for _, end := range [...]arg{x, y} {
				e.addRule(byJoin, e.isA(end, e.term("rdfs:Resource")), []pattern{{x, arg(t.id), y}})
			}
		}
	}
}

// compileHierarchies adds rdfs2, rdfs3, rdfs7 and rdfs9. Facts climb a hierarchy
// a step at a time, so there is no rule for an edge that others imply.
func (e *engine) compileHierarchies() {
	x, y := variable(0), variable(1)
	subClassOf, subPropertyOf := e.schemaRelation("rdfs:subClassOf"), e.schemaRelation("rdfs:subPropertyOf")
	classes := e.hierarchyOf(subClassOf, e.pairsOfLeaders(subClassOf))
	classes.reduction(func(c, d index.ID) {
		e.addRule(byJoin, e.isA(x, d), []pattern{e.isA(x, c)})
	})
	properties := e.hierarchyOf(subPropertyOf, e.pairsOfLeaders(subPropertyOf))
	properties.reduction(func(p, q index.ID) {
		e.addRule(byJoin, pattern{x, arg(q), y}, []pattern{{x, arg(p), y}})
	})
	for i, name := range [...]string{"rdfs:domain", "rdfs:range"} {
		t := e.schemaRelation(name)
		for p, given := range byKey(e.pairsOfLeaders(t)) {
			var supers []index.ID
			if c := properties.component(p); c >= 0 {
				supers = properties.components[c].direct
			}
			_, least := classes.cover(given)
			for _, c := range least {
				if !slices.ContainsFunc(supers, func(q index.ID) bool { return t.has(q, c) }) {
					e.addRule(byJoin, e.isA(variable(i), c), []pattern{{x, arg(p), y}})
				}
			}
		}
	}
}

// pairsOfLeaders returns a run of a relation's pairs with each term replaced by its leader.
func (e *engine) pairsOfLeaders(t *table) []uint64 {
	if e.equal.leader == nil {
		return e.union(t.runs...)
	}
	pairs := e.concat(t.runs)
	for i, pair := range pairs {
		pairs[i] = e.equal.leaders(pair)
	}
	return e.sort(pairs)
}
