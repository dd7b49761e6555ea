package text

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Work is counted in postings read.
const (
	// lookUpWork finds a word, and bucketWork looks through a bucket of them.
	lookUpWork, bucketWork = 256, 64
	// freeWork is too little to be worth saving.
	freeWork = 4096
)

// testWork is the work of reading an average literal, and looking for something in it.
func (x *Index) testWork() int { return 16 + int(x.Words)/max(x.count(), 1) }

// Candidates returns, in order, literals that include all that meet a query. It gives up, and returns
// nil, if that would rule out few or take longer than to test so many literals one by one, or if ctx ends.
func (x *Index) Candidates(ctx context.Context, q *Query, tests float64) []index.ID {
	s := x.resolve(ctx, q, freeWork+int(min(tests*float64(x.testWork())/4, float64(x.count()/2))))
	if s == nil {
		return nil
	}
	ids := x.evaluate(ctx, s)
	if ctx.Err() != nil {
		return nil
	}
	for i := range ids {
		ids[i] += x.literals.Lo
	}
	if x.updates == nil {
		return ids
	}
	for i, key := range x.dict.AddedKeys() {
		if isString(key) {
			ids = append(ids, x.dict.Added().Lo+index.ID(i))
		}
	}
	return ids
}

// source is a Query whose fragments have been found among the words: the intersection of all, if that is set,
// or else the union of any and of the lists. work is at least its number of documents.
type source struct {
	lists    []list
	all, any []*source
	work     int
}

// resolve leaves out what would take more than some work, and returns nil if nothing is left.
func (x *Index) resolve(ctx context.Context, q *Query, limit int) *source {
	s := &source{}
	switch {
	case q == nil || ctx.Err() != nil:
		return nil
	case q.all != nil:
		for _, part := range q.all {
			if found := x.resolve(ctx, part, limit); found != nil {
				s.all, limit = append(s.all, found), min(limit, found.work*x.testWork())
			}
		}
		return intersection(s.all)
	case q.any != nil:
		for _, part := range q.any {
			found := x.resolve(ctx, part, limit-s.work)
			if found == nil {
				return nil
			}
			s.any, s.work = append(s.any, found), s.work+found.work
		}
	case x.Unicode != unicodeVersion && !q.ascii:
		return nil // the store may have folded it otherwise
	default:
		return x.wordsWith(ctx, q.fragment, limit)
	}
	return s
}

// intersection puts the least work first. It returns nil for no sources.
func intersection(all []*source) *source {
	if all == nil {
		return nil
	}
	slices.SortStableFunc(all, func(a, b *source) int { return cmp.Compare(a.work, b.work) })
	return &source{all: all, work: all[0].work}
}

func (s *source) add(l list) { s.lists, s.work = append(s.lists, l), s.work+l.documents }

// starting returns the lists of the words that start with prefix, or of the one that is prefix and whole, or nil past the limit.
func (l *lexicon) starting(prefix []byte, whole bool, limit int) *source {
	s := &source{}
	for word, list := range l.withPrefix(prefix) {
		if whole && len(word) > len(prefix) {
			break
		}
		if s.add(list); s.work > limit {
			return nil
		}
	}
	return s
}

func (x *Index) wordsWith(ctx context.Context, f fragment, limit int) *source {
	switch {
	case limit < lookUpWork:
		return nil
	case f.starts:
		return x.words.starting(f.text, f.ends, limit)
	}
	text := f.text
	if f.ends {
		text = append(slices.Clip(text), ' ')
	}
	// Of a long fragment, a few trigrams are enough.
	const mostGrams = 16
	var grams []*source
	last := max(len(text)-gramSize, 0)
	for i := 0; i <= last; i += last/mostGrams + 1 {
		if found := x.grams.starting(text[i:min(i+gramSize, len(text))], false, limit); found != nil {
			grams = append(grams, found)
		}
	}
	if grams == nil {
		return nil
	}
	buckets := x.grams.evaluate(ctx, intersection(grams), x.words.bucketCount(), bucketWork)
	if len(buckets)*bucketWork > 4*limit {
		return nil
	}
	s := &source{}
	var buffer []byte
	for _, b := range buckets {
		for word, list := range x.words.bucket(int(b), &buffer) {
			if f.isIn(word) {
				s.add(list)
			}
		}
		if s.work > limit {
			return nil
		}
	}
	return s
}

func (x *Index) evaluate(ctx context.Context, s *source) []uint32 {
	return x.words.evaluate(ctx, s, x.count(), x.testWork())
}

// evaluate returns, in order, those of so many documents that a source has. It may return more, as it stops
// intersecting once it is less work to test each of those that are left. If ctx ends, the result means nothing.
func (l *lexicon) evaluate(ctx context.Context, s *source, documents, testWork int) []uint32 {
	if s.all != nil {
		found := l.evaluate(ctx, s.all[0], documents, testWork)
		for _, next := range s.all[1:] {
			if next.work > len(found)*testWork {
				break
			}
			found = intersect(found, l.evaluate(ctx, next, documents, testWork))
		}
		return found
	}
	u := union{found: make([]uint32, 0, min(s.work, documents))}
	if len(s.any)+len(s.lists) > 1 && s.work > documents/1024 {
		u.marks = make([]uint64, documents/64+1)
	}
	for _, part := range s.any {
		for _, document := range l.evaluate(ctx, part, documents, testWork) {
			u.add(document)
		}
	}
	for _, list := range s.lists {
		if ctx.Err() != nil {
			break
		}
		for document := range l.read(list) {
			u.add(document)
		}
	}
	return u.sorted()
}

// intersect overwrites a.
func intersect(a, b []uint32) []uint32 {
	both := a[:0]
	for _, document := range a {
		for len(b) > 0 && b[0] < document {
			b = b[1:]
		}
		if len(b) > 0 && b[0] == document {
			both = append(both, document)
		}
	}
	return both
}

// union gathers documents in marks, if it has them, and otherwise in found.
type union struct {
	found []uint32
	marks []uint64
}

func (u *union) add(document uint32) {
	if u.marks != nil {
		u.marks[document>>6] |= 1 << (document & 63)
	} else {
		u.found = append(u.found, document)
	}
}

func (u *union) sorted() []uint32 {
	if u.marks == nil {
		slices.Sort(u.found)
		return slices.Compact(u.found)
	}
	for i, word := range u.marks {
		for ; word != 0; word &= word - 1 {
			u.found = append(u.found, uint32(i<<6+bits.TrailingZeros64(word)))
		}
	}
	return u.found
}
