package reason

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// The rule tables, a line each, applied to generalised triples until nothing
// changes. A line with {...} stands for one rule for each length of list: the
// braces repeat for i from 1 to n, with j = i+1 and m = n+1. "X != Y" holds of
// different terms, "X ~ Y" of terms that are not both literals, and "X <> Y" of different literals.

const rdfsTable = `
rdfs2  ?p rdfs:domain ?c, ?x ?p ?y => ?x a ?c
rdfs3  ?p rdfs:range ?c, ?x ?p ?y => ?y a ?c
rdfs5  ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?r => ?p rdfs:subPropertyOf ?r
rdfs7  ?p rdfs:subPropertyOf ?q, ?x ?p ?y => ?x ?q ?y
rdfs9  ?c rdfs:subClassOf ?d, ?x a ?c => ?x a ?d
rdfs11 ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?e => ?c rdfs:subClassOf ?e
`

const fullTable = rdfsTable + `
rdfD2  ?x ?p ?y => ?p a rdf:Property
rdfs4a ?x ?p ?y => ?x a rdfs:Resource
rdfs4b ?x ?p ?y => ?y a rdfs:Resource
rdfs6  ?p a rdf:Property => ?p rdfs:subPropertyOf ?p
rdfs8  ?c a rdfs:Class => ?c rdfs:subClassOf rdfs:Resource
rdfs10 ?c a rdfs:Class => ?c rdfs:subClassOf ?c
rdfs12 ?p a rdfs:ContainerMembershipProperty => ?p rdfs:subPropertyOf rdfs:member
rdfs13 ?d a rdfs:Datatype => ?d rdfs:subClassOf rdfs:Literal
cmp    => rdf:_1 a rdfs:ContainerMembershipProperty, rdf:_1 rdfs:domain rdfs:Resource, rdf:_1 rdfs:range rdfs:Resource
`

