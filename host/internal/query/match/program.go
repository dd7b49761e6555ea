package match

import (
	"slices"
)

// program is an order of graph joins for a query.
type program struct {
	*query
	steps []step
	// cost is the estimated work, in units of about 2 ns of one core, and rows the estimated solutions.
	cost, rows float64
	// counted is the first of the last steps, which Count multiplies out without building rows.
	counted int
	// columns are the variables of the finished rows.
	columns []int
}

// step is one of three things: an extension that binds a variable, a split by predicate, or a check.
type step struct {
	bind *extension
	// split groups the rows by the predicate of an edge, binding it if need be.
	// After it, the edge has a partition like any other.
	split *edge
	check *check

	cost, rows float64
	// in are the variables of the input columns, and keep the columns that go on.
	in, keep []int
	// perRow estimates the work, from here to the consumer, that one input row causes.
	perRow float64
}

// extension says where the values of a variable come from.
type extension struct {
	v       int
	lists   []link
	sources []*source
	// keysOf, if set, is an edge with a variable predicate whose keys stand in for a source.
	keysOf link
}

// check filters rows whose variables are all bound.
type check struct {
	edges []*edge
	// members hold bound variables against their sources.
	members []extension
	ranged  []int
	exists  *extension
}

// origin is the pseudo-variable of the column that numbers Probe's given rows.
const origin = -1

func (e *extension) reads(vars []int) []int {
	for _, l := range e.lists {
		vars = append(vars, l.from())
	}
	return vars
}

func (e *extension) triples(all []int) []int {
	for _, l := range e.lists {
		all = append(all, l.triple)
	}
	for _, s := range e.sources {
		if s.triple >= 0 && (s.implied == nil || len(e.lists) == 0) {
			all = append(all, s.triple)
		}
	}
	if e.keysOf.edge != nil {
		all = append(all, e.keysOf.triple)
	}
	return all
}

// reads appends the variables that s looks at if they are bound.
func (s *step) reads(vars []int) []int {
	switch {
	case s.bind != nil:
		return s.bind.reads(vars)
	case s.split != nil:
		return append(vars, s.split.ends[0], s.split.ends[1], s.split.predicate)
	}
	for _, e := range s.check.edges {
		vars = append(vars, e.ends[:]...)
	}
	for _, m := range s.check.members {
		vars = append(vars, m.v)
	}
	if s.check.exists != nil {
		vars = s.check.exists.reads(vars)
	}
	return append(vars, s.check.ranged...)
}

// extensions calls visit for each extension in s.
func (s *step) extensions(visit func(*extension)) {
	if s.bind != nil {
		visit(s.bind)
	}
	if c := s.check; c != nil {
		for i := range c.members {
			visit(&c.members[i])
		}
		if c.exists != nil {
			visit(c.exists)
		}
	}
}

// adds returns the variable that s appends as a column, if any.
func (s *step) adds() (v int, ok bool) {
	if s.bind != nil {
		return s.bind.v, true
	}
	if s.split != nil && !slices.Contains(s.in, s.split.predicate) {
		return s.split.predicate, true
	}
	return 0, false
}

func (s *step) column(v int) int { return slices.Index(s.in, v) }

// consumerCost is the work that the caller is taken to spend on a row.
const consumerCost = 10

// layOut gives each step its columns, dropping a variable after its last use.
func (p *program) layOut(goal goal) error {
	lastUse := make([]int, len(p.vars))
	var reads []int
	for i := range p.steps {
		reads = p.steps[i].reads(reads[:0])
		for _, v := range reads {
			lastUse[v] = i
		}
	}
	remaining := 0.0
	if goal != countRows {
		remaining = p.rows * consumerCost
		for _, v := range p.output {
			lastUse[v] = len(p.steps)
		}
	}
	var columns []int
	if goal == probeRows {
		columns = append(slices.Clone(p.given), origin)
	}
	// Steps that drop nothing share their lists, which would otherwise be quadratic.
	var every []int
	for i := range p.steps {
		s := &p.steps[i]
		s.in = slices.Clip(columns)
		for len(every) < len(columns) {
			every = append(every, len(every))
		}
		dropped := func(v int) bool { return v != origin && lastUse[v] <= i }
		if s.keep = every[:len(columns):len(columns)]; slices.ContainsFunc(columns, dropped) {
			if err := p.meter.Add(2 * 8 * int64(len(columns))); err != nil {
				return err
			}
			s.keep = slices.DeleteFunc(slices.Clone(s.keep), func(c int) bool { return dropped(s.in[c]) })
			columns = slices.DeleteFunc(slices.Clone(columns), dropped)
		}
		if v, ok := s.adds(); ok {
			columns = append(columns, v)
		}
	}
	p.columns = columns
	for i := len(p.steps) - 1; i >= 0; i-- {
		remaining += p.steps[i].cost
		if p.steps[i].perRow = remaining; i > 0 {
			p.steps[i].perRow /= max(1, p.steps[i-1].rows)
		}
	}
	p.counted = len(p.steps)
	for reads = reads[:0]; goal == countRows && p.counted > 0; p.counted-- {
		s := &p.steps[p.counted-1]
		if s.bind == nil || slices.Contains(reads, s.bind.v) {
			break
		}
		reads = s.reads(reads)
	}
	return nil
}

// draft is a program being put together.
type draft struct {
	*query
	steps []step
	bound []bool
	// open marks the edges that have a partition, and joined those that a step has enforced.
	open, joined []bool
}

func newDraft(q *query) draft {
	flags := make([]bool, len(q.vars)+2*len(q.edges))
	d := draft{query: q, bound: flags[:len(q.vars)], steps: make([]step, 0, len(q.vars)+1)}
	d.open, d.joined = flags[len(q.vars):][:len(q.edges)], flags[len(q.vars)+len(q.edges):]
	for _, e := range q.edges {
		d.open[e.id] = e.partition != nil
	}
	for _, v := range q.given {
		d.bound[v] = true
	}
	return d
}

// add appends a step and notes what it binds and enforces.
func (d *draft) add(s step) {
	s.extensions(func(e *extension) {
		d.bound[e.v] = true
		for _, l := range e.lists {
			d.joined[l.id] = true
		}
	})
	if s.split != nil {
		d.open[s.split.id], d.bound[s.split.predicate] = true, true
	}
	if s.check != nil {
		for _, e := range s.check.edges {
			d.joined[e.id] = true
		}
	}
	d.steps = append(d.steps, s)
}

// explicit returns the sources of v that no edge implies.
func (q *query) explicit(v int) []*source {
	return slices.DeleteFunc(slices.Clone(q.vars[v].sources), func(s *source) bool { return s.implied != nil })
}
