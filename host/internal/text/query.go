package text

import (
	"bytes"
	"slices"
	"unicode/utf8"
)

// Query is a condition that a text must meet, on the parts of words that it has. Every text meets a nil Query.
type Query struct {
	// Exactly one of these is set.
	fragment fragment
	all, any []*Query
	// ascii says that the fragment is from a needle that every version of Unicode folds alike.
	ascii bool
}

// fragment is a word of the index, or a part of one.
type fragment struct {
	text []byte
	// starts and ends tie it to the word's two ends.
	starts, ends bool
}

// Holding returns a query that a text meets if it holds needle, in any case. A space at
// either end of needle also stands for that end of the text.
func Holding(needle string) *Query {
	if !utf8.ValidString(needle) {
		return nil
	}
	var queries []*Query
	ascii := utf8.RuneCountInString(needle) == len(needle)
	for _, f := range fragmentsOf(appendFolded(nil, []byte(needle))) {
		queries = append(queries, &Query{fragment: f, ascii: ascii})
	}
	return All(queries...)
}

// fragmentsOf returns what a text's words must include, if the folded text holds a folded needle.
func fragmentsOf(needle []byte) (fragments []fragment) {
	pieces := bytes.Split(needle, []byte{' '})
	for i, piece := range pieces {
		switch ends := i < len(pieces)-1; {
		case len(piece) == 0:
		case !startsUnspaced(piece):
			fragments = append(fragments, fragment{piece, i > 0, ends})
		case utf8.RuneCount(piece) == 1:
			fragments = append(fragments, fragment{piece, true, ends})
		default:
			rest := append(slices.Clip(piece), ' ')
			for range utf8.RuneCount(piece) - 1 {
				f := fragment{starts: true, ends: true}
				f.text, rest = nextWord(rest)
				fragments = append(fragments, f)
			}
		}
	}
	return fragments
}

// All returns the conjunction of queries.
func All(queries ...*Query) *Query {
	var all []*Query
	for _, q := range queries {
		if q != nil && q.all != nil {
			all = append(all, q.all...)
		} else if q != nil {
			all = append(all, q)
		}
	}
	switch len(all) {
	case 0:
		return nil
	case 1:
		return all[0]
	}
	// The longest are likely to be the rarest, and whole words are the quickest to find.
	slices.SortStableFunc(all, func(a, b *Query) int { return b.promise() - a.promise() })
	return &Query{all: all}
}

// Any returns the disjunction of queries, of which there is at least one.
func Any(queries ...*Query) *Query {
	switch {
	case slices.Contains(queries, nil):
		return nil
	case len(queries) == 1:
		return queries[0]
	}
	return &Query{any: queries}
}

func (q *Query) promise() int {
	switch f := q.fragment; {
	case q.any != nil:
		return gramSize
	case f.starts && f.ends:
		return 16 + len(f.text)
	default:
		return len(f.text)
	}
}

func (f *fragment) isIn(word []byte) bool {
	if f.ends {
		return bytes.HasSuffix(word, f.text)
	}
	return bytes.Contains(word, f.text)
}
