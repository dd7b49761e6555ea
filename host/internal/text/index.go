// Package text is an engine part: a store's text index, which finds the strings
// that may hold a substring, and ranks strings by their words.
//
// It has two levels. Each word leads to the literals that have it, and each trigram
// leads to the words that have it. So the text is posted a word at a time, and not a
// byte at a time, which is what keeps the index small and quick to build.
package text

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	sectionMeta    = "text.meta"
	sectionLengths = "text.lengths"
	sectionWords   = "text.words"
	sectionGrams   = "text.grams"

	gramSize = 3
	// mostLength is where a literal's count of words stops.
	mostLength = math.MaxUint16
)

type meta struct {
	Unicode string `json:"unicode"`
	// Words is the sum of the literals' lengths.
	Words int64 `json:"words"`
}

// Index is safe for concurrent use. Its methods panic on damage, so they run under index.Guard.
type Index struct {
	meta
	dict *dict.Dict
	// literals are the IDs that are indexed. Postings number them from 0.
	literals     index.Range
	lengths      index.Array[uint16]
	words, grams lexicon
	// updates is nil for a store that is as it was indexed.
	updates *updates
}

// Open returns the index in a store, or nil if it has none.
func Open(f *index.File, d *dict.Dict) (*Index, error) {
	if !f.Has(sectionMeta) {
		return nil, nil
	}
	x := &Index{
		dict: d, literals: literalsOf(d), lengths: index.ArrayOf[uint16](f, sectionLengths),
		words: openLexicon(f, sectionWords), grams: openLexicon(f, sectionGrams),
	}
	if err := json.Unmarshal(f.Section(sectionMeta), &x.meta); err != nil || x.lengths.Len() != x.count() {
		return nil, fmt.Errorf("%w: the text index does not fit the dictionary", index.ErrDamaged)
	}
	return x, nil
}

func literalsOf(d *dict.Dict) index.Range {
	return index.Range{Lo: d.KindRange(term.String).Lo, Hi: d.KindRange(term.Lang).Hi}
}

// Literals returns the IDs that the index covers: the strings, with or without a language.
func (x *Index) Literals() index.Range { return x.literals }

func (x *Index) count() int { return int(x.literals.Hi - x.literals.Lo) }

// nextWord returns the word at the start of folded text that ends in a space, and the text
// from the next word on. In an unspaced script, each character and the one after it make a word.
func nextWord(text []byte) (word, rest []byte) {
	if startsUnspaced(text) {
		if _, first := utf8.DecodeRune(text); text[first] != ' ' {
			_, second := utf8.DecodeRune(text[first:])
			return text[:first+second], text[first:]
		}
	}
	end := bytes.IndexByte(text, ' ')
	return text[:end], text[end+1:]
}
