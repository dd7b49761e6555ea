// Package report is an engine part: it writes mined patterns for people, and as SPARQL, SHACL, JSON and CSV.
package report

import (
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Report is host.MineResult, which describes its fields.
type Report struct {
	Patterns []Pattern
	mine.Entities
	Prefixes                map[string]string
	Partial, Narrowed, More bool
	// Positions has the bit in a pattern's Matches for each of Targets, and then of Against.
	Positions []int
}

// Pattern is host.MinedPattern.
type Pattern struct {
	Tree             tree.Pattern
	Text, SPARQL     string
	Support, Against int64
	Score            float64
	Matches          tree.Bits
}

// New describes what a job found, with IRIs shortened by the prefixes.
func New(job mine.Job, entities mine.Entities, found mine.Result, prefixes map[string]string) *Report {
	r := &Report{Entities: entities, Narrowed: found.Narrowed, More: found.More}
	for _, ids := range [][]index.ID{job.Targets, job.Against} {
		for _, id := range ids {
			r.Positions = append(r.Positions, index.Search(found.Roots, id))
		}
	}
	r.Patterns = make([]Pattern, len(found.Patterns))
	for i, p := range found.Patterns {
		pattern := patternOf(job.Dict, p.Edges)
		r.Patterns[i] = Pattern{
			Tree: pattern, SPARQL: treeQuery(pattern, r.Class), Support: int64(p.Support), Against: int64(p.Against), Matches: p.Matches,
			Score: float64(p.Support)/float64(len(job.Targets)) - float64(p.Against)/float64(max(1, len(job.Against))),
		}
	}
	r.Prefixes = nameTrees(r.Patterns, prefixes)
	return r
}

func patternOf(d *dict.Dict, edges []*mine.Edge) (p tree.Pattern) {
	decode := func(id index.ID) rdf.Term { return term.Decode(d.AppendKey(nil, id)) }
	for _, e := range edges {
		to := patternOf(d, e.Below)
		switch e.End {
		case mine.Constant:
			to.Is = decode(e.Term)
		case mine.AtLeast:
			to.AtLeast = decode(e.Term)
		case mine.AtMost:
			to.AtMost = decode(e.Term)
		case mine.Anything, mine.Subtree:
		}
		p.Edges = append(p.Edges, tree.PatternEdge{Predicate: decode(e.Predicate), Inverse: e.Direction == index.In, To: to})
	}
	return p
}