const owlTable = rdfsTable + `
eq-sym     ?x owl:sameAs ?y, ?x ~ ?y => ?y owl:sameAs ?x
eq-trans   ?x owl:sameAs ?y, ?x ~ ?y, ?y owl:sameAs ?z, ?y ~ ?z => ?x owl:sameAs ?z
eq-rep-s   ?s owl:sameAs ?t, ?s ~ ?t, ?s ?p ?o => ?t ?p ?o
eq-rep-p   ?p owl:sameAs ?q, ?p ~ ?q, ?s ?p ?o => ?s ?q ?o
eq-rep-o   ?o owl:sameAs ?t, ?o ~ ?t, ?s ?p ?o => ?s ?p ?t
eq-diff1   ?x owl:differentFrom ?x => false
eq-diff2   ?d a owl:AllDifferent, ?d owl:members ?l, ?l rdf:first ?x, ?l rdf:rest ?k, ?k rdf:first ?x => false
eq-diff3   ?d a owl:AllDifferent, ?d owl:distinctMembers ?l, ?l rdf:first ?x, ?l rdf:rest ?k, ?k rdf:first ?x => false
prp-fp     ?p a owl:FunctionalProperty, ?x ?p ?y, ?x ?p ?z, ?y != ?z => ?y equals ?z
prp-ifp    ?p a owl:InverseFunctionalProperty, ?x ?p ?z, ?y ?p ?z, ?x != ?y => ?x equals ?y
prp-irp    ?p a owl:IrreflexiveProperty, ?x ?p ?x => false
prp-symp   ?p a owl:SymmetricProperty, ?x ?p ?y => ?y ?p ?x
prp-asyp   ?p a owl:AsymmetricProperty, ?x ?p ?y, ?y ?p ?x => false
prp-trp    ?p a owl:TransitiveProperty, ?x ?p ?y, ?y ?p ?z => ?x ?p ?z
prp-spo2   ?p owl:propertyChainAxiom LIST {, ?ui ?ei ?uj} => ?u1 ?p ?um
prp-eqp1   ?p owl:equivalentProperty ?q, ?x ?p ?y => ?x ?q ?y
prp-eqp2   ?p owl:equivalentProperty ?q, ?x ?q ?y => ?x ?p ?y
prp-pdw    ?p owl:propertyDisjointWith ?q, ?x ?p ?y, ?x ?q ?y => false
prp-adp    ?d a owl:AllDisjointProperties, ?d owl:members ?l, ?l rdf:first ?p, ?l rdf:rest ?k, ?k rdf:first ?q, ?x ?p ?y, ?x ?q ?y => false
prp-inv1   ?p owl:inverseOf ?q, ?x ?p ?y => ?y ?q ?x
prp-inv2   ?p owl:inverseOf ?q, ?x ?q ?y => ?y ?p ?x
prp-key    ?c owl:hasKey LIST, ?x a ?c, ?y a ?c, ?x != ?y {, ?x ?ei ?zi, ?y ?ei ?zi} => ?x equals ?y
prp-npa1   ?n owl:sourceIndividual ?x, ?n owl:assertionProperty ?p, ?n owl:targetIndividual ?y, ?x ?p ?y => false
prp-npa2   ?n owl:sourceIndividual ?x, ?n owl:assertionProperty ?p, ?n owl:targetValue ?y, ?x ?p ?y => false
cls-thing  => owl:Thing a owl:Class
cls-nothing1 => owl:Nothing a owl:Class
cls-nothing2 ?x a owl:Nothing => false
cls-int1   ?c owl:intersectionOf LIST {, ?x a ?ei} => ?x a ?c
cls-int2   ?c owl:intersectionOf LIST, ?x a ?c => {, ?x a ?ei}
cls-uni    ?c owl:unionOf LIST, ?x a ?e1 => ?x a ?c
cls-uni    ?c owl:unionOf LIST, ?x a ?en => ?x a ?c
cls-com    ?c owl:complementOf ?d, ?x a ?c, ?x a ?d => false
cls-svf1   ?r owl:someValuesFrom ?c, ?r owl:onProperty ?p, ?x ?p ?y, ?y a ?c => ?x a ?r
cls-svf2   ?r owl:someValuesFrom owl:Thing, ?r owl:onProperty ?p, ?x ?p ?y => ?x a ?r
cls-avf    ?r owl:allValuesFrom ?c, ?r owl:onProperty ?p, ?x a ?r, ?x ?p ?y => ?y a ?c
cls-hv1    ?r owl:hasValue ?y, ?r owl:onProperty ?p, ?x a ?r => ?x ?p ?y
cls-hv2    ?r owl:hasValue ?y, ?r owl:onProperty ?p, ?x ?p ?y => ?x a ?r
cls-maxc1  ?r owl:maxCardinality 0, ?r owl:onProperty ?p, ?x a ?r, ?x ?p ?y => false
cls-maxc2  ?r owl:maxCardinality 1, ?r owl:onProperty ?p, ?x a ?r, ?x ?p ?y, ?x ?p ?z, ?y != ?z => ?y equals ?z
cls-maxqc1 ?r owl:maxQualifiedCardinality 0, ?r owl:onProperty ?p, ?r owl:onClass ?c, ?x a ?r, ?x ?p ?y, ?y a ?c => false
cls-maxqc2 ?r owl:maxQualifiedCardinality 0, ?r owl:onProperty ?p, ?r owl:onClass owl:Thing, ?x a ?r, ?x ?p ?y => false
cls-maxqc3 ?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass ?c, ?x a ?r, ?x ?p ?y, ?y a ?c, ?x ?p ?z, ?z a ?c, ?y != ?z => ?y equals ?z
cls-maxqc4 ?r owl:maxQualifiedCardinality 1, ?r owl:onProperty ?p, ?r owl:onClass owl:Thing, ?x a ?r, ?x ?p ?y, ?x ?p ?z, ?y != ?z => ?y equals ?z
cls-oo     ?c owl:oneOf LIST => {, ?ei a ?c}
cax-eqc1   ?c owl:equivalentClass ?d, ?x a ?c => ?x a ?d
cax-eqc2   ?c owl:equivalentClass ?d, ?x a ?d => ?x a ?c
cax-dw     ?c owl:disjointWith ?d, ?x a ?c, ?x a ?d => false
cax-adc    ?n a owl:AllDisjointClasses, ?n owl:members ?l, ?l rdf:first ?c, ?l rdf:rest ?k, ?k rdf:first ?d, ?x a ?c, ?x a ?d => false
scm-cls    ?c a owl:Class => ?c rdfs:subClassOf ?c, ?c owl:equivalentClass ?c, ?c rdfs:subClassOf owl:Thing, owl:Nothing rdfs:subClassOf ?c
scm-eqc1   ?c owl:equivalentClass ?d => ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c
scm-eqc2   ?c rdfs:subClassOf ?d, ?d rdfs:subClassOf ?c => ?c owl:equivalentClass ?d
scm-op     ?p a owl:ObjectProperty => ?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p
scm-dp     ?p a owl:DatatypeProperty => ?p rdfs:subPropertyOf ?p, ?p owl:equivalentProperty ?p
scm-eqp1   ?p owl:equivalentProperty ?q => ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p
scm-eqp2   ?p rdfs:subPropertyOf ?q, ?q rdfs:subPropertyOf ?p => ?p owl:equivalentProperty ?q
scm-dom1   ?p rdfs:domain ?c, ?c rdfs:subClassOf ?d => ?p rdfs:domain ?d
scm-dom2   ?q rdfs:domain ?c, ?p rdfs:subPropertyOf ?q => ?p rdfs:domain ?c
scm-rng1   ?p rdfs:range ?c, ?c rdfs:subClassOf ?d => ?p rdfs:range ?d
scm-rng2   ?q rdfs:range ?c, ?p rdfs:subPropertyOf ?q => ?p rdfs:range ?c
scm-hv     ?c owl:hasValue ?v, ?c owl:onProperty ?p, ?d owl:hasValue ?v, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q => ?c rdfs:subClassOf ?d
scm-svf1   ?c owl:someValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:someValuesFrom ?z, ?d owl:onProperty ?p, ?y rdfs:subClassOf ?z => ?c rdfs:subClassOf ?d
scm-svf2   ?c owl:someValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:someValuesFrom ?y, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q => ?c rdfs:subClassOf ?d
scm-avf1   ?c owl:allValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:allValuesFrom ?z, ?d owl:onProperty ?p, ?y rdfs:subClassOf ?z => ?c rdfs:subClassOf ?d
scm-avf2   ?c owl:allValuesFrom ?y, ?c owl:onProperty ?p, ?d owl:allValuesFrom ?y, ?d owl:onProperty ?q, ?p rdfs:subPropertyOf ?q => ?d rdfs:subClassOf ?c
scm-int    ?c owl:intersectionOf LIST => {, ?c rdfs:subClassOf ?ei}
scm-uni    ?c owl:unionOf LIST => {, ?ei rdfs:subClassOf ?c}
dt-type2   => "x" a xsd:string, "x" a rdf:PlainLiteral, "x" a rdfs:Literal
dt-type2   => "y" a xsd:string, "y" a rdf:PlainLiteral, "y" a rdfs:Literal
dt-diff    ?x equals ?y, ?x <> ?y => false
dt-diff    ?r owl:sameAs ?x, ?r ~ ?x, ?r owl:sameAs ?y, ?x <> ?y => false
equals     ?x equals ?y, ?x ~ ?y => ?x owl:sameAs ?y
`

