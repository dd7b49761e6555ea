package match

import (
	"slices"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/kernels"
)

type stepStats struct {
	rows uint64
	time time.Duration
}

// record gathers what a matcher's executions did. Running a program again adds to its figures.
type record struct {
	mu         sync.Mutex
	backends   []string
	usage      kernels.Usage
	queries    []*query
	sprinkles  [][]SprinkleReport
	programs   []*program
	stats      [][]stepStats
	treeLevels int
}

func (r *record) used(u kernels.Usage) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.usage.Add(u)
}

func (r *record) sprinkled(backend string, q *query, report []SprinkleReport) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.backends, backend) {
		r.backends = append(r.backends, backend)
	}
	if !slices.Contains(r.queries, q) {
		r.queries, r.sprinkles = append(r.queries, q), append(r.sprinkles, report)
	}
}

func (r *record) joined(p *program, stats []stepStats) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at := slices.Index(r.programs, p)
	if at < 0 {
		r.programs, r.stats = append(r.programs, p), append(r.stats, stats)
		return
	}
	for i, s := range stats {
		r.stats[at][i].rows += s.rows
		r.stats[at][i].time += s.time
	}
}

func (r *record) report() Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	report := Report{Usage: r.usage, TreeLevels: r.treeLevels, Sprinkles: slices.Concat(r.sprinkles...)}
	for i, name := range r.backends {
		if i > 0 {
			report.Backend += ", then "
		}
		report.Backend += name
	}
	for i, p := range r.programs {
		report.Joins = append(report.Joins, p.joins(r.stats[i])...)
	}
	return report
}

// joins reports each step. The steps that a count multiplied out appear as one.
func (p *program) joins(stats []stepStats) []JoinReport {
	var all []JoinReport
	width := len(p.given)
	for i := range p.steps {
		s := &p.steps[i]
		if i <= p.counted {
			all = append(all, JoinReport{})
		}
		j := &all[len(all)-1]
		s.extensions(func(e *extension) { j.Triples = e.triples(j.Triples) })
		if s.split != nil {
			j.Triples = append(j.Triples, s.split.triple)
		} else if s.check != nil {
			for _, e := range s.check.edges {
				j.Triples = append(j.Triples, e.triple)
			}
		}
		slices.Sort(j.Triples)
		j.Triples = slices.Compact(j.Triples)
		if v, ok := s.adds(); ok && !p.vars[v].constant {
			j.Binds = append(j.Binds, p.vars[v].name)
			width++
		}
		j.Width, j.Estimated, j.Rows = width, s.rows, stats[i].rows
		j.Time += stats[i].time
	}
	return all
}
