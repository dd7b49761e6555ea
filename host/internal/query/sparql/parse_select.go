package sparql

import (
	"slices"
	"strconv"
)

// selection is a SELECT clause. The other query forms have the zero value.
type selection struct {
	present           bool
	distinct, reduced bool
	star              bool
	starOffset        int
	items             []selectItem
	aggregates        []Aggregate
}

// selectItem is a variable, or an expression assigned to one.
type selectItem struct {
	target use
	value  Expr
	uses   []use
}

func (p *parser) subSelect() Pattern {
	p.scope = &scope{parent: p.scope, selected: selectedNames(p.lexer)}
	var s selection
	p.selectClause(&s)
	pattern, _ := p.solutions(p.whereClause(), &s)
	p.scope = p.scope.parent
	return pattern
}

func (p *parser) selectClause(s *selection) {
	s.present = true
	s.distinct = p.accept("DISTINCT")
	s.reduced = !s.distinct && p.accept("REDUCED")
	s.starOffset = p.start
	if s.star = p.accept("*"); s.star {
		return
	}
	for p.kind == tokenVar || p.is("(") {
		p.countOperator()
		if !p.accept("(") {
			s.items = append(s.items, selectItem{target: p.target()})
			continue
		}
		value, uses := p.withAggregates(s, p.expression)
		p.expect("AS")
		s.items = append(s.items, selectItem{p.target(), value, uses})
		p.expect(")")
	}
	if p.atCall() {
		p.failAt(p.start, "an expression in SELECT needs brackets and a name, as in (COUNT(*) AS ?n)")
	}
	if s.items == nil {
		p.unexpected(`a variable, "(" or "*"`)
	}
}

// withAggregates reads an expression in which aggregates may stand, and returns
// the variables that it names outside them.
func (p *parser) withAggregates(s *selection, read func() Expr) (Expr, []use) {
	var uses []use
	p.aggregates, p.uses = &s.aggregates, &uses
	value := read()
	p.aggregates, p.uses = nil, nil
	return value, uses
}

// solutions reads all that follows a WHERE clause, and applies it in the order
// of sections 18.2.4 and 18.2.5. It also returns the variables selected.
func (p *parser) solutions(pattern Pattern, s *selection) (Pattern, []Var) {
	var inScope varSet
	InScope(pattern, inScope.add)
	pattern, keys := p.groupClause(pattern, &inScope)
	having := p.havingClause(s)
	order := p.orderClause(s)
	offset, limit := p.sliceClauses()

	grouped := keys != nil || s.aggregates != nil
	if grouped {
		if s.star {
			p.failAt(s.starOffset, "SELECT * cannot be used with GROUP BY or aggregates; list the variables")
		}
		pattern = p.aggregate(pattern, keys, s, inScope, having, order)
		inScope = nil
		InScope(pattern, inScope.add)
	}
	pattern = filtered(pattern, conjunction(having))
	if p.accept("VALUES") {
		values := p.dataBlock()
		InScope(values, inScope.add)
		pattern = join(pattern, values)
	}
	pattern, columns := p.selectExpressions(pattern, s, inScope, grouped)
	if order != nil {
		pattern = &OrderBy{Input: pattern, Conditions: order}
	}
	if s.present {
		pattern = &Project{Input: pattern, Vars: columns}
	}
	if s.distinct {
		pattern = &Distinct{pattern}
	} else if s.reduced {
		pattern = &Reduced{pattern}
	}
	if offset != 0 || limit != NoLimit {
		pattern = &Slice{Input: pattern, Offset: offset, Limit: limit}
	}
	return pattern, columns
}

func (p *parser) selectExpressions(pattern Pattern, s *selection, inScope varSet, grouped bool) (Pattern, []Var) {
	if s.star {
		return pattern, p.visible(pattern)
	}
	checkGrouped := func(u use) {
		if grouped && !inScope.has(u.v) {
			p.failAt(u.offset, "%s is neither grouped nor aggregated; add it to GROUP BY, or use an aggregate such as SAMPLE(%[1]s)", p.name(u.v))
		}
	}
	var columns []Var
	for _, item := range s.items {
		listed := slices.Contains(columns, item.target.v)
		if item.value == nil {
			checkGrouped(item.target)
		} else {
			for _, u := range item.uses {
				checkGrouped(u)
			}
			if listed {
				inScope.add(item.target.v) // so that extend refuses it
			}
			pattern = p.extend(pattern, &inScope, item.target, item.value)
		}
		if !listed {
			columns = append(columns, item.target.v)
		}
	}
	return pattern, columns
}

