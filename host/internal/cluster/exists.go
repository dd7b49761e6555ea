package cluster

import "github.com/sprinkledb/sprinkle/host/internal/query/sparql"

// exists returns an expression that means on each rank what e means for the whole data, for the rows of r, which it may move.
//
// EXISTS puts a row's terms in place of its variables, and then only the patterns that read the graph depend
// on the data. So each of those is evaluated apart, and its solutions are brought to the rows that they agree
// with. The operators above them stay as they were written.
func (q *query) exists(r *relation, e sparql.Expr, s *scope, how meeting) sparql.Expr {
	c := correlation{query: q, rows: r, how: &how, graph: s.graph}
	return c.expr(e)
}

// A correlation is where a pattern stands inside EXISTS.
type correlation struct {
	*query
	rows  *relation
	how   *meeting
	graph *sparql.Node
	// counted says that an operator above minds how often a solution comes.
	counted bool
}

func (c correlation) expr(e sparql.Expr) sparql.Expr { return rebuiltExpr(e, c.pattern, c.expr) }

func (c correlation) pattern(p sparql.Pattern) sparql.Pattern {
	switch p := p.(type) {
	case *sparql.BGP:
		if len(p.Triples) > 0 {
			return c.bring(p)
		}
		return c.inEachGraph(p)
	case *sparql.Values:
		return c.inEachGraph(p)
	case *sparql.PathPattern:
		found := c.bring(p)
		if _, anywhere := takesNoStep(p.Path); !anywhere || !p.Subject.IsVar() || !p.Object.IsVar() {
			return found
		}
		// A term that is put in for an end reaches itself, even if it is not in the graph.
		same := noStep(p.Subject, p.Object)
		if c.graph != nil { // this shard may lack the graph, so the default one serves, but only for such a term
			given := call(sparql.OpOr, call(sparql.OpBound, p.Subject.Var), call(sparql.OpBound, p.Object.Var))
			same = c.inEachGraph(&sparql.Join{Left: &sparql.Filter{Input: &sparql.BGP{}, Expr: given}, Right: same})
		}
		if found = (&sparql.Union{Inputs: []sparql.Pattern{found, same}}); c.counted {
			return distinctOf(found, maybeIn(found))
		}
		return found
	case *sparql.Graph:
		if replacement := c.graphApart(p, true); replacement != nil {
			return c.pattern(replacement)
		}
		c.graph = &p.Name
		return c.pattern(p.Input)
	case *sparql.Group, *sparql.Slice:
		c.counted = true
	}
	return rebuilt(p, c.pattern, c.expr)
}

func (c correlation) bring(p sparql.Pattern) sparql.Pattern {
	s := scope{graph: c.graph}
	found := c.evaluate(p, s.beside(c.rows, maybeIn(p), !c.counted))
	c.meet(c.rows, found, *c.how)
	*c.how = pinned
	return found.pattern
}

// inEachGraph has a pattern that reads no triples bind the active graph's variable, if it has one.
func (c correlation) inEachGraph(p sparql.Pattern) sparql.Pattern {
	if c.graph == nil || !c.graph.IsVar() {
		return p
	}
	return &sparql.Join{Left: c.bring(&sparql.BGP{}), Right: p}
}
