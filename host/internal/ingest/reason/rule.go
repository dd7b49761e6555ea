package reason

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// An arg is a term's ID, or if negative a variable.
type arg int64

func variable(n int) arg { return arg(-1 - n) }

// pattern is a triple with variables. The engine runs only those whose predicate is a term.
type pattern struct{ s, p, o arg }

// with puts values in place of a pattern's variables. A variable stays if its value is 0 or missing.
func (p pattern) with(values []index.ID) pattern {
	for _, a := range [...]*arg{&p.s, &p.p, &p.o} {
		if v := int(-1 - *a); v >= 0 && v < len(values) && values[v] != 0 {
			*a = arg(values[v])
		}
	}
	return p
}

// triple has 0 in place of each variable.
func (p pattern) triple() index.Triple {
	return index.Triple{S: index.ID(max(p.s, 0)), P: index.ID(max(p.p, 0)), O: index.ID(max(p.o, 0))}
}

// atom is a pattern as it is matched: s and o are positions in a rule's
// bindings. An atom on a class has o equal to s.
type atom struct {
	table *table
	s, o  int
}

// method is how a rule is evaluated.
type method uint8

const (
	byJoin         method = iota
	byCopy                // h(x) if b(x), or h(x, y) if b(x, y)
	byFlip                // h(y, x) if b(x, y)
	byProjection          // h(x) or h(y) if b(x, y), and perhaps c(y)
	byIntersection        // h(x) if b(x), c(x) and so on
	byGroup               // the values of the head's subject that agree on all other variables are equal
	byClosure             // h(x, z) if h(x, y) and h(y, z)
	byRising              // h(x, z) if h(x, y) and t(y, z), where t is transitive
	bySinking             // h(x, z) if t(x, y) and h(y, z), where t is transitive
)

// inBulk reports whether a rule is evaluated from scratch, when the others have nothing left to do.
func (m method) inBulk() bool { return m >= byClosure }

// rule is an instance of a rule for one piece of schema.
type rule struct {
	method method
	head   atom
	body   []atom
	// bindings holds the constants, and 0 for each variable.
	bindings []index.ID

	// plannedIn is the last round that the rule ran in, or 0 if it is new.
	plannedIn int
	// closedAt is, for a rule evaluated in bulk, the size of its body's tables when it last ran.
	closedAt int
}

// newRule finds the tables of the patterns. A constraint has the zero pattern as its head.
// args says what each of the rule's bindings stands for.
func (e *engine) newRule(f *facts, head pattern, body []pattern) (r *rule, args []arg) {
	r = &rule{}
	leader := func(a arg) index.ID { return e.equal.find(index.ID(a)) }
	position := func(a arg) int {
		if a > 0 {
			a = arg(leader(a))
		}
		if i := slices.Index(args, a); i >= 0 {
			return i
		}
		args, r.bindings = append(args, a), append(r.bindings, index.ID(max(a, 0)))
		return len(args) - 1
	}
	resolve := func(p pattern) atom {
		predicate, s := leader(p.p), position(p.s)
		if p.o > 0 && predicate == e.rdfType() {
			return atom{f.class(leader(p.o)), s, s}
		}
		return atom{f.relation(predicate), s, position(p.o)}
	}
	for _, p := range body {
		r.body = append(r.body, resolve(p))
	}
	if head != (pattern{}) {
		r.head = resolve(head)
	}
	return r, args
}

// simplest returns the fastest method for a rule that could be evaluated byJoin.
func (r *rule) simplest() method {
	switch {
	case len(r.body) == 0 || slices.Max(r.bindings) != 0:
		return byJoin
	case len(r.body) > 1 && r.head.table.isClass && !slices.ContainsFunc(r.body, func(a atom) bool { return !a.table.isClass || a.s != r.head.s }):
		return byIntersection
	case len(r.body) > 2:
		return byJoin
	}
	head, first := r.head, r.body[0]
	isPair := !first.table.isClass && first.s != first.o
	switch {
	case isPair && head.table.isClass && (len(r.body) == 1 || r.body[1].table.isClass && r.body[1].s == first.o):
		return byProjection
	case len(r.body) > 1 || head.table.isClass != first.table.isClass:
		return byJoin
	case first.table.isClass || isPair && head.s == first.s && head.o == first.o:
		return byCopy
	case isPair && head.s == first.o && head.o == first.s:
		return byFlip
	}
	return byJoin
}

// key is equal for rules that do the same, whatever the order of their bodies.
func (r *rule) key() string {
	atoms := slices.Clone(r.body)
	slices.SortFunc(atoms, func(a, b atom) int { return cmp.Compare(a.table.id, b.table.id) })
	if r.head.table != nil {
		atoms = append(atoms, r.head)
	}
	key := []byte{byte(r.method)}
	for _, a := range atoms {
		kind := uint64(a.o) + 1
		if a.table.isClass {
			kind = 0
		}
		for _, n := range [...]uint64{uint64(a.table.id), uint64(a.s), kind, uint64(r.bindings[a.s]), uint64(r.bindings[a.o])} {
			key = binary.AppendUvarint(key, n)
		}
	}
	return string(key)
}

// addRule puts a rule to work, unless it is at work already or can add nothing.
func (e *engine) addRule(m method, head pattern, body []pattern) {
	r, _ := e.newRule(e.facts, head, body)
	if r.method = m; m == byJoin {
		r.method = r.simplest()
	}
	key := r.key()
	if e.known[key] || m != byGroup && slices.Contains(r.body, r.head) {
		return
	}
	e.known[key] = true
	for _, a := range r.body {
		a.table.readers = append(a.table.readers, r)
	}
	if m.inBulk() {
		e.bulkRules = append(e.bulkRules, r)
	} else {
		e.newRules = append(e.newRules, r)
	}
}

// addFact adds a triple that the schema implies.
func (e *engine) addFact(s, p, o index.ID) {
	e.addRule(byJoin, pattern{arg(s), arg(p), arg(o)}, nil)
}
