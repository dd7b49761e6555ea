package host

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/kernels"
)

func (q *preparedQuery) explain(x *exec.Execution) *Plan {
	prefixes := q.prefixes()
	for name, namespace := range map[string]string{"rdf": term.RDF, "rdfs": term.RDFS, "owl": term.OWL, "xsd": term.XSD} {
		if _, ok := prefixes[name]; !ok {
			prefixes[name] = namespace
		}
	}
	return explainOperator(x.Stats(), &plan.Labeler{Query: q.parsed, Terms: x.Terms(), Prefixes: prefixes})
}

// mostEstimated keeps an estimate finite, which JSON needs.
const mostEstimated = 1e30

// rowCount saturates, as rows that are counted and never listed have no bound.
func rowCount(n uint64) int64 { return int64(min(n, math.MaxInt64)) }

func explainOperator(s *exec.Stats, labels *plan.Labeler) *Plan {
	p := &Plan{Estimated: mostEstimated, Rows: rowCount(s.Rows), Time: s.Time}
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
		traffic := PlanTraffic(usage)
		p.Traffic = &traffic
	}
	for _, child := range s.Children {
		p.Children = append(p.Children, explainOperator(child, labels))
	}
	return p
}

func (p *Plan) addSteps(report exec.MatchStats, match *plan.Match, labels *plan.Labeler) {
	for _, s := range report.Sprinkles {
		step := planSprinkle{Variable: labels.Var(plan.Var(s.Var)), Candidates: int64(s.Candidates), Time: s.Time}
		if s.Triple >= 0 {
			step.Pattern = labels.Triple(match.Triples[s.Triple])
		}
		p.sprinkles = append(p.sprinkles, step)
	}
	for _, j := range report.Joins {
		step := PlanJoin{Estimated: min(j.Estimated, mostEstimated), Rows: rowCount(j.Rows), Time: j.Time}
		for _, t := range j.Triples {
			step.Patterns = append(step.Patterns, labels.Triple(match.Triples[t]))
		}
		for _, v := range j.Binds {
			step.Binds = append(step.Binds, labels.Var(plan.Var(v)))
		}
		p.Joins = append(p.Joins, step)
	}
}
