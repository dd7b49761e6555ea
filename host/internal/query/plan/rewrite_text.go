package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr/xpath"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/text"
	"github.com/sprinkledb/sprinkle/index"
)

// textCandidates restricts a variable to the terms in which the text index says that a filter may find what
// it looks for. It is sound since a BGP binds only stored terms, the index rules out only strings that
// fail in every case, and the filter is still tested.
const textCandidates Rewrite = "text-candidates"

// withTextCandidates adds a restriction for each condition on the BGP l that the index
// serves for less than it costs to test the rows, which in feeds if it is not nil.
func (p *planner) withTextCandidates(l *logical, in *Node, conditions []*Condition, s scope) []*Condition {
	if p.Dataset.Text == nil {
		return conditions
	}
	for _, c := range conditions {
		if len(c.reads) != 1 || !c.movable() || !l.maybe.Has(c.reads[0]) || in.maybe().Has(c.reads[0]) {
			continue
		}
		if p.stopped() {
			break
		}
		known, ok := p.text.candidates.Load(c)
		if !ok {
			var sought textFilter
			query := sought.query(c.Expr)
			if query == nil {
				continue
			}
			rows := p.estimateBGP(l, conditions, s.graph)
			if shared := l.maybe.Intersect(in.maybe()); len(shared) > 0 {
				rows = min(rows, in.Rows*p.fanOut(l, shared, rows, s.graph))
			}
			ids := p.Dataset.Text.Candidates(p.ctx, query, rows)
			if ids == nil || !p.affords(12*len(ids)) || !p.use(textCandidates) {
				continue
			}
			known, _ = p.text.candidates.LoadOrStore(c, p.amongStrings(c.reads[0], ids, sought.anyKind))
		}
		if restriction := known.(*Condition); !slices.Contains(conditions, restriction) {
			conditions = append(slices.Clip(conditions), restriction)
		}
	}
	return conditions
}

// amongStrings restricts v to some strings and, if anyKind, to the terms that are not strings.
func (p *planner) amongStrings(v Var, ids []index.ID, anyKind bool) *Condition {
	c := &Condition{expression: expression{reads: Vars{v}, mentions: Vars{v}}, Var: v, IDs: ids, implied: true, fromText: true}
	if !anyKind {
		return c
	}
	c.IDs, c.Ranges = nil, make([]index.Range, 0, len(ids)+2)
	add := func(lo, hi index.ID) {
		if last := len(c.Ranges) - 1; last >= 0 && c.Ranges[last].Hi == lo {
			c.Ranges[last].Hi = hi
		} else if lo < hi {
			c.Ranges = append(c.Ranges, index.Range{Lo: lo, Hi: hi})
		}
	}
	indexed := p.Dataset.Text.Literals()
	add(1, indexed.Lo)
	for _, id := range ids[:index.Search(ids, indexed.Hi)] {
		add(id, id+1)
	}
	add(indexed.Hi, index.ID(p.Dataset.Dict.Len())+1)
	c.Certain = c.Ranges
	return c
}

// textFilter reads a filter of one variable.
type textFilter struct {
	// anyKind says that the filter looks through STR, and so may hold for a term that is not a string.
	anyKind bool
}

// query returns what a string must meet for the filter to be true of it.
func (f *textFilter) query(e sparql.Expr) *text.Query {
	c, ok := e.(*sparql.Call)
	if !ok {
		return nil
	}
	switch args := c.Args; c.Op {
	case sparql.OpAnd:
		return text.All(f.queries(args)...)
	case sparql.OpOr:
		return text.Any(f.queries(args)...)
	case sparql.OpContains:
		return f.holding(args[0], "", args[1], "")
	case sparql.OpStrEnds:
		return f.holding(args[0], "", args[1], " ")
	case sparql.OpStrStarts:
		if _, _, recased := textOf(args[0]); recased { // or else the order of IDs serves it
			return f.holding(args[0], " ", args[1], "")
		}
	case sparql.OpEqual:
		for i, arg := range args {
			if inner, _, recased := textOf(arg); recased && isVariable(inner) {
				return f.holding(arg, " ", args[1-i], " ")
			}
		}
	case sparql.OpRegex:
		return f.matching(args)
	}
	return nil
}

func (f *textFilter) queries(filters []sparql.Expr) (queries []*text.Query) {
	for _, e := range filters {
		queries = append(queries, f.query(e))
	}
	return queries
}

// textOf looks through the calls that change a term's text only in its case, and says which kinds there were.
func textOf(e sparql.Expr) (inner sparql.Expr, str, recased bool) {
	for {
		c, ok := e.(*sparql.Call)
		if !ok || c.Op != sparql.OpStr && c.Op != sparql.OpLCase && c.Op != sparql.OpUCase {
			return e, str, recased
		}
		e, str, recased = c.Args[0], str || c.Op == sparql.OpStr, recased || c.Op != sparql.OpStr
	}
}

func isVariable(e sparql.Expr) bool {
	_, ok := e.(Var)
	return ok
}

// isText reports whether e is the variable's text, in some case.
func (f *textFilter) isText(e sparql.Expr) bool {
	inner, str, _ := textOf(e)
	f.anyKind = f.anyKind || str
	return isVariable(inner)
}

func (f *textFilter) holding(haystack sparql.Expr, before string, needle sparql.Expr, after string) *text.Query {
	inner, _, _ := textOf(needle)
	if constant, ok := inner.(*sparql.Constant); ok && f.isText(haystack) {
		return text.Holding(before + constant.Term.Value() + after)
	}
	return nil
}

func (f *textFilter) matching(args []sparql.Expr) *text.Query {
	var source [2]string
	for i, arg := range args[1:] {
		constant, ok := arg.(*sparql.Constant)
		if !ok || constant.Term.Datatype() != term.XSD+"string" {
			return nil
		}
		source[i] = constant.Term.Value()
	}
	if pattern, err := xpath.Parse(source[0], source[1]); err == nil && f.isText(args[0]) {
		return text.Matching(pattern)
	}
	return nil
}
