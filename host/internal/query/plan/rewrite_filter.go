package plan

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// pushFilters tests each conjunct of a filter as soon as its variables are final. It is sound
	// for one that gives the same outcome each time, and holds no EXISTS.
	pushFilters Rewrite = "push-filters"
	// filterToRanges restricts a variable to the ranges of IDs in which a filter on it alone can hold. It is sound
	// since IDs follow the order of terms, and the filter still decides wherever the ranges leave a doubt.
	filterToRanges Rewrite = "filter-to-ranges"
	// prefilter tries a filter of one variable on that variable's candidates, in place of the rows.
	// It is sound if the pattern binds the variable, and the candidates hold all of its values.
	prefilter Rewrite = "prefilter"
	// valuesToRestriction restricts a variable to the terms in its column of VALUES. It is sound if the column
	// has no UNDEF. The table itself can go if that is its only column, without repeats, and a BGP binds the variable.
	valuesToRestriction Rewrite = "values-to-restriction"
)

// fewDoubts is how many terms a range filter may leave open and still become a restriction.
const fewDoubts = 256

// pushable splits off the conditions that may be tested below where they were written.
func (p *planner) pushable(conditions []*Condition) (movable, rest []*Condition) {
	if movable, rest = split(conditions, (*Condition).movable); len(movable) == 0 || !p.use(pushFilters) {
		return nil, conditions
	}
	return movable, rest
}

// ready splits off the conditions whose variables are final: certain, or not bound later.
func ready(conditions []*Condition, certain, later Vars) (now, afterwards []*Condition) {
	return split(conditions, func(c *Condition) bool { return c.mentions.Intersect(later).within(certain) })
}

// analyzedAtOnce is how many alternatives of IN or || are turned into ranges at a time. Ranges of IDs
// are far smaller than intervals of keys, and quicker to sort.
const analyzedAtOnce = 64

// analyze returns the ranges of IDs in which a filter of one variable may hold, and surely does.
func (p *planner) analyze(filter sparql.Expr) (possible, certain []index.Range, ok bool) {
	e, isCall := filter.(*sparql.Call)
	if !isCall || e.Op != sparql.OpIn && e.Op != sparql.OpOr || len(e.Args) <= analyzedAtOnce {
		b, ok := expr.Analyze(filter)
		if certain = p.ranges(b.Certain); slices.EqualFunc(b.Possible, b.Certain, expr.Interval.Equal) {
			return certain, certain, ok
		}
		return p.ranges(b.Possible), certain, ok
	}
	var sought []sparql.Expr
	if e.Op == sparql.OpIn {
		sought = e.Args[:1]
	}
	for some := range slices.Chunk(e.Args[len(sought):], analyzedAtOnce-1) {
		may, sure, ok := p.analyze(call(e.Op, slices.Concat(sought, some)...))
		if !ok || !p.affords(4*varBytes*(len(may)+len(sure))) {
			return nil, nil, false
		}
		possible, certain = append(possible, may...), append(certain, sure...)
	}
	return merged(possible), merged(certain), true
}

