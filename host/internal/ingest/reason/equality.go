package reason

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/index"
)

// Terms that are owl:sameAs each other form a clique, led by one of them. When
// cliques merge, each fact about the old leader gets a twin about the new one,
// and the rules are compiled again with leaders as their constants. The facts
// that name only leaders are therefore closed; the rest are true but not needed.
// The output is expanded from the former.

// equality is a union-find structure. Its arrays are made at the first union.
type equality struct {
	leader []index.ID
	// next links the members of a clique in a ring, and size is set for leaders.
	next []index.ID
	size []uint32
}

func (q *equality) find(id index.ID) index.ID {
	if q.leader == nil {
		return id
	}
	return q.leader[id]
}

func (q *equality) cliqueSize(id index.ID) int {
	if q.leader == nil {
		return 1
	}
	return int(q.size[q.leader[id]])
}

func (q *equality) isShared(id index.ID) bool { return q.leader != nil && q.next[id] != id }

// clique appends the terms that equal id, and id itself.
func (q *equality) clique(dst []index.ID, id index.ID) []index.ID {
	dst = append(dst, id)
	if q.leader != nil {
		for member := q.next[id]; member != id; member = q.next[member] {
			dst = append(dst, member)
		}
	}
	return dst
}

// union merges the cliques of two terms, which must differ, and returns the leader
// that stood down. A tie goes to the lower ID, so a literal never leads others.
func (q *equality) union(x, y index.ID, terms int) index.ID {
	if q.leader == nil {
		q.leader, q.size = make([]index.ID, terms+1), slices.Repeat([]uint32{1}, terms+1)
		for i := range q.leader {
			q.leader[i] = index.ID(i)
		}
		q.next = slices.Clone(q.leader)
	}
	a, b := min(q.leader[x], q.leader[y]), max(q.leader[x], q.leader[y])
	if q.size[a] < q.size[b] {
		a, b = b, a
	}
	for member := b; q.leader[member] != a; member = q.next[member] {
		q.leader[member] = a
	}
	q.next[a], q.next[b] = q.next[b], q.next[a]
	q.size[a] += q.size[b]
	return b
}

// group evaluates a rule that makes terms equal. It links each value in a group
// to the least, which takes time in step with the group and not with its square.
func (e *engine) group(t task) {
	var (
		outer, inner    = newMatcher(e.facts, t.rule), newMatcher(e.facts, t.rule)
		value           = t.rule.head.s
		values          []index.ID
		links, literals []uint64
		seen            = map[string]bool{}
		key             []byte
	)
	inner.found = func() bool {
		values = append(values, inner.bindings[value])
		return true
	}
	t.match(outer, func() bool {
		copy(inner.bindings, outer.bindings)
		inner.bindings[value], key = 0, key[:0]
		for _, id := range inner.bindings {
			key = append(key, byte(id), byte(id>>8), byte(id>>16), byte(id>>24))
		}
		if seen[string(key)] {
			return true
		}
		values = values[:0]
		if inner.solve(0); len(values) < 2 {
			return true
		}
		seen[string(key)] = true
		slices.Sort(values)
		to := &links
		if values[0] >= e.firstLiteral {
			to = &literals
		}
		for _, id := range values[1:] {
			*to = append(*to, index.Pair(values[0], id))
		}
		return true
	})
	e.offerList(t.rule.head.table, links)
	e.offerList(e.equalLiterals, literals)
}

// mergeEquals merges the cliques that owl:sameAs now joins, and reports whether there were any.
func (e *engine) mergeEquals() bool {
	if e.regime != OWLRL {
		return false
	}
	sameAs := e.relation(e.term("owl:sameAs"))
	runs := e.newEqualities
	if sameAs != e.sameAs {
		runs = sameAs.runs
	}
	e.sameAs, e.newEqualities = sameAs, nil
	var moved []index.ID
	for _, pair := range e.union(runs...) {
		x, y := split(pair)
		a, b := e.equal.find(x), e.equal.find(y)
		switch {
		case a == b || min(a, b) >= e.firstLiteral:
		case e.protected[a] || e.protected[b]:
			e.refuseEquality(x, y)
		default:
			moved = append(moved, e.equal.union(x, y, e.dict.Len()))
			if e.equal.cliqueSize(x) > MaxClique {
				panic(stop{e.cliqueError(e.equal.clique(nil, x))})
			}
		}
	}
	if len(moved) == 0 {
		return false
	}
	e.makeTwins(moved)
	return true
}

// makeTwins offers a twin for each fact that names a term which has ceased to be a leader.
func (e *engine) makeTwins(moved []index.ID) {
	slices.Sort(moved)
	e.sharedLiterals = append(e.sharedLiterals, moved[index.Search(moved, e.firstLiteral):]...)
	tables := append(inOrder(e.relations), inOrder(e.classes)...)
	targets := make([]*table, len(tables))
	for i, t := range tables {
		if t.isClass {
			targets[i] = e.class(e.equal.find(t.id))
		} else {
			targets[i] = e.relation(e.equal.find(t.id))
		}
	}
	var isMoved idSet
	isMoved.addAll(nil, moved, e.words)
	e.work = len(moved) * len(tables)
	e.eachIfWorthIt(len(tables), func(i int) { e.offerTwins(tables[i], targets[i], moved, &isMoved) })
	e.schemaChanged = true
}

// offerTwins offers to target the facts of t that name a moved term, with leaders in its place.
func (e *engine) offerTwins(t, target *table, moved []index.ID, isMoved *idSet) {
	all := isMoved.has(t.id)
	if t.isClass {
		if all || t.size < len(moved) {
			moved = t.members.sorted()
		}
		var ids []index.ID
		for _, id := range moved {
			if t.members.has(id) && (all || isMoved.has(id)) {
				ids = append(ids, e.equal.find(id))
			}
		}
		e.offerMembers(target, ids)
		return
	}
	var pairs []uint64
	if all || t.size < 16*len(moved) || t.scanIsCheaper() {
		t.scanned += t.size
		for _, run := range t.runs {
			for _, pair := range run {
				if s, o := split(pair); all || isMoved.has(s) || isMoved.has(o) {
					pairs = append(pairs, e.equal.leaders(pair))
				}
			}
		}
		e.offerList(target, pairs)
		return
	}
	for _, id := range moved {
		for _, run := range t.runs {
			for _, pair := range withKey(run, id) {
				pairs = append(pairs, e.equal.leaders(pair))
			}
		}
		for _, run := range e.flippedRuns(t) {
			for _, pair := range withKey(run, id) {
				pairs = append(pairs, e.equal.leaders(flip(pair)))
			}
		}
	}
	e.offerList(target, pairs)
}

func (q *equality) leaders(pair uint64) uint64 {
	s, o := split(pair)
	return index.Pair(q.find(s), q.find(o))
}

func (e *engine) cliqueError(members []index.ID) error {
	const named = 5
	slices.Sort(members)
	names := make([]string, named)
	for i := range names {
		names[i] = name(e.dict, members[i])
	}
	return fmt.Errorf("%w: owl:sameAs makes more than %d terms equal, among them %s; "+
		"look for a wrong owl:sameAs link, or for one value that many share in a key or an inverse functional property",
		ErrTooLarge, MaxClique, strings.Join(names, ", "))
}
