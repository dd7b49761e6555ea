package reason

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/sorted"
	"github.com/sprinkledb/sprinkle/index"
)

// Memberships are held by class. The rdf:type relation only feeds the classes,
// until the end, unless a rule needs its pairs as it would any other property's.

func (e *engine) rdfType() index.ID { return e.equal.find(e.typeID) }

// typesMoved reports whether bridgeTypes has work to do that no delta shows.
func (e *engine) typesMoved() bool {
	t := e.relation(e.rdfType())
	return t != e.types || e.needsTypePairs(t) != e.keepsTypePairs
}

func (e *engine) needsTypePairs(t *table) bool {
	return e.equal.isShared(t.id) || slices.ContainsFunc(t.readers, func(r *rule) bool {
		return r.method != byProjection || len(r.body) > 1
	})
}

// projectTypes applies the domains and ranges of rdf:type to the classes as they are.
func (e *engine) projectTypes() {
	for i, r := range e.types.readers {
		classes := e.grown
		isNew := i >= e.projectedTypes
		if isNew {
			classes = inOrder(e.classes)
		}
		for _, c := range classes {
			switch {
			case !c.isClass || c.size == 0:
			case r.head.s != r.body[0].s:
				e.offerMembers(r.head.table, []index.ID{c.id})
			case isNew:
				e.offerMembers(r.head.table, c.members.sorted())
			default:
				for _, ids := range c.newMembers {
					e.offerMembers(r.head.table, ids)
				}
			}
		}
	}
	e.projectedTypes = len(e.types.readers)
}

// bridgeTypes passes facts between the classes and the rdf:type relation.
func (e *engine) bridgeTypes() {
	t := e.relation(e.rdfType())
	whole, runs := e.typesMoved(), [][]uint64{t.newPairs}
	if t != e.types {
		runs = t.runs
	}
	e.types, e.keepsTypePairs = t, e.needsTypePairs(t)
	for _, run := range runs {
		if len(run) > 0 {
			e.eachMorsel(len(run), func(lo, hi int) { e.classify(run[lo:hi]) })
		}
	}
	if !e.keepsTypePairs {
		e.projectTypes()
		return
	}
	if whole {
		for _, c := range e.classes {
			e.offerList(t, membershipPairs(nil, c.id, c.members.sorted()))
		}
		return
	}
	for _, c := range e.grown {
		for _, ids := range c.newMembers {
			e.offerList(t, membershipPairs(nil, c.id, ids))
		}
	}
}

func membershipPairs(dst []uint64, class index.ID, members []index.ID) []uint64 {
	for _, id := range members {
		dst = append(dst, index.Pair(id, class))
	}
	return dst
}

// classify offers the subject of each pair to the class that is its object.
func (e *engine) classify(pairs []uint64) {
	subjects := make([]index.ID, len(pairs))
	byClass := e.pairs(len(pairs))
	for i, pair := range pairs {
		byClass[i] = flip(pair)
	}
	byClass = e.sortDistinct(byClass)
	from := 0
	for i, pair := range byClass {
		subjects[i] = index.ID(pair)
		if i+1 == len(byClass) || byClass[i+1]>>32 != pair>>32 {
			e.offerMembers(e.class(index.ID(pair>>32)), subjects[from:i+1:i+1])
			from = i + 1
		}
	}
	e.release(byClass)
}

// blockWords is how much of every bitmap is transposed at a time.
const blockWords = 32

// spellOutTypes adds the memberships of all but literals to the rdf:type relation.
func (e *engine) spellOutTypes() {
	if e.keepsTypePairs {
		return
	}
	var dense, sparse []*table
	for _, c := range inOrder(e.classes) {
		if c.members.bitmap != nil {
			dense = append(dense, c)
		} else {
			sparse = append(sparse, c)
		}
	}
	n := 0
	for _, c := range sparse {
		n += c.size
	}
	few := e.pairs(n)[:0]
	for _, c := range sparse {
		few = membershipPairs(few, c.id, c.members.sorted())
	}
	few = e.sortDistinct(few)
	known := e.union(e.types.runs...)

	blocks := make([]typeBlock, (int(e.firstLiteral)+64*blockWords-1)/(64*blockWords))
	e.each(len(blocks), func(i int) {
		b := typeBlock{lo: i * 64 * blockWords, hi: min((i+1)*64*blockWords, int(e.firstLiteral)), dense: dense}
		b.few, b.known = b.within(few), b.within(known)
		b.size = len(b.few) - len(b.known)
		b.eachWord(func(_ index.ID, _ int, word uint64) { b.size += bits.OnesCount64(word) })
		blocks[i] = b
	})
	n = 0
	for i := range blocks {
		blocks[i].at, n = n, n+blocks[i].size
	}
	e.checkGrowth(e.types, e.types.size+n)
	out := e.pairs(n)
	const perTask = 8
	e.each((len(blocks)+perTask-1)/perTask, func(i int) {
		var room []uint64
		for _, b := range blocks[i*perTask : min(len(blocks), (i+1)*perTask)] {
			if b.size > 0 {
				room = b.write(out[b.at:b.at+b.size], room)
			}
		}
	})
	e.types.runs, e.types.size = append(e.types.runs, out), e.types.size+n
}

// typeBlock is the memberships of the subjects from lo up to hi.
type typeBlock struct {
	lo, hi int
	// dense is the classes held as bitmaps, and few the pairs of the other classes.
	dense []*table
	few   []uint64
	// known is the pairs that the relation has already; the classes have them too.
	known []uint64
	// at and size place the new pairs in the output.
	at, size int
}

func (b *typeBlock) within(run []uint64) []uint64 {
	return run[lowerBound(run, uint64(b.lo)<<32):lowerBound(run, uint64(b.hi)<<32)]
}

// eachWord gives f the words of the bitmaps, each with the subject of its bit 0, counted from lo.
func (b *typeBlock) eachWord(f func(class index.ID, first int, word uint64)) {
	for _, c := range b.dense {
		for at := b.lo; at < b.hi; at += 64 {
			word := c.members.bitmap[at>>6]
			if b.hi-at < 64 {
				word &= 1<<(b.hi-at) - 1
			}
			if word != 0 {
				f(c.id, at-b.lo, word)
			}
		}
	}
}

// write fills dst with the new pairs, in order. It returns room, which it may have grown.
func (b *typeBlock) write(dst, room []uint64) []uint64 {
	var next [64 * blockWords]int32
	b.eachWord(func(_ index.ID, first int, word uint64) {
		for ; word != 0; word &= word - 1 {
			next[first+bits.TrailingZeros64(word)]++
		}
	})
	n := int32(0)
	for i, count := range next {
		next[i], n = n, n+count
	}
	if need := 2*int(n) + len(b.few); len(room) < need {
		room = make([]uint64, need+need/4)
	}
	b.eachWord(func(class index.ID, first int, word uint64) {
		for ; word != 0; word &= word - 1 {
			i := first + bits.TrailingZeros64(word)
			room[next[i]] = index.Pair(index.ID(b.lo+i), class)
			next[i]++
		}
	})
	all := room[:n]
	if len(b.few) > 0 {
		all = sorted.Union(room[n:], all, b.few)
	}
	known, at := b.known, 0
	for _, pair := range all {
		if len(known) > 0 && known[0] == pair {
			known = known[1:]
		} else {
			dst[at] = pair
			at++
		}
	}
	return room
}
