package text

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// BM25's usual parameters: how soon repeats stop counting, and how much a literal's length does.
const bm25K1, bm25B = 1.2, 0.75

// Matches are the literals that a search found, in order, and the score of each.
type Matches struct {
	IDs    []index.ID
	Scores []float64
}

// resolved is a phrase, with the words of the index that it needs.
type resolved struct {
	*phrase
	words  *source
	weight float64
}

// Search returns the literals that match, with their BM25 scores.
func (x *Index) Search(ctx context.Context, s *Search, threads int) (Matches, error) {
	if s.clauses == 0 {
		return Matches{}, nil
	}
	phrases, clauses := make([]resolved, len(s.phrases)), make([]*source, s.clauses)
	known := map[string]*source{}
	for i := range s.phrases {
		if ctx.Err() != nil {
			return Matches{}, context.Cause(ctx)
		}
		p := x.resolvePhrase(&s.phrases[i], known)
		if phrases[i] = p; p.clause != excluded {
			c := cmp.Or(clauses[p.clause], &source{})
			c.any, c.work, clauses[p.clause] = append(c.any, p.words), c.work+p.words.work, c
		}
	}
	candidates := x.evaluate(ctx, intersection(clauses))
	// A word's counts are in its postings. Those of a phrase, or of a word that is far commoner than the candidates, come from the text.
	r := ranking{Index: x, clauses: s.clauses, phrases: phrases, posted: make([][]uint16, len(phrases)), average: float64(x.Words)}
	for _, l := range x.added() {
		r.average += float64(l.length)
	}
	r.average /= float64(x.count() + len(x.added()))
	for i, p := range phrases {
		if ctx.Err() != nil {
			return Matches{}, context.Cause(ctx)
		}
		if len(p.fragments) == 1 && p.words.work <= len(candidates)*x.testWork() && i < mostPosted {
			r.posted[i] = x.countsIn(candidates, p.words.all[0].lists)
		}
	}
	const morsel = 1024
	scores := make([]float64, len(candidates))
	err := parallel.For(ctx, threads, (len(candidates)+morsel-1)/morsel, func(_, i int) error {
		r.score(candidates, scores, i*morsel, min((i+1)*morsel, len(candidates)))
		return nil
	})
	m := Matches{candidates[:0], scores[:0]}
	for i, score := range scores {
		if id := x.literals.Lo + candidates[i]; score > 0 && x.inUse(id) {
			m.IDs, m.Scores = append(m.IDs, id), append(m.Scores, score)
		}
	}
	for i, l := range x.added() {
		if i%morsel == 0 && ctx.Err() != nil {
			return Matches{}, context.Cause(ctx)
		}
		if score := r.scoreOf(l.length, func(j int) int { return phrases[j].countIn(l.folded) }); score > 0 {
			m.IDs, m.Scores = append(m.IDs, l.id), append(m.Scores, score)
		}
	}
	return m, err
}

// mostPosted bounds the columns of counts that a search holds.
const mostPosted = 16

// resolvePhrase weighs a phrase as the sum of its words' inverse document frequencies. A word that is known shares its lists.
func (x *Index) resolvePhrase(p *phrase, known map[string]*source) resolved {
	r, words := resolved{phrase: p}, make([]*source, len(p.fragments))
	for i, f := range p.fragments {
		name := fmt.Sprintf("%s %t", f.text, f.ends)
		if known[name] == nil {
			known[name] = x.words.starting(f.text, f.ends, math.MaxInt)
		}
		words[i] = known[name]
		having := float64(min(words[i].work, x.count()) + x.addedWith(f))
		r.weight += math.Log1p((float64(x.count()+len(x.added())) - having + 0.5) / (having + 0.5))
	}
	r.words = intersection(words)
	return r
}

// countsIn sums the counts that some lists have for each candidate.
func (x *Index) countsIn(candidates []uint32, lists []list) []uint16 {
	counts := make([]uint16, len(candidates))
	for _, list := range lists {
		at := 0
		for document, count := range x.words.read(list) {
			if at += index.Gallop(candidates[at:], document); at == len(candidates) {
				break
			}
			if candidates[at] == document {
				counts[at] = uint16(min(uint32(counts[at])+count, mostLength))
			}
		}
	}
	return counts
}

type ranking struct {
	*Index
	clauses int
	// average is the mean length of a literal.
	average float64
	phrases []resolved
	// posted has, for some phrases, the count in each candidate.
	posted [][]uint16
}

// score fills in some candidates' scores, and leaves 0 for those that do not match.
func (r *ranking) score(candidates []uint32, scores []float64, from, to int) {
	cursor := r.dict.Cursor()
	var text []byte
	for i := from; i < to; i++ {
		text = text[:0]
		scores[i] = r.scoreOf(int(r.lengths.At(int(candidates[i]))), func(j int) int {
			if r.posted[j] != nil {
				return int(r.posted[j][i])
			}
			if len(text) == 0 {
				text = normalise(text, term.Lexical(cursor.Key(r.literals.Lo+candidates[i])))
			}
			return r.phrases[j].countIn(text)
		})
	}
}

// scoreOf returns the score of a literal with so many words, and counts of each phrase. It is 0 if that does not match.
func (r *ranking) scoreOf(length int, counts func(phrase int) int) float64 {
	damping := bm25K1 * (1 - bm25B + bm25B*float64(length)/r.average)
	// Clauses come in order, so matched counts them until one is missed.
	score, matched := 0.0, 0
	for j := range r.phrases {
		p, count := &r.phrases[j], float64(min(counts(j), mostLength))
		if count == 0 {
			continue
		}
		if p.clause == excluded || p.clause > matched {
			return 0
		}
		score, matched = score+p.weight*count*(bm25K1+1)/(count+damping), p.clause+1
	}
	if matched < r.clauses {
		return 0
	}
	return score
}
