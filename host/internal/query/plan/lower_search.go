package plan

import (
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/text"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// textMemo keeps what the text index found, for the parts of a query that are planned more than once.
type textMemo struct {
	// candidates maps a *Condition to the one that restricts its variable, and searches a searchKey to its columns.
	candidates, searches sync.Map
}

type searchKey struct {
	words  string
	scored bool
}

func isSearch(t sparql.Triple) bool { return t.Predicate.Term.Value() == sparql.TextSearch }
func isScore(t sparql.Triple) bool  { return t.Predicate.Term.Value() == sparql.TextScore }

func (p *planner) refuse(format string, args ...any) {
	p.fail(&sparql.Error{Message: fmt.Sprintf(format, args...)})
}

// lowerSearches turns each text:search in a BGP into a table of its matches, and joins those with the other triples.
func (p *planner) lowerSearches(bgp *sparql.BGP, fixed substitution) *logical {
	rest := slices.DeleteFunc(slices.Clone(bgp.Triples), sparql.IsTextTriple)
	parts := []*logical{p.lower(&sparql.BGP{Triples: rest}, fixed)}
	about := func(subject sparql.Node, is func(sparql.Triple) bool) []sparql.Triple {
		return slices.DeleteFunc(slices.Clone(bgp.Triples), func(t sparql.Triple) bool { return !is(t) || t.Subject != subject })
	}
	for _, t := range bgp.Triples {
		switch {
		case isScore(t) && (len(about(t.Subject, isSearch)) != 1 || len(about(t.Subject, isScore)) != 1):
			p.refuse("text:score needs exactly one text:search with the same subject beside it, and no other text:score")
		case isScore(t) && (!t.Object.IsVar() || t.Object == t.Subject):
			p.refuse("the object of text:score must be a variable of its own")
		case isSearch(t):
			nodes := []sparql.Node{t.Subject}
			for _, score := range about(t.Subject, isScore) {
				nodes = append(nodes, score.Object)
			}
			l := p.lowerSearch(fixed.apply(t.Object).Term, nodes[:min(len(nodes), 2)], fixed)
			// The index covers the whole store, and a pattern sees only the active graph.
			if !slices.ContainsFunc(rest, func(other sparql.Triple) bool { return other.Object == t.Subject }) {
				used := sparql.Triple{Subject: sparql.Node{Var: p.fresh()}, Predicate: sparql.Node{Var: p.fresh()}, Object: t.Subject}
				l = newLogical(kindFilter, l).filtering(p.conditions(&sparql.Exists{Pattern: &sparql.BGP{Triples: []sparql.Triple{used}}}, fixed))
			}
			parts = append(parts, l)
		}
	}
	return newJoin(parts...)
}

// lowerSearch returns the table for a literal and, if there is a second node, its score.
func (p *planner) lowerSearch(words rdf.Term, nodes []sparql.Node, fixed substitution) *logical {
	columns := p.search(words, len(nodes) > 1)
	if p.stopped() {
		return newBGP(nil, nil)
	}
	table := &Values{Rows: len(columns[0]), Search: words}
	for i, n := range nodes {
		if n = fixed.apply(n); !n.IsVar() {
			columns = rowsWith(columns, i, p.intern(n.Term))
		}
	}
	for i, n := range nodes {
		if table.Rows = len(columns[i]); fixed.apply(n).IsVar() {
			table.Vars, table.Columns = append(table.Vars, n.Var), append(table.Columns, columns[i])
		}
	}
	l := newLogical(kindValues).binding(varsOf(table.Vars...), varsOf(table.Vars...))
	l.op = table
	return l
}

// rowsWith keeps the rows that have an ID in one column. The first column is sorted and distinct.
func rowsWith(columns [][]index.ID, column int, id index.ID) [][]index.ID {
	kept, from, to := make([][]index.ID, len(columns)), 0, len(columns[0])
	if column == 0 {
		from = index.Search(columns[0], id)
		to = min(from+1, to)
	}
	for row := from; row < to; row++ {
		if columns[column][row] == id {
			for i := range kept {
				kept[i] = append(kept[i], columns[i][row])
			}
		}
	}
	return kept
}

// search returns a column of literals, and if scored one of their scores.
func (p *planner) search(words rdf.Term, scored bool) [][]index.ID {
	if words.IsZero() || words.Datatype() != term.XSD+"string" && words.Language() == "" {
		p.refuse("the object of text:search must be a string, written in the query or given as a binding")
		return nil
	}
	key := searchKey{words.Value(), scored}
	if known, ok := p.text.searches.Load(key); ok {
		return known.([][]index.ID)
	}
	search, err := text.ParseSearch(key.words)
	switch {
	case err != nil:
		p.refuse("text:search %.80q: %v", key.words, err)
		return nil
	case p.Dataset.Text == nil:
		p.refuse("text:search needs a text index, and this store has none; load it with one (--text-index, LoadOptions.TextIndex)")
		return nil
	}
	matches, err := p.Dataset.Text.Search(p.ctx, search, p.Threads)
	if p.fail(err); !p.affords(8 * len(matches.IDs)) {
		return nil
	}
	columns := [][]index.ID{matches.IDs}
	if scored {
		columns = append(columns, p.scoreTerms(matches.Scores))
	}
	p.text.searches.Store(key, columns)
	return columns
}

// scoreTerms rounds to six digits, which hides how a machine rounds its last ones.
func (p *planner) scoreTerms(scores []float64) []index.ID {
	ids, known := make([]index.ID, len(scores)), map[float64]index.ID{}
	var digits, key []byte
	for i, score := range scores {
		if ids[i] = known[score]; ids[i] == 0 {
			if len(known) == 1<<16 {
				clear(known)
			}
			digits = strconv.AppendFloat(digits[:0], score, 'g', 6, 64)
			key = term.AppendTyped(key[:0], digits, []byte(term.XSD+"double"))
			ids[i] = p.Terms.Intern(key)
			known[score] = ids[i]
		}
	}
	return ids
}