// naiveTable returns the lines of a regime's table, with its axioms. It knows
// the datatypes of the literals "x", "y", 0 and 1, and of no others.
func naiveTable(regime Regime) []string {
	each := func(format, names string) (lines string) {
		for name := range strings.FieldsSeq(names) {
			lines += fmt.Sprintf(format+"\n", name)
		}
		return lines
	}
	table := rdfsTable
	switch regime {
	case RDFSFull:
		table = fullTable + "axioms => " + strings.ReplaceAll(rdfsAxioms, "\n", " ") + "\n" + each("rdfs1 => %s a rdfs:Datatype", checkedDatatypes)
	case OWLRL:
		const both = `rdfs:Literal xsd:decimal xsd:integer xsd:long xsd:int xsd:short xsd:byte xsd:nonNegativeInteger
			xsd:unsignedLong xsd:unsignedInt xsd:unsignedShort xsd:unsignedByte`
		table = owlTable + each("prp-ap => %s a owl:AnnotationProperty", annotationProperties) +
			each("dt-type1 => %s a rdfs:Datatype", owlDatatypes) +
			each("dt-type2 => 0 a %s", both+" xsd:nonPositiveInteger") + each("dt-type2 => 1 a %s", both+" xsd:positiveInteger")
	}
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(table)) {
		if !strings.Contains(line, "LIST") {
			lines = append(lines, line)
			continue
		}
		for n := 1; n <= 3; n++ {
			lines = append(lines, forListOf(n, line))
		}
	}
	return lines
}

func forListOf(n int, line string) string {
	line = strings.Replace(line, "LIST", "?l1 {, ?li rdf:first ?ei, ?li rdf:rest ?lj}", 1)
	for strings.Contains(line, "{") {
		before, rest, _ := strings.Cut(line, "{")
		repeated, after, _ := strings.Cut(rest, "}")
		for i := 1; i <= n; i++ {
			for _, v := range []string{"?l", "?e", "?u", "?z"} {
				repeated = strings.NewReplacer(v+"i", v+"<i>", v+"j", v+"<j>").Replace(repeated)
			}
			before += strings.NewReplacer("<i>", fmt.Sprint(i), "<j>", fmt.Sprint(i+1)).Replace(repeated)
		}
		line = before + after
	}
	return strings.NewReplacer(fmt.Sprint("?l", n+1), "rdf:nil", "?um", fmt.Sprint("?u", n+1), "?en", fmt.Sprint("?e", n)).Replace(line)
}

// Words of the tables that are not terms get IDs above any fixture's.
const (
	isOther = 1<<20 + iota
	isMergeable
	isOtherLiteral
	equals
	falsehood
)

