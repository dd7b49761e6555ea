package plan

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Labeler words the parts of a plan for people. What it returns is safe to print.
type Labeler struct {
	Query *sparql.Query
	Terms Terms
	// Prefixes map names to the namespaces that shorten IRIs.
	Prefixes map[string]string

	// aggregates has the query's, by the variables that hold them. It is made on first use.
	aggregates map[Var]sparql.Aggregate
	// held has the expression of each BIND, and origins the variables that number rows, in the operators learnt.
	held map[Var]sparql.Expr
	// early numbers the aggregates that are made before a join.
	early   map[Var]int
	origins map[Var]bool
	learnt  map[*Node]bool
}

// Label returns an operator's name and what it works on.
func (l *Labeler) Label(n *Node) (name, detail string) {
	l.learn(n)
	switch op := n.Op.(type) {
	case *Empty:
		return "Empty", "(nothing in the data can match)"
	case *Seed:
		return "Incoming rows", l.vars(n.Out)
	case *Values:
		if op.FromIndex {
			return "Count from the index", l.vars(op.Vars)
		}
		if op.factor != nil {
			return "Bicliques", l.vars(op.Vars)
		}
		if !op.Search.IsZero() {
			return "Text search", l.vars(op.Vars) + " for " + l.expr(&sparql.Constant{Term: op.Search})
		}
		return "Values", l.vars(op.Vars)
	case *Match:
		return l.match(n, op)
	case *Service:
		return l.service(op)
	case *InGraphs:
		return "Graphs of each match", l.Var(op.Var)
	case *EachGraph:
		return "Each graph", fmt.Sprintf("%s of %d", l.Var(op.Var), len(op.Names))
	case *Closure:
		return "Path", l.node(op.Subject) + " " + l.path(op.Path) + " " + l.node(op.Object) + l.inGraphs(op)
	case *Filter:
		return "Filter", list(op.Conditions, " && ", l.condition)
	case *Extend:
		return "Bind", list(op.Binds, ", ", l.bind)
	case *Join:
		detail = l.vars(n.Input.Maybe.Intersect(n.Sides[0].Maybe))
		if op.Range != nil {
			return "Range join", strings.TrimSpace(detail + " sorted by " + l.Var(op.Range.Var))
		}
		if op.First != nil {
			return "Semi-join", detail
		}
		return "Hash join", detail
	case *GroupJoin:
		if name = "Group join"; op.Outer {
			name = "Optional group join"
		}
		return name, strings.TrimSpace(l.vars(n.Input.Maybe.Intersect(n.Sides[0].Maybe)) + " where " + list(op.Conditions, " && ", l.condition))
	case *Adaptive:
		return "Adaptive join", ""
	case *TopEach:
		name, detail = l.order(&Order{Keys: op.Keys, Top: op.Top})
		return name + " for each", strings.TrimSpace(l.vars(op.Per) + " by " + detail)
	case *Leading:
		name, detail = l.order(&Order{Keys: op.Keys, Top: op.Top})
		return name + " with ties", detail
	case *BestFirst:
		_, detail = l.order(&Order{Keys: []OrderKey{op.Key}})
		return "Best first", detail
	case *Deferred:
		return "Plan after the first input", l.vars(op.Shared)
	case *Optional:
		return "Optional", l.vars(op.Binds)
	case *Exists:
		return l.exists(op)
	case *Apply:
		return "Plan for each value", l.vars(op.Keys)
	case *Union:
		return "Union", ""
	case *Group:
		return "Group", strings.TrimSpace(l.vars(op.Keys) + " " + list(op.Aggregates, " ", l.aggregate))
	case *Order:
		return l.order(op)
	case *Distinct:
		return "Distinct", l.vars(op.Keys)
	case *Slice:
		if op.Limit == sparql.NoLimit {
			return "Slice", fmt.Sprintf("OFFSET %d", op.Offset)
		}
		return "Slice", fmt.Sprintf("OFFSET %d LIMIT %d", op.Offset, op.Limit)
	case *SliceEach:
		if detail = fmt.Sprintf("%s OFFSET %d", l.Var(op.Var), op.Offset); op.Limit != sparql.NoLimit {
			detail += fmt.Sprintf(" LIMIT %d", op.Limit)
		}
		return "Slice of each graph", detail
	case *Construct:
		return "Construct", ""
	default:
		return "Describe", ""
	}
}

func list[T any](items []T, separator string, word func(T) string) string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = word(item)
	}
	return strings.Join(words, separator)
}

func (l *Labeler) match(n *Node, op *Match) (name, detail string) {
	name, detail = "Match", l.vars(op.Vars)
	if n.Input != nil {
		name = "Match for each row"
	}
	if len(op.FromText) > 0 {
		detail += " with " + l.vars(op.FromText) + " from the text index"
	}
	if len(op.Prefilters) > 0 {
		detail += " where " + list(op.Prefilters, " && ", func(s Prefilter) string { return l.condition(s.Condition) })
	}
	return name, detail
}

