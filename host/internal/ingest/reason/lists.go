package reason

import "github.com/sprinkledb/sprinkle/index"

// listTemplate is a template whose rules depend on the length of a list. The first variable of its schema owns the list.
type listTemplate struct {
	name, schema string
	method       method
	rules        func(v *names, owner index.ID, items []index.ID, add func(head pattern, body ...pattern))
}

const (
	ofIntersection = "?c owl:intersectionOf ?list..."
	ofUnion        = "?c owl:unionOf ?list..."
)

func (v *names) isA(member arg, class index.ID) pattern {
	return pattern{member, arg(v.lookup("rdf:type")), arg(class)}
}

// forEachItem makes the rules of a template that has one for each item of its list.
func forEachItem(rule func(v *names, owner, item index.ID) (head pattern, body []pattern)) func(*names, index.ID, []index.ID, func(pattern, ...pattern)) {
	return func(v *names, owner index.ID, items []index.ID, add func(pattern, ...pattern)) {
		for _, item := range items {
			head, body := rule(v, owner, item)
			add(head, body...)
		}
	}
}

var listAxioms = []listTemplate{
	{"scm-int", ofIntersection, byJoin, forEachItem(func(v *names, c, item index.ID) (pattern, []pattern) {
		return pattern{arg(c), arg(v.lookup("rdfs:subClassOf")), arg(item)}, nil
	})},
	{"scm-uni", ofUnion, byJoin, forEachItem(func(v *names, c, item index.ID) (pattern, []pattern) {
		return pattern{arg(item), arg(v.lookup("rdfs:subClassOf")), arg(c)}, nil
	})},
	{"cls-oo", "?c owl:oneOf ?list...", byJoin, forEachItem(func(v *names, c, item index.ID) (pattern, []pattern) {
		return v.isA(arg(item), c), nil
	})},
}

// listShortcuts give only what the subclasses from listAxioms do, so only proofs use them.
var listShortcuts = []listTemplate{
	{"cls-int2", ofIntersection, byJoin, forEachItem(func(v *names, c, item index.ID) (pattern, []pattern) {
		return v.isA(variable(0), item), []pattern{v.isA(variable(0), c)}
	})},
	{"cls-uni", ofUnion, byJoin, forEachItem(func(v *names, c, item index.ID) (pattern, []pattern) {
		return v.isA(variable(0), c), []pattern{v.isA(variable(0), item)}
	})},
}

var listRules = []listTemplate{
	{"cls-int1", ofIntersection, byJoin, func(v *names, c index.ID, classes []index.ID, add func(pattern, ...pattern)) {
		var body []pattern
		for _, class := range classes {
			body = append(body, v.isA(variable(0), class))
		}
		add(v.isA(variable(0), c), body...)
	}},
	{"prp-key", "?c owl:hasKey ?list...", byGroup, func(v *names, c index.ID, key []index.ID, add func(pattern, ...pattern)) {
		x := variable(0)
		body := []pattern{v.isA(x, c)}
		for i, p := range key {
			body = append(body, pattern{x, arg(p), variable(i + 1)})
		}
		add(pattern{x, arg(v.lookup("owl:sameAs")), x}, body...)
	}},
	// chainMethod has the last word on this one's method.
	{"prp-spo2", "?p owl:propertyChainAxiom ?list...", byClosure, func(_ *names, p index.ID, chain []index.ID, add func(pattern, ...pattern)) {
		var body []pattern
		for i, link := range chain {
			body = append(body, pattern{variable(i), arg(link), variable(i + 1)})
		}
		add(pattern{variable(0), arg(p), variable(len(body))}, body...)
	}},
}

// listConstraint forbids using two items of a list in the same way.
type listConstraint struct {
	name, schema, cause string
	use                 func(v *names, item index.ID) pattern
}

var listConstraints = []listConstraint{
	{"cax-adc", "?n a owl:AllDisjointClasses, ?n owl:members ?list...", inDisjointClasses,
		func(v *names, class index.ID) pattern { return v.isA(variable(0), class) }},
	{"prp-adp", "?n a owl:AllDisjointProperties, ?n owl:members ?list...", inDisjointProperties,
		func(_ *names, p index.ID) pattern { return pattern{variable(0), arg(p), variable(1)} }},
}

func (c listConstraint) eachPair(v *names, items []index.ID, f func(body []pattern)) {
	for i, later := range items {
		for _, earlier := range items[:i] {
			f([]pattern{c.use(v, earlier), c.use(v, later)})
		}
	}
}

func (e *engine) compileLists(templates []listTemplate) {
	for _, t := range templates {
		e.eachInstance(t.schema, func(in instance) {
			method := t.method
			if method.inBulk() {
				method = e.chainMethod(in.values[0], in.items)
			}
			t.rules(e.names, in.values[0], in.items, func(head pattern, body ...pattern) { e.addRule(method, head, body) })
		})
	}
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