// naiveRule has a term's ID for each constant, and a negative number for each variable.
type naiveRule struct {
	name       string
	body, head [][3]int
}

// naiveRules leaves out the rules that name a term which the fixture lacks.
func (f *fixture) naiveRules(table []string) []naiveRule {
	ids := map[string]int{"!=": isOther, "~": isMergeable, "<>": isOtherLiteral, "equals": equals, "false": falsehood, "a": int(f.id(word("rdf:type")))}
	var rules []naiveRule
	for _, line := range table {
		var variables []string
		absent := false
		parse := func(text string) (patterns [][3]int) {
			for part := range strings.SplitSeq(strings.Replace(text, "false", "false false false", 1), ",") {
				var p [3]int
				for i, w := range strings.Fields(part) {
					if w[0] == '?' {
						if !slices.Contains(variables, w) {
							variables = append(variables, w)
						}
						p[i] = -1 - slices.Index(variables, w)
						continue
					}
					if _, ok := ids[w]; !ok {
						ids[w] = int(f.id(word(w)))
					}
					p[i], absent = ids[w], absent || ids[w] == 0
				}
				if p != [3]int{} {
					patterns = append(patterns, p)
				}
			}
			return patterns
		}
		name, line, _ := strings.Cut(line, " ")
		body, head, _ := strings.Cut(line, "=>")
		if r := (naiveRule{name, parse(body), parse(head)}); !absent {
			rules = append(rules, r)
		}
	}
	return rules
}

// word returns the term for a word of a table or of a random graph.
func word(w string) rdf.Term {
	switch w[0] {
	case ':':
		return rdf.IRI("http://e/" + w[1:])
	case '_':
		return rdf.Blank(w[2:])
	case '"':
		return rdf.Literal(strings.Trim(w, `"`))
	case '0', '1':
		return rdf.TypedLiteral(w, expand("xsd:nonNegativeInteger"))
	}
	return rdf.IRI(expand(w))
}

// naive is a set of generalised triples.
type naive struct {
	*fixture
	has         map[[3]int]bool
	all         [][3]int
	byPredicate map[int][][3]int
	// conclude takes the heads of rules.
	conclude func([3]int)
}

func (n *naive) add(t [3]int) {
	if !n.has[t] {
		n.has[t], n.byPredicate[t[1]] = true, append(n.byPredicate[t[1]], t)
		if t[1] < isOther {
			n.all = append(n.all, t)
		}
	}
}

func bound(p [3]int, values *[16]int) [3]int {
	for i, a := range p {
		if a < 0 && values[-1-a] != 0 {
			p[i] = values[-1-a]
		}
	}
	return p
}

func (n *naive) apply(r naiveRule, done int, values [16]int) {
	if done == len(r.body) {
		for _, head := range r.head {
			n.conclude(bound(head, &values))
		}
		return
	}
	p := bound(r.body[done], &values)
	if min(p[0], p[1], p[2]) > 0 {
		literals := n.dict.Kind(index.ID(p[0])).IsLiteral() && n.dict.Kind(index.ID(p[2])).IsLiteral()
		if n.has[p] || p[1] == isMergeable && !literals || p[0] != p[2] && (p[1] == isOther || p[1] == isOtherLiteral && literals) {
			n.apply(r, done+1, values)
		}
		return
	}
	candidates := n.all
	if p[1] > 0 {
		candidates = n.byPredicate[p[1]]
	}
	for _, t := range candidates {
		if p[0] > 0 && p[0] != t[0] || p[2] > 0 && p[2] != t[2] {
			continue
		}
		next := values
		for i, a := range p {
			if a < 0 {
				next[-1-a] = t[i]
			}
		}
		if bound(p, &next) == t {
			n.apply(r, done+1, next)
		}
	}
}

// naiveClosure returns the RDF triples that follow from some and are not among
// them, and whether false does. It gives up, with ok false, on a large closure.
func (f *fixture) naiveClosure(rules []naiveRule, given []index.Triple) (inferred Triples, contradictory, ok bool) {
	const most = 1200
	n := f.newNaive(given...)
	n.conclude = n.add
	asserted := len(n.all)
	for size := -1; size < len(n.has); {
		size = len(n.has)
		for _, r := range rules {
			if n.apply(r, 0, [16]int{}); len(n.has) > most {
				return nil, false, false
			}
		}
	}
	inferred = Triples{}
	for _, t := range n.all[asserted:] {
		if t := (index.Triple{S: index.ID(t[0]), P: index.ID(t[1]), O: index.ID(t[2])}); f.isRDF(t) {
			inferred[t.P] = append(inferred[t.P], index.Pair(t.S, t.O))
		}
	}
	return normalised(inferred), len(n.byPredicate[falsehood]) > 0, true
}
