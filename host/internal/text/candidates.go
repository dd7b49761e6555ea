package text

import (
	"cmp"
	"math/bits"
	"slices"
	"unicode/utf8"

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
// nil, if that would rule out few or take longer than to test so many literals one by one.
func (x *Index) Candidates(q *Query, tests float64) []index.ID {
	s := x.resolve(q, freeWork+int(min(tests*float64(x.testWork())/4, float64(x.count()/2))))
	if s == nil {
		return nil
	}
	ids := append([]index.ID{}, x.evaluate(s)...)
	for i := range ids {
		ids[i] += x.literals.Lo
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
func (x *Index) resolve(q *Query, limit int) *source {
	s := &source{}
	switch {
	case q == nil:
		return nil
	case q.all != nil:
		for _, part := range q.all {
			if found := x.resolve(part, limit); found != nil {
				s.all, limit = append(s.all, found), min(limit, found.work*x.testWork())
			}
		}
		return intersection(s.all)
	case q.any != nil:
		for _, part := range q.any {
			found := x.resolve(part, limit-s.work)
			if found == nil {
				return nil
			}
			s.any, s.work = append(s.any, found), s.work+found.work
		}
	case x.Unicode != unicodeVersion && utf8.RuneCount(q.fragment.text) < len(q.fragment.text):
		return nil // the store may have folded it otherwise
	default:
		return x.wordsWith(q.fragment, limit)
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

func (x *Index) wordsWith(f fragment, limit int) *source {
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
	buckets := x.grams.evaluate(intersection(grams), x.words.bucketCount(), bucketWork)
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

func (x *Index) evaluate(s *source) []uint32 { return x.words.evaluate(s, x.count(), x.testWork()) }

// evaluate returns, in order, those of so many documents that a source has. It may return more, as it
// stops intersecting once it is less work to test each of those that are left.
func (l *lexicon) evaluate(s *source, documents, testWork int) []uint32 {
	if s.all != nil {
		found := l.evaluate(s.all[0], documents, testWork)
		for _, next := range s.all[1:] {
			if next.work > len(found)*testWork {
				break
			}
			found = intersect(found, l.evaluate(next, documents, testWork))
		}
		return found
	}
	found := make([]uint32, 0, s.work)
	for _, part := range s.any {
		found = append(found, l.evaluate(part, documents, testWork)...)
	}
	for _, list := range s.lists {
		for document := range l.read(list) {
			found = append(found, document)
		}
	}
	if len(s.any)+len(s.lists) < 2 {
		return found
	}
	return sortDistinct(found, documents)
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

// sortDistinct works in place, on numbers below a bound.
func sortDistinct(numbers []uint32, bound int) []uint32 {
	if len(numbers) < bound/1024 {
		slices.Sort(numbers)
		return slices.Compact(numbers)
	}
	marks := make([]uint64, bound/64+1)
	for _, n := range numbers {
		marks[n>>6] |= 1 << (n & 63)
	}
	numbers = numbers[:0]
	for i, word := range marks {
		for ; word != 0; word &= word - 1 {
			numbers = append(numbers, uint32(i<<6+bits.TrailingZeros64(word)))
		}
	}
	return numbers
}
