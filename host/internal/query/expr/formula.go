package expr

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Formula evaluates an expression on typed columns, an operator at a time, for one goroutine. It leaves open each
// row that is not plain: an error, another kind of term, or a number that outgrows a word. An Evaluator decides those.
type Formula struct {
	// Leaves are the columns of IDs that it reads: variables, and calls such as casts that read one variable.
	Leaves []sparql.Expr

	reader *NumberReader
	// steps are in postfix order. Each leaves its result in the place of its first operand.
	steps     []formulaStep
	stack     [][]Number
	pointless bool
}

// formulaStep pushes a constant, pushes a leaf or a part of its dates, or applies op to some operands.
type formulaStep struct {
	op       sparql.Op
	operands int
	leaf     int
	datePart bool
	constant Number
}

const (
	mostFormulaSteps = 64
	noLeaf           = -1
	// formulaRows is how many rows go through all the steps at a time, so that the stack stays in the nearest cache.
	formulaRows = 512
)

// NewFormula returns the program as a formula, or nil if no part of it is arithmetic. If valuesOnly, the
// result may be a term whose value alone is kept, as where IF chooses a stored number.
func (p *Program) NewFormula(terms Terms, valuesOnly bool) *Formula {
	root, ok := p.source.(*sparql.Call)
	if !ok || p.env.Forms == nil || p.random || p.nodes > mostFormulaSteps || root.Op == sparql.OpIf && !valuesOnly {
		return nil
	}
	f := &Formula{pointless: isRounding(root.Op)}
	if !f.addCall(root) {
		return nil
	}
	f.reader = newNumberReader(p.env, terms)
	return f
}

func isRounding(op sparql.Op) bool {
	return op == sparql.OpRound || op == sparql.OpCeil || op == sparql.OpFloor
}

func isComparison(op sparql.Op) bool { return op >= sparql.OpEqual && op <= sparql.OpGreaterOrEqual }

func (f *Formula) add(e sparql.Expr) bool {
	if isClosed(e) {
		n := new(reader).narrow(fold(e))
		f.steps = append(f.steps, formulaStep{leaf: noLeaf, constant: n})
		return !n.IsOpen()
	}
	steps, leaves := len(f.steps), len(f.Leaves)
	if call, ok := e.(*sparql.Call); ok && f.addCall(call) {
		return true
	}
	f.steps, f.Leaves = f.steps[:steps], f.Leaves[:leaves]
	f.steps = append(f.steps, formulaStep{leaf: f.leaf(e)})
	return isQuick(e, new(analysis))
}

func (f *Formula) leaf(e sparql.Expr) int {
	if !slices.Contains(f.Leaves, e) {
		f.Leaves = append(f.Leaves, e)
	}
	return slices.Index(f.Leaves, e)
}

func (f *Formula) addCall(call *sparql.Call) bool {
	switch op := call.Op; op {
	case sparql.OpYear, sparql.OpMonth, sparql.OpDay, sparql.OpHours, sparql.OpMinutes:
		v, ok := call.Args[0].(sparql.Var)
		f.steps = append(f.steps, formulaStep{op: op, leaf: f.leaf(v), datePart: true})
		return ok
	case sparql.OpAdd, sparql.OpSubtract, sparql.OpMultiply, sparql.OpDivide, sparql.OpPlus, sparql.OpNegate, sparql.OpAbs,
		sparql.OpNot, sparql.OpAnd, sparql.OpOr, sparql.OpIf:
	default:
		if !isComparison(op) && !isRounding(op) {
			return false
		}
	}
	for _, arg := range call.Args {
		if !f.add(arg) {
			return false
		}
	}
	f.steps = append(f.steps, formulaStep{op: call.Op, operands: len(call.Args)})
	return true
}

// isQuick reports whether an expression reads one variable at most, and costs so little
// that it may be evaluated even for the rows in which IF or || would pass over it.
func isQuick(e sparql.Expr, a *analysis) bool {
	call, ok := e.(*sparql.Call)
	if !ok {
		return isClosed(e) || a.is(e)
	}
	switch op := call.Op; {
	case op == sparql.OpFunction, op == sparql.OpStr, op == sparql.OpStrLen, op == sparql.OpSubStr, op == sparql.OpBound,
		op == sparql.OpCoalesce, op >= sparql.OpYear && op <= sparql.OpSeconds, isComparison(op):
		return !slices.ContainsFunc(call.Args, func(arg sparql.Expr) bool { return !isQuick(arg, a) })
	}
	return false
}

// Run returns the value of each of n rows, in dst's memory, given a column for each leaf.
func (f *Formula) Run(dst []Number, leaves [][]index.ID, n int) []Number {
	dst = roomy(dst[:0], n)[:n]
	if f.stack == nil {
		f.stack = make([][]Number, 1, len(f.steps))
	}
	for from := 0; from < n; from += formulaRows {
		to := min(from+formulaRows, n)
		f.stack[0] = dst[from:to]
		top := 0
		for i, s := range f.steps {
			if s.operands > 0 {
				top -= s.operands - 1
				applyToColumns(s.op, to-from, f.stack[top-1:][:s.operands])
				continue
			}
			if top == len(f.stack) {
				f.stack = append(f.stack, make([]Number, formulaRows))
			}
			switch column := f.stack[top][:to-from]; {
			case i > 0 && s == f.steps[i-1]:
				copy(column, f.stack[top-1])
			case s.leaf == noLeaf:
				for r := range column {
					column[r] = s.constant
				}
			case s.datePart:
				f.reader.readDateParts(column, leaves[s.leaf][from:to], s.op)
			default:
				f.reader.readAll(column, leaves[s.leaf][from:to])
			}
			top++
		}
	}
	return dst
}

// Key returns the key of a result that is not open. It lasts until the next call.
func (f *Formula) Key(n Number) []byte {
	if n.typ == booleanType {
		return fromBool(n.bits != 0).key
	}
	x := n.wide()
	v := f.reader.item.setNumber(x)
	if f.pointless && n.typ == term.Decimal {
		v.textBuf = x.appendPlain(v.textBuf[:0])
		v.text, v.hasText = v.textBuf, true
	}
	return f.reader.keyOf(v)
}
