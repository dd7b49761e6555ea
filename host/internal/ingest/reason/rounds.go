package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// task is some facts to feed to one atom of a rule. With no facts, it matches the whole rule.
type task struct {
	rule    *rule
	atom    int
	members []index.ID
	pairs   []uint64
}

// saturate runs rounds until one finds nothing new. It is semi-naive: a rule
// that has run before is fed only the deltas.
func (e *engine) saturate() {
	for e.commitAll(); len(e.grown)+len(e.newRules) > 0 || e.typesMoved(); e.commitAll() {
		e.round++
		e.tasks, e.work = e.tasks[:0], 0
		for _, r := range e.newRules {
			e.plan(r)
		}
		e.newRules = nil
		for _, t := range e.grown {
			for _, r := range t.readers {
				e.plan(r)
			}
		}
		e.bridgeTypes()
		e.eachIfWorthIt(len(e.tasks), func(i int) { e.run(e.tasks[i]) })
		clear(e.tasks)
	}
}

// eachIfWorthIt is each, except in a round too small to pay for waking a thread.
func (e *engine) eachIfWorthIt(n int, f func(i int)) {
	if e.work >= morsel/4 {
		e.each(n, f)
		return
	}
	e.checkContext()
	for i := range n {
		f(i)
	}
}

// commitAll ends a round: the tables that grow are the only ones left with deltas.
func (e *engine) commitAll() {
	for _, t := range e.grown {
		t.newMembers, t.newPairs = nil, nil
	}
	tables := e.offered
	e.offered = e.grown[:0]
	// Relations go first, for they take longest.
	relations := 0
	for i, t := range tables {
		e.work += totalLen(t.offer.members) + totalLen(t.offer.runs) + totalLen(t.offer.lists)
		if !t.isClass {
			tables[i], tables[relations] = tables[relations], t
			relations++
		}
	}
	e.eachIfWorthIt(len(tables), func(i int) { e.commit(tables[i]) })
	e.grown = slices.DeleteFunc(tables, func(t *table) bool { return t.deltaSize() == 0 })
	for _, t := range e.grown {
		firstUse := e.regime == RDFSFull && !t.isClass && t.size == len(t.newPairs)
		e.schemaChanged = e.schemaChanged || t.isSchema || firstUse
		if t == e.sameAs {
			e.newEqualities = append(e.newEqualities, t.newPairs)
		}
		if !t.isClass {
			e.checkGrowth(t, t.size)
		}
	}
}

// plan adds a rule's tasks for this round.
func (e *engine) plan(r *rule) {
	if r.plannedIn == e.round || r.method.inBulk() {
		return
	}
	whole := r.plannedIn == 0
	r.plannedIn = e.round
	smallest, delta, searchesByObject := 0, 0, false
	for i, a := range r.body {
		if a.table.size == 0 {
			return
		}
		if a.table.size < r.body[smallest].table.size {
			smallest = i
		}
		delta += a.table.deltaSize()
		searchesByObject = searchesByObject || !a.table.isClass && r.bindings[a.o] != 0
	}
	searchesByObject = searchesByObject || r.method == byProjection && len(r.body) == 2
	switch {
	case searchesByObject && r.body[0].table.scanIsCheaper():
		first := r.body[0].table
		whole = whole || delta > first.deltaSize()
		first.scanned += e.feed(r, 0, whole)
	case len(r.body) == 0 || searchesByObject && len(r.body) == 1 && (whole || delta > morsel):
		e.tasks = append(e.tasks, task{rule: r})
	case whole || len(r.body) > 1 && 8*r.body[smallest].table.size < delta:
		e.feed(r, smallest, true)
	case r.method == byFlip && r.body[0].table.mirrorOf == r.head.table:
		// The delta came from the head, so flipping it back gives nothing new.
	default:
		for i := range r.body {
			e.feed(r, i, false)
		}
	}
}

// feed adds tasks that give an atom its table's delta, or the whole table, and returns how many facts that is.
func (e *engine) feed(r *rule, atom int, whole bool) int {
	t, before := r.body[atom].table, e.work
	members, runs := t.newMembers, [][]uint64{t.newPairs}
	if whole && t.size > t.deltaSize() {
		if runs = t.runs; t.isClass {
			members = [][]index.ID{t.members.sorted()}
		}
	}
	for _, ids := range members {
		for ; len(ids) > 0; ids = ids[min(len(ids), morsel):] {
			e.tasks = append(e.tasks, task{rule: r, atom: atom, members: ids[:min(len(ids), morsel)]})
		}
	}
	for _, run := range runs {
		step := morsel
		if r.method == byCopy || r.method == byFlip {
			step = len(run)
		}
		for ; len(run) > 0; run = run[min(len(run), step):] {
			e.tasks = append(e.tasks, task{rule: r, atom: atom, pairs: run[:min(len(run), step)]})
		}
	}
	e.work += totalLen(members) + totalLen(runs)
	return e.work - before
}
