package reason

import (
	"maps"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// table is the facts of one class or one predicate. Facts are generalised
// triples: a subject may be a literal, and a predicate need not be an IRI.
//
// In a round, rules only read tables and offer facts to them. Then each table
// commits its offers, and the new facts among them are its delta for the next round.
type table struct {
	id      index.ID
	isClass bool
	size    int

	members idSet
	// newMembers is a class's delta, in no order.
	newMembers [][]index.ID

	// runs are disjoint. The first is the asserted pairs, and the others shrink geometrically.
	runs     [][]uint64
	newPairs []uint64
	// mirrorOf is set if newPairs is only that table's pairs, flipped.
	mirrorOf *table
	// byObject is runs, flipped. It is built when a join first needs it.
	byObject      [][]uint64
	byObjectBuilt sync.Once
	// scanned counts the pairs read in order to do without byObject.
	scanned int

	// readers are the rules with this table in their bodies.
	readers []*rule
	// isSchema is set if the rules were compiled from this table.
	isSchema bool

	mutex sync.Mutex
	offer offer
}

// offer is facts for a table, which it may have already. Its lists are only read.
type offer struct {
	members     [][]index.ID
	runs, lists [][]uint64
	mirrorOf    *table
	pending     bool
}

// facts is all the tables.
type facts struct {
	*workers
	// words is the length of a bitmap of all IDs.
	words              int
	classes, relations map[index.ID]*table

	mutex   sync.Mutex
	offered []*table
}

func newFacts(w *workers, terms int, asserted Triples) *facts {
	f := &facts{workers: w, words: terms/64 + 1, classes: map[index.ID]*table{}, relations: map[index.ID]*table{}}
	for p, run := range asserted {
		f.relations[p] = &table{id: p, size: len(run), runs: [][]uint64{run}}
	}
	return f
}

// class returns the table of a class. Tasks may call it.
func (f *facts) class(id index.ID) *table {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	t := f.classes[id]
	if t == nil {
		t = &table{id: id, isClass: true}
		f.classes[id] = t
	}
	return t
}

// relation returns the table of a predicate. Tasks may not call it.
func (f *facts) relation(id index.ID) *table {
	t := f.relations[id]
	if t == nil {
		t = &table{id: id, runs: [][]uint64{nil}}
		f.relations[id] = t
	}
	return t
}

// inOrder returns tables by ID, so that nothing depends on the order of a map.
func inOrder(tables map[index.ID]*table) []*table {
	list := make([]*table, 0, len(tables))
	for _, id := range slices.Sorted(maps.Keys(tables)) {
		list = append(list, tables[id])
	}
	return list
}

// addOffer lets add change the offer to t. Tasks may call it.
func (f *facts) addOffer(t *table, mirrorOf *table, add func(*offer)) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	add(&t.offer)
	if !t.offer.pending {
		t.offer.pending, t.offer.mirrorOf = true, mirrorOf
		f.mutex.Lock()
		f.offered = append(f.offered, t)
		f.mutex.Unlock()
	} else if t.offer.mirrorOf != mirrorOf {
		t.offer.mirrorOf = nil
	}
}

func (f *facts) offerMembers(t *table, ids []index.ID) {
	if len(ids) > 0 {
		f.addOffer(t, nil, func(o *offer) { o.members = append(o.members, ids) })
	}
}

func (f *facts) offerRun(t *table, run []uint64, mirrorOf *table) {
	if len(run) > 0 {
		f.addOffer(t, mirrorOf, func(o *offer) { o.runs = append(o.runs, run) })
	}
}

// offerList offers pairs that may be in any order, and repeated.
func (f *facts) offerList(t *table, list []uint64) {
	if len(list) > 0 {
		f.addOffer(t, nil, func(o *offer) { o.lists = append(o.lists, list) })
	}
}

// commit takes in a table's offer, and makes what was new its delta.
func (f *facts) commit(t *table) {
	o := t.offer
	t.offer = offer{}
	if t.isClass {
		for _, ids := range o.members {
			if added := f.addMembers(t, ids); len(added) > 0 {
				t.newMembers = append(t.newMembers, added)
			}
		}
		t.size = t.members.size
		return
	}
	if len(o.lists) > 0 {
		o.runs = append(o.runs, f.sort(f.concat(o.lists)))
	}
	t.newPairs, t.mirrorOf = f.subtract(f.union(o.runs...), t.runs), o.mirrorOf
	if len(t.newPairs) == 0 {
		return
	}
	t.size += len(t.newPairs)
	t.runs = f.push(t.runs, t.newPairs)
	if t.byObject != nil {
		t.byObject = f.push(t.byObject, f.flipped(t.newPairs))
	}
}

// addMembers adds ids to a class and returns the new ones. When all or none are
// new, as is usual, it makes no copy.
func (f *facts) addMembers(t *table, ids []index.ID) []index.ID {
	var room [256]index.ID
	var added []index.ID
	for at, allNew := 0, true; at < len(ids); at += len(room) {
		end := min(len(ids), at+len(room))
		fresh := t.members.addAll(room[:0], ids[at:end], f.words)
		if allNew = allNew && len(fresh) == end-at; allNew {
			added = ids[:end:end]
		} else {
			added = append(added, fresh...)
		}
	}
	return added
}

// push adds a run, and merges runs of like size so that there are never many.
func (f *facts) push(runs [][]uint64, run []uint64) [][]uint64 {
	for len(runs) > 1 && len(runs[len(runs)-1]) <= 2*len(run) {
		runs, run = runs[:len(runs)-1], f.union(runs[len(runs)-1], run)
	}
	return append(runs, run)
}

func (t *table) deltaSize() int { return len(t.newPairs) + totalLen(t.newMembers) }

// has reports whether the table holds a fact. A class ignores the object.
func (t *table) has(subject, object index.ID) bool {
	if t.isClass {
		return t.members.has(subject)
	}
	for _, run := range t.runs {
		if _, found := slices.BinarySearch(run, index.Pair(subject, object)); found {
			return true
		}
	}
	return false
}

// flippedRuns returns a relation's runs with objects as keys. Tasks may call it.
func (f *facts) flippedRuns(t *table) [][]uint64 {
	t.byObjectBuilt.Do(func() { t.byObject = [][]uint64{f.flipped(f.union(t.runs...))} })
	return t.byObject
}

// scanIsCheaper reports whether a search by object should still read all of a
// relation, as it does until that has cost as much as flippedRuns would.
func (t *table) scanIsCheaper() bool {
	const sortCost = 12
	return t.byObject == nil && t.scanned < sortCost*t.size
}
