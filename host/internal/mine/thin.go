package mine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// Two patterns are alike if they share this many fifths of what either matches.
	alikeFifths = 4
	// A thinned list is drawn from thinDraw times its length in patterns, within these bounds.
	thinDraw, leastDraw, mostDraw = 20, 1000, 100_000
)

// schemaWords are the predicates of RDF and RDFS that describe a vocabulary or build a list.
var schemaWords = []string{
	term.RDFS + "subClassOf", term.RDFS + "subPropertyOf", term.RDFS + "domain", term.RDFS + "range", term.RDFS + "isDefinedBy",
	term.RDF + "first", term.RDF + "rest",
}

// bookkeeping reports whether a class or a predicate belongs to RDF and OWL, and says nothing of the data's subject.
func (m *miner) bookkeeping(id index.ID, class bool) bool {
	if id == 0 || m.Dict.Kind(id) != term.IRI {
		return false
	}
	name := string(term.Lexical(m.Dict.AppendKey(nil, id)))
	return strings.HasPrefix(name, term.OWL) || slices.Contains(schemaWords, name) ||
		class && (strings.HasPrefix(name, term.RDF) || strings.HasPrefix(name, term.RDFS))
}

// hidden reports whether the search passes over a class or a predicate. Mining a class
// such as owl:Class asks for the bookkeeping.
func (m *miner) hidden(id index.ID, class bool) bool {
	return m.Thin && m.bookkeeping(id, class) && !m.bookkeeping(m.Class, true)
}

// A listed pattern has the paths to its conditions, and says whether one is a threshold.
type listed struct {
	*candidate
	paths   []string
	bounded bool
}

func (l *listed) walk(path string, edges []*Edge) {
	for _, e := range edges {
		if here := fmt.Sprint(path, e.Predicate, e.Direction, "/"); e.End == Subtree {
			l.walk(here, e.Below)
		} else {
			l.paths, l.bounded = append(l.paths, here), l.bounded || e.End == AtLeast || e.End == AtMost
		}
	}
}

// thin returns the first of the best patterns that add something to those above them, and whether there are more.
func (m *miner) thin(ctx context.Context, top int) (best []*candidate, more bool) {
	var above []listed
	for _, c := range m.best {
		if len(m.Against) > 0 && c.score <= 0 {
			return best, false
		}
		// A search that was stopped still gets a screenful, but no long wait.
		if ctx.Err() != nil && len(best) >= leastDraw {
			return best, true
		}
		l := listed{candidate: c}
		l.walk("", c.edges)
		if slices.ContainsFunc(above, func(a listed) bool { return m.repeats(l, a) }) {
			continue
		}
		if len(best) == top {
			return best, true
		}
		best, above = append(best, c), append(above, l)
	}
	return best, m.worst != nil
}

// repeats reports whether a pattern adds next to nothing to one above it. Where there is nothing
// to tell apart, separate facts about the same entities are each worth a line.
func (m *miner) repeats(l, above listed) bool {
	n, k := l.support+l.against, above.support+above.against
	if 5*min(n, k) < alikeFifths*max(n, k) {
		return false
	}
	if len(m.Against) == 0 {
		variant := l.size > 1 || l.bounded && above.bounded
		if !variant || !slices.ContainsFunc(l.paths, func(path string) bool { return slices.Contains(above.paths, path) }) {
			return false
		}
	}
	both := countBoth(l.matches, above.matches)
	return 5*both >= alikeFifths*(l.matches.Count()+above.matches.Count()-both)
}