// aggregate makes the Group. A variable of the input that HAVING or ORDER BY
// names outside an aggregate, and that is no key, becomes a SAMPLE of it.
func (p *parser) aggregate(input Pattern, keys []Var, s *selection, inScope varSet, having []Expr, order []OrderCondition) Pattern {
	group := &Group{Input: input, Keys: keys, Aggregates: s.aggregates}
	var kept varSet
	for _, key := range keys {
		kept.add(key)
	}
	samples := map[Var]Var{}
	var sample func(Expr) Expr
	sample = func(e Expr) Expr {
		switch e := e.(type) {
		case Var:
			if kept.has(e) || !inScope.has(e) {
				return e
			}
			if _, ok := samples[e]; !ok {
				samples[e] = p.hiddenVar("sample")
				group.Aggregates = append(group.Aggregates, Aggregate{Var: samples[e], Function: Sample, Expr: e})
			}
			return samples[e]
		case *Call:
			for i, arg := range e.Args {
				e.Args[i] = sample(arg)
			}
		}
		return e
	}
	for i := range having {
		having[i] = sample(having[i])
	}
	for _, item := range s.items {
		kept.add(item.target.v)
	}
	for i := range order {
		order[i].Expr = sample(order[i].Expr)
	}
	return group
}

func (p *parser) groupClause(pattern Pattern, inScope *varSet) (Pattern, []Var) {
	if !p.accept("GROUP") {
		return pattern, nil
	}
	p.expect("BY")
	var keys []Var
	for keys == nil || p.kind == tokenVar || p.atConstraint() {
		p.countOperator()
		value, target, named := p.groupCondition()
		key, isVar := value.(Var)
		if !isVar || named && target.v != key {
			if !named {
				target.v = p.hiddenVar("key")
			}
			key, pattern = target.v, p.extend(pattern, inScope, target, value)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return pattern, keys
}

func (p *parser) groupCondition() (value Expr, target use, named bool) {
	if !p.accept("(") {
		return p.varOrConstraint(), use{}, false
	}
	value = p.expression()
	if named = p.accept("AS"); named {
		target = p.target()
	}
	p.expect(")")
	return value, target, named
}

func (p *parser) varOrConstraint() Expr {
	if p.kind == tokenVar {
		return p.variable()
	}
	if !p.atConstraint() {
		p.unexpected("a variable or an expression in brackets")
	}
	return p.constraint()
}

func (p *parser) havingClause(s *selection) []Expr {
	var conditions []Expr
	for more := p.accept("HAVING"); more; more = p.atConstraint() {
		p.countOperator()
		condition, _ := p.withAggregates(s, p.constraint)
		conditions = append(conditions, p.condition(condition))
	}
	return conditions
}

func (p *parser) orderClause(s *selection) []OrderCondition {
	if !p.accept("ORDER") {
		return nil
	}
	p.expect("BY")
	var conditions []OrderCondition
	for conditions == nil || p.kind == tokenVar || p.is("ASC") || p.is("DESC") || p.atConstraint() {
		p.countOperator()
		condition, read := OrderCondition{Descending: p.is("DESC")}, p.varOrConstraint
		if p.accept("ASC") || p.accept("DESC") {
			read = p.bracketed
		}
		condition.Expr, _ = p.withAggregates(s, read)
		conditions = append(conditions, condition)
	}
	return conditions
}

func (p *parser) sliceClauses() (offset, limit int64) {
	limit = NoLimit
	if p.accept("LIMIT") {
		limit = p.rowCount()
	}
	if p.accept("OFFSET") {
		offset = p.rowCount()
	}
	if limit == NoLimit && p.accept("LIMIT") {
		limit = p.rowCount()
	}
	return offset, limit
}

func (p *parser) rowCount() int64 {
	if p.kind != tokenInteger || !isDigit(p.text[0]) {
		p.unexpected("a whole number with no sign")
	}
	n, _ := strconv.ParseInt(p.text, 10, 64) // out of range gives the largest int64
	p.next()
	return min(n, maxSlice)
}