// merged sorts ranges and joins those that touch. It never returns nil.
func merged(ranges []index.Range) []index.Range {
	slices.SortFunc(ranges, func(a, b index.Range) int { return cmp.Compare(a.Lo, b.Lo) })
	joined := []index.Range{}
	for _, r := range ranges {
		if last := len(joined) - 1; last >= 0 && joined[last].Hi >= r.Lo {
			joined[last].Hi = max(joined[last].Hi, r.Hi)
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}

// ranges never returns nil.
func (p *planner) ranges(intervals []expr.Interval) []index.Range {
	ranges := []index.Range{}
	for _, i := range intervals {
		r := index.Range{Lo: p.Dataset.Dict.LowerBound(i.From), Hi: p.Dataset.Dict.LowerBound(i.To)}
		if last := len(ranges) - 1; last >= 0 && ranges[last].Hi == r.Lo {
			ranges[last].Hi = r.Hi
		} else if r.Lo < r.Hi {
			ranges = append(ranges, r)
		}
	}
	if d := p.Dataset.Dict; d.Len() > d.Sorted() {
		for _, i := range intervals {
			ranges = d.AppendAddedRanges(ranges, i.From, append([]byte{}, i.To...))
		}
		return merged(ranges)
	}
	return ranges
}

func (p *planner) restriction(c *Condition) match.Restriction {
	if len(c.Ranges) > 0 {
		return match.Restriction{Var: int(c.Var), Ranges: c.Ranges}
	}
	return match.Restriction{Var: int(c.Var), IDs: c.IDs[:index.Search(c.IDs, index.ID(p.Dataset.Dict.Len())+1)]}
}

// prefilter decides whether testing a variable's candidates costs less than testing
// the rows. Candidates are distinct and in ID order, so they also decode fastest.
func (p *planner) prefilter(m *Match, c *Condition, rows float64, s scope) (Prefilter, bool) {
	if c.nearlyRanges() {
		return Prefilter{Condition: c, Candidates: doubts(c), Certain: c.Certain}, true
	}
	domain, ok := p.domain(m.Triples, c.mentions[0], m.Graph)
	if n := len(c.Ranges); n > 0 {
		domain = index.Within(domain, index.Range{Lo: c.Ranges[0].Lo, Hi: c.Ranges[n-1].Hi})
	}
	// A tree has no rows in which to test any variable but its root.
	ok = ok && (p.Match.Strategy == match.Tree || float64(domain.Len()) <= 2*rows && (!s.brief || domain.Len() <= briefWork))
	if !ok {
		return Prefilter{}, false
	}
	return Prefilter{Condition: c, Candidates: domain.All()}, true
}

// nearlyRanges reports whether ranges settle a condition for all but a few terms.
func (c *Condition) nearlyRanges() bool {
	return c.Ranges != nil && size(c.Ranges)-size(c.Certain) <= fewDoubts
}

func size(ranges []index.Range) (n int64) {
	for _, r := range ranges {
		n += int64(r.Hi - r.Lo)
	}
	return n
}

// doubts lists the IDs that are possible but not certain.
func doubts(c *Condition) []index.ID {
	var ids []index.ID
	certain := c.Certain
	for _, r := range c.Ranges {
		for id := r.Lo; id < r.Hi; {
			if len(certain) > 0 && certain[0].Lo == id {
				id, certain = certain[0].Hi, certain[1:]
			} else {
				ids, id = append(ids, id), id+1
			}
		}
	}
	return ids
}

// among returns the condition that joining with a column of a table implies.
func among(v Var, column []index.ID) *Condition {
	ids := slices.Compact(slices.Sorted(slices.Values(column)))
	return &Condition{expression: expression{reads: Vars{v}, mentions: Vars{v}}, Var: v, IDs: ids, implied: true}
}

// restrictByValues adds a condition for each column of VALUES that has no UNDEF.
// A table that says no more than that, about a variable of the BGP, is dropped.
func (p *planner) restrictByValues(inputs []*logical, conditions []*Condition) ([]*logical, []*Condition) {
	conditions = slices.Clip(conditions)
	parts := make([]*logical, 0, len(inputs))
	for _, part := range inputs {
		needed := true
		if values, ok := part.op.(*Values); ok && values.Rows > 0 && values.factor == nil {
			for i, v := range values.Vars {
				if !part.certain.Has(v) || !p.use(valuesToRestriction) {
					continue
				}
				c := among(v, values.Columns[i])
				needed = len(values.Vars) > 1 || len(c.IDs) < values.Rows || inputs[0].kind != kindBGP || !inputs[0].certain.Has(v)
				c.implied = needed
				conditions = append(conditions, c)
			}
		}
		if needed {
			parts = append(parts, part)
		}
	}
	return parts, conditions
}
