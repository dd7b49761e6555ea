package text

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// mostFragments bounds the words of a search.
const mostFragments = 1024

// Search is a parsed search by words.
type Search struct {
	phrases []phrase
	// clauses is how many groups of alternatives a text must match.
	clauses int
}

// phrase is one word, or several in a row.
type phrase struct {
	// needle is what a folded text holds where it matches.
	needle    []byte
	fragments []fragment
	// clause is its group of alternatives, or excluded.
	clause int
}

const excluded = -1

// ParseSearch reads the syntax that docs/text-search.md describes.
func ParseSearch(source string) (*Search, error) {
	s, fragments := &Search{}, 0
	misplacedOr := errors.New(`OR must stand between two words or phrases that are not excluded; to search for the word, write "OR" in quotes`)
	or := false
	for rest := strings.TrimSpace(source); rest != ""; rest = strings.TrimSpace(rest) {
		var item string
		var minus bool
		if rest, minus = strings.CutPrefix(rest, "-"); strings.HasPrefix(rest, `"`) {
			var closed, star bool
			if item, rest, closed = strings.Cut(rest[1:], `"`); !closed {
				return nil, errors.New(`a " is not closed`)
			}
			if rest, star = strings.CutPrefix(rest, "*"); star {
				item += "*"
			}
		} else {
			end := strings.IndexFunc(rest+" ", func(r rune) bool { return r == '"' || unicode.IsSpace(r) })
			if item, rest = rest[:end], rest[end:]; item == "OR" && !minus {
				if or || len(s.phrases) == 0 || s.phrases[len(s.phrases)-1].clause == excluded {
					return nil, misplacedOr
				}
				or = true
				continue
			}
		}
		p := phraseOf(item)
		switch fragments += len(p.fragments); {
		case len(p.fragments) == 0:
			continue
		case fragments > mostFragments:
			return nil, fmt.Errorf("it has more than %d words", mostFragments)
		case minus && or:
			return nil, misplacedOr
		case minus:
			p.clause = excluded
		case or:
			p.clause, or = s.clauses-1, false
		default:
			p.clause, s.clauses = s.clauses, s.clauses+1
		}
		s.phrases = append(s.phrases, p)
	}
	switch {
	case or:
		return nil, misplacedOr
	case s.clauses == 0 && len(s.phrases) > 0:
		return nil, errors.New("it only excludes words; add one to look for")
	}
	return s, nil
}

func phraseOf(item string) phrase {
	needle := bytes.TrimSpace(appendFolded(nil, []byte(item)))
	if len(needle) == 0 {
		return phrase{}
	}
	if !startsUnspaced(needle) {
		needle = append([]byte{' '}, needle...)
	}
	if _, size := utf8.DecodeLastRune(needle); !strings.HasSuffix(item, "*") && !startsUnspaced(needle[len(needle)-size:]) {
		needle = append(needle, ' ')
	}
	return phrase{needle: needle, fragments: fragmentsOf(needle)}
}

// countIn counts the places where a folded text has the phrase. They may overlap.
func (p *phrase) countIn(text []byte) (count int) {
	for at := bytes.Index(text, p.needle); at >= 0; at = bytes.Index(text, p.needle) {
		text, count = text[at+1:], count+1
	}
	return count
}