func (l *Labeler) exists(op *Exists) (name, detail string) {
	if op.Marks {
		detail = "as a value"
	}
	switch {
	case op.Minus:
		return "Minus", detail
	case op.Not:
		return "Not exists", detail
	}
	return "Exists", detail
}

func (l *Labeler) order(op *Order) (name, detail string) {
	detail = list(op.Keys, " ", func(k OrderKey) string {
		if k.Descending {
			return "DESC(" + l.Var(k.Var) + ")"
		}
		return l.Var(k.Var)
	})
	if op.Top != sparql.NoLimit {
		return fmt.Sprint("Top ", op.Top), detail
	}
	return "Order", detail
}

func (l *Labeler) aggregate(a Aggregate) string {
	args := "*"
	if a.Expr != nil {
		args = l.vars(a.Args)
	}
	text := setCall(a.Aggregate, args)
	for _, v := range a.Weights {
		text += "×" + l.Var(v)
	}
	if l.early[a.Var] > 0 {
		return "(" + text + " AS " + l.Var(a.Var) + ")"
	}
	return text
}

func setCall(a sparql.Aggregate, args string) string {
	if a.Distinct {
		args = "DISTINCT " + args
	}
	return a.Function.String() + "(" + args + ")"
}

// Triple returns a triple pattern as a query would have it.
func (l *Labeler) Triple(t match.Triple) string {
	return l.node(t.S) + " " + l.node(t.P) + " " + l.node(t.O)
}

func (l *Labeler) node(n match.Node) string {
	if n.ID == 0 {
		return l.Var(Var(n.Var))
	}
	return l.term(l.Terms.Term(n.ID))
}

// longestLabel bounds the characters of a term in a label.
const longestLabel = 120

func (l *Labeler) term(t rdf.Term) string {
	text := t.String()
	if t.Datatype() == term.XSD+"integer" {
		text = t.Value()
	}
	for name, namespace := range l.Prefixes {
		if local, ok := strings.CutPrefix(t.Value(), namespace); ok && t.Kind() == rdf.KindIRI {
			if short := name + ":" + local; len(short) < len(text) || len(short) == len(text) && short < text {
				text = short
			}
		}
	}
	if cut := fmt.Sprintf("%.*s", longestLabel, text); cut != text {
		text = cut + "…"
	}
	return Printable(text)
}

// Printable escapes the characters that could act on a terminal.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

func (l *Labeler) condition(c *Condition) string {
	if c.Expr == nil && c.Ranges != nil {
		return l.Var(c.Var) + " in a range"
	}
	if c.Expr == nil {
		return l.Var(c.Var) + " IN VALUES"
	}
	return l.expr(c.Expr)
}

func (l *Labeler) expr(e sparql.Expr) string {
	switch e := e.(type) {
	case Var:
		return l.Var(e)
	case *sparql.Constant:
		return l.term(e.Term)
	case *sparql.Exists:
		if e.Not {
			return "NOT EXISTS {…}"
		}
		return "EXISTS {…}"
	}
	call := e.(*sparql.Call)
	name := call.Op.String()
	switch {
	case call.Op == sparql.OpFunction:
		name = l.term(rdf.IRI(call.IRI))
	case call.Op == sparql.OpIn || call.Op == sparql.OpNotIn:
		return l.expr(call.Args[0]) + " " + name + " (" + list(call.Args[1:], ", ", l.expr) + ")"
	case call.Op < sparql.OpFunction && len(call.Args) > 1:
		return "(" + list(call.Args, " "+name+" ", l.expr) + ")"
	}
	return name + "(" + list(call.Args, ", ", l.expr) + ")"
}

func (l *Labeler) path(p *sparql.Path) string {
	iris := list(p.IRIs, "|", func(iri string) string { return l.term(rdf.IRI(iri)) })
	switch p.Op {
	case sparql.PathLink:
		return iris
	case sparql.PathNegatedSet:
		return "!(" + iris + ")"
	case sparql.PathInverse:
		return "^" + l.path(p.Args[0])
	case sparql.PathSequence:
		return "(" + list(p.Args, "/", l.path) + ")"
	case sparql.PathAlternative:
		return "(" + list(p.Args, "|", l.path) + ")"
	case sparql.PathZeroOrMore:
		return l.path(p.Args[0]) + "*"
	case sparql.PathOneOrMore:
		return l.path(p.Args[0]) + "+"
	default:
		return l.path(p.Args[0]) + "?"
	}
}

func (l *Labeler) inGraphs(c *Closure) string {
	if c.Names == nil {
		return ""
	}
	return " in each " + l.Var(c.GraphVar)
}
