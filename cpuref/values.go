package cpuref

import (
	"math/bits"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

var (
	none = kernels.Value{Kind: kernels.None}
	// inexact stands for a result that fails its operation.
	inexact = kernels.Value{Kind: kernels.Opaque + 1}
)

func boolean(b bool) kernels.Value {
	if b {
		return kernels.Value{Kind: kernels.Boolean, Units: 1}
	}
	return kernels.Value{Kind: kernels.Boolean}
}

func (s *session) Evaluate(rows int, e *kernels.Expression) (kernels.Column, error) {
	words := make([]uint32, 0, rows*kernels.ValueWords)
	for row := range rows {
		v := evaluate(e, row)
		if v == inexact {
			return nil, kernels.ErrInexact
		}
		words = v.Append(words)
	}
	return s.vectorResult(words, kernels.ValueWords)
}

func (s *session) Where(rows int, e *kernels.Expression) (kernels.Column, error) {
	var kept []uint32
	for row := range rows {
		switch evaluate(e, row) {
		case inexact:
			return nil, kernels.ErrInexact
		case boolean(true):
			kept = append(kept, uint32(row))
		}
	}
	return s.vectorResult(kept, 1)
}

func evaluate(e *kernels.Expression, row int) kernels.Value {
	var args [3]kernels.Value
	for i, arg := range e.Args {
		if args[i] = evaluate(arg, row); args[i] == inexact {
			return inexact
		}
	}
	a, b := args[0], args[1]
	switch e.Op {
	case kernels.Constant:
		return e.Value
	case kernels.Load:
		if c := e.Column.(*vector); !c.Wide() {
			return lookUp(e.Lexicon, c.words[row])
		}
		return e.Column.(*vector).value(row)
	case kernels.Not, kernels.If:
		if e.Op == kernels.Not {
			b, args[2] = boolean(false), boolean(true)
		}
		if a = truth(a); a.Kind != kernels.Boolean {
			return a
		} else if a.Units == 0 {
			return args[2]
		}
		return b
	case kernels.And, kernels.Or:
		return connect(boolean(e.Op == kernels.Or), truth(a), truth(b))
	case kernels.Bound:
		return boolean(a != none)
	case kernels.Coalesce:
		if a == none {
			return b
		}
		return a
	case kernels.Hash:
		var hash uint32
		for _, word := range b.Append(a.Append(make([]uint32, 0, 2*kernels.ValueWords))) {
			hash = kernels.Mix(hash, word)
		}
		return kernels.Value{Units: int64(hash)}
	}
	return calculate(e.Op, a, b)
}

func lookUp(l *kernels.Lexicon, id index.ID) kernels.Value {
	v := kernels.Value{Units: int64(id), Kind: kernels.Opaque}
	switch {
	case id-l.First < index.ID(len(l.Values)/kernels.ValueWords):
		return kernels.ValueAt(l.Values, int(id-l.First))
	case id == 0:
		return none
	case l.Names.Lo <= id && id < l.Names.Hi:
		v.Kind = kernels.Name
	case l.Strings.Lo <= id && id < l.Strings.Hi:
		v.Kind = kernels.String
	}
	return v
}

func truth(v kernels.Value) kernels.Value {
	switch v.Kind {
	case kernels.String, kernels.Opaque:
		return inexact
	case kernels.Name, kernels.None:
		return none
	}
	return boolean(v.Units != 0)
}

// connect is And or Or, which either argument settles by being decisive.
func connect(decisive, a, b kernels.Value) kernels.Value {
	for _, result := range [...]kernels.Value{inexact, decisive, none} {
		if a == result || b == result {
			return result
		}
	}
	return a
}

// calculate is arithmetic or a comparison.
func calculate(op kernels.Op, a, b kernels.Value) kernels.Value {
	result := kernels.Value{Kind: max(a.Kind, b.Kind), Scale: max(a.Scale, b.Scale)}
	alike, x, y := result.IsNumber() || a.Kind == b.Kind, unitsAt(a, result.Scale), unitsAt(b, result.Scale)
	switch {
	case a == none || b == none:
		return none
	case result.Kind == kernels.Opaque:
		return inexact
	case op == kernels.Equal:
		return boolean(alike && x == y)
	case op == kernels.Less && alike && a.Kind != kernels.Name:
		return boolean(x < y)
	case !result.IsNumber():
		return none
	case op == kernels.Multiply:
		high, low := bits.Mul64(uint64(max(a.Units, -a.Units)), uint64(max(b.Units, -b.Units)))
		if result.Units, result.Scale = a.Units*b.Units, a.Scale+b.Scale; high != 0 || low > kernels.MaxUnits || result.Scale > kernels.MaxScale {
			return inexact
		}
		return result
	case op == kernels.Subtract:
		y = -y
	}
	if result.Units = x + y; tooLarge(x) || tooLarge(y) || tooLarge(result.Units) {
		return inexact
	}
	return result
}

func tooLarge(units int64) bool { return units > kernels.MaxUnits || units < -kernels.MaxUnits }

// unitsAt returns the units of v at a scale, if that is above its own. Those that don't
// fit stick just past MaxUnits, where they still compare rightly with any that do.
func unitsAt(v kernels.Value, scale uint8) int64 {
	for ; v.Scale < scale; v.Scale++ {
		if max(v.Units, -v.Units) > kernels.MaxUnits/10 {
			return (kernels.MaxUnits + 1) * (v.Units>>63 | 1)
		}
		v.Units *= 10
	}
	return v.Units
}
