// Package explain is an engine part: it gathers what each operator of a query did, and prints that as a tree.
package explain

import (
	"math"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Operator is host.Plan, which describes its fields, with the sprinkles that the library keeps to itself.
// The page receives it as JSON.
type Operator struct {
	Operator  string        `json:"operator"`
	Detail    string        `json:"detail,omitempty"`
	Estimated float64       `json:"estimated"`
	Rows      int64         `json:"rows"`
	Time      time.Duration `json:"timeNanoseconds"`
	Device    string        `json:"device,omitempty"`
	Joins     []Join        `json:"joins,omitempty"`
	Traffic   *Traffic      `json:"traffic,omitempty"`
	Crossing  *Crossing     `json:"crossing,omitempty"`
	Sprinkles []Sprinkle    `json:"sprinkles,omitempty"`
	Children  []*Operator   `json:"children,omitempty"`
}

// Sprinkle is one pruning of a variable's candidates.
type Sprinkle struct {
	// Pattern is the triple pattern that pruned, or empty for a filter or VALUES.
	Pattern    string        `json:"pattern,omitempty"`
	Variable   string        `json:"variable"`
	Candidates int64         `json:"candidates"`
	Time       time.Duration `json:"timeNanoseconds"`
}

// Join is one graph join inside a basic graph pattern.
type Join struct {
	Patterns  []string      `json:"patterns"`
	Binds     []string      `json:"binds,omitempty"`
	Estimated float64       `json:"estimated"`
	Rows      int64         `json:"rows"`
	Time      time.Duration `json:"timeNanoseconds"`
}

// Traffic is what an operator asked of a device.
type Traffic struct {
	Launches int64 `json:"launches"`
	// Waits counts the times that the host stood still until the device had caught up.
	Waits     int64 `json:"waits"`
	BytesUp   int64 `json:"bytesUp"`
	BytesDown int64 `json:"bytesDown"`
	// IndexBytesUp is the part of BytesUp that made the index resident.
	IndexBytesUp int64         `json:"indexBytesUp"`
	KernelTime   time.Duration `json:"kernelNanoseconds"`
}

// Crossing counts the rows that left a device at an operator, and those that went to it.
type Crossing struct {
	ToCPU   int64 `json:"toCPU"`
	FromCPU int64 `json:"fromCPU"`
	// GaveUp is why the CPU had to do the device's work again, if it had.
	GaveUp string `json:"gaveUp,omitempty"`
}

// Of describes a query that has run. It shortens IRIs by the prefixes, and by the standard ones.
func Of(query *sparql.Query, x *exec.Execution, prefixes map[string]string) *Operator {
	return operatorOf(x.Stats(), &plan.Labeler{Query: query, Terms: x.Terms(), Prefixes: term.WithStandardPrefixes(prefixes)})
}

// mostEstimated keeps an estimate finite, which JSON needs.
const mostEstimated = 1e30

// rowCount saturates, as rows that are counted and never listed have no bound.
func rowCount(n uint64) int64 { return int64(min(n, math.MaxInt64)) }

func operatorOf(s *exec.Stats, labels *plan.Labeler) *Operator {
	p := &Operator{Estimated: mostEstimated, Rows: rowCount(s.Rows), Time: s.Time}
	if s.Node.Rows < mostEstimated {
		p.Estimated = s.Node.Rows
	}
	p.Operator, p.Detail = labels.Label(s.Node)
	var usage kernels.Usage
	treeLevels := 0
	for _, report := range s.Matches {
		if report.Backend != "" {
			p.Device = report.Backend
		}
		usage.Add(report.Usage)
		treeLevels = max(treeLevels, report.TreeLevels)
		if match, ok := s.Node.Op.(*plan.Match); ok {
			p.addSteps(report, match, labels)
		}
	}
	p.Detail += map[int]string{2: " (tree strategy, top two levels)", 3: " (tree strategy)"}[treeLevels]
	if usage != (kernels.Usage{}) {
		traffic := Traffic(usage)
		p.Traffic = &traffic
	}
	if c := s.Crossing; c != (exec.Crossing{}) {
		if p.Crossing = (&Crossing{ToCPU: rowCount(c.ToCPU), FromCPU: rowCount(c.FromCPU)}); c.GaveUp != nil {
			p.Crossing.GaveUp = c.GaveUp.Error()
		}
	}
	for _, child := range s.Children {
		p.Children = append(p.Children, operatorOf(child, labels))
	}
	return p
}

func (p *Operator) addSteps(report exec.MatchStats, match *plan.Match, labels *plan.Labeler) {
	for _, s := range report.Sprinkles {
		step := Sprinkle{Variable: labels.Var(plan.Var(s.Var)), Candidates: int64(s.Candidates), Time: s.Time}
		if s.Triple >= 0 {
			step.Pattern = labels.Triple(match.Triples[s.Triple])
		}
		p.Sprinkles = append(p.Sprinkles, step)
	}
	for _, j := range report.Joins {
		step := Join{Estimated: min(j.Estimated, mostEstimated), Rows: rowCount(j.Rows), Time: j.Time}
		for _, t := range j.Triples {
			step.Patterns = append(step.Patterns, labels.Triple(match.Triples[t]))
		}
		for _, v := range j.Binds {
			step.Binds = append(step.Binds, labels.Var(plan.Var(v)))
		}
		p.Joins = append(p.Joins, step)
	}
}
