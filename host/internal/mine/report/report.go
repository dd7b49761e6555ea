// Package report is an engine part: it writes mined patterns for people, and as SPARQL, SHACL, JSON and CSV.
package report

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
)

// Report is host.MineResult, which describes its fields.
type Report struct {
	Patterns []Pattern
	mine.Entities
	Prefixes                       map[string]string
	Partial, Narrowed, More, Cover bool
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
	r := &Report{Entities: entities, Narrowed: found.Narrowed, More: found.More, Cover: job.Cover}
	r.Positions = make([]int, 0, len(job.Targets)+len(job.Against))
	for _, ids := range [][]index.ID{job.Targets, job.Against} {
		at := 0
		for _, id := range ids {
			at += index.Gallop(found.Roots[at:], id)
			r.Positions = append(r.Positions, at)
		}
	}
	r.Patterns = make([]Pattern, len(found.Patterns))
	for i, p := range found.Patterns {
		pattern := p.Tree(job)
		r.Patterns[i] = Pattern{
			Tree: pattern, SPARQL: treeQuery(pattern, r.Class), Support: int64(p.Support), Against: int64(p.Against), Matches: p.Matches,
			Score: float64(p.Support)/float64(len(job.Targets)) - float64(p.Against)/float64(max(1, len(job.Against))),
		}
	}
	r.Prefixes = nameTrees(r.Patterns, prefixes)
	return r
}

// Union counts the targets, and the others, that match any pattern.
func (r *Report) Union() (f mine.Fold) {
	f.Targets, f.Others = int64(len(r.Targets)), int64(len(r.Against))
	for i, position := range r.Positions {
		if !slices.ContainsFunc(r.Patterns, func(p Pattern) bool { return p.Matches.Has(position) }) {
			continue
		}
		if i < len(r.Targets) {
			f.Support++
		} else {
			f.Against++
		}
	}
	return f
}
