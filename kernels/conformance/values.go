package conformance

import (
	"cmp"
	"math"
	"math/big"

	"github.com/sprinkledb/sprinkle/kernels"
)

func unitsAt(v kernels.Value, scale uint8) *big.Int {
	units := big.NewInt(v.Units)
	for range scale - v.Scale {
		units.Mul(units, big.NewInt(10))
	}
	return units
}

func boolean(b bool) kernels.Value {
	if b {
		return kernels.Value{Kind: kernels.Boolean, Units: 1}
	}
	return kernels.Value{Kind: kernels.Boolean}
}

// truth returns a Boolean or None.
func truth(v kernels.Value) (_ kernels.Value, exact bool) {
	if v.Kind <= kernels.Boolean {
		return boolean(v.Units != 0), true
	}
	return none, v.Kind == kernels.Name || v == none
}

// meaning returns what an operation gives.
func meaning(op kernels.Op, a, b, c kernels.Value) (_ kernels.Value, exact bool) {
	p, pExact := truth(a)
	q, qExact := truth(b)
	switch yes, no := boolean(true), boolean(false); op {
	case kernels.Not:
		return meaning(kernels.If, a, no, yes)
	case kernels.If:
		return map[kernels.Value]kernels.Value{yes: b, no: c, none: none}[p], pExact
	case kernels.And, kernels.Or:
		if decisive := boolean(op == kernels.Or); p == decisive || q == decisive {
			p = decisive
		} else if q == none {
			p = none
		}
		return p, pExact && qExact
	case kernels.Bound:
		return boolean(a != none), true
	case kernels.Coalesce:
		return meaning(kernels.If, boolean(a != none), a, b)
	case kernels.Hash:
		var hash uint32
		for _, word := range b.Append(a.Append(nil)) {
			hash = kernels.Mix(hash, word)
		}
		return kernels.Value{Units: int64(hash)}, true
	}
	if a == none || b == none || a.Kind == kernels.Opaque || b.Kind == kernels.Opaque {
		return none, a == none || b == none
	}
	numbers, scale := a.IsNumber() && b.IsNumber(), max(a.Scale, b.Scale)
	x, y, result := unitsAt(a, scale), unitsAt(b, scale), new(big.Int)
	switch {
	case op == kernels.Equal:
		return boolean((numbers || a.Kind == b.Kind) && x.Cmp(y) == 0), true
	case op == kernels.Less && (numbers || a.Kind == b.Kind && a.Kind != kernels.Name):
		return boolean(x.Cmp(y) < 0), true
	case !numbers:
		return none, true
	case op == kernels.Add:
		result.Add(x, y)
	case op == kernels.Subtract:
		result.Sub(x, y)
	default:
		result.Mul(x.SetInt64(a.Units), y.SetInt64(b.Units))
		scale = a.Scale + b.Scale
	}
	return kernels.Value{Units: result.Int64(), Kind: max(a.Kind, b.Kind), Scale: scale},
		scale <= kernels.MaxScale && max(x.BitLen(), y.BitLen(), result.BitLen()) <= 62
}

// edgeValues are of every kind, and on both sides of every limit.
func edgeValues() []kernels.Value {
	decimal := func(units int64, scale uint8) kernels.Value {
		return kernels.Value{Units: units, Kind: kernels.Decimal, Scale: scale}
	}
	return []kernels.Value{
		{}, {Units: 1}, {Units: -7}, {Units: 1 << 31}, {Units: 1 - 1<<31}, {Units: 1 << 32}, {Units: kernels.MaxUnits}, {Units: -kernels.MaxUnits},
		{Units: kernels.MaxUnits / 10}, {Units: -kernels.MaxUnits/10 - 1}, decimal(10, 1), decimal(-700, 2), decimal(3, 9), decimal(-1, kernels.MaxScale),
		boolean(false), boolean(true), none, {Units: 1, Kind: kernels.String}, {Units: math.MaxUint32, Kind: kernels.String},
		{Units: 1, Kind: kernels.Name}, {Units: 2, Kind: kernels.Name}, {Units: 1, Kind: kernels.Opaque},
	}
}

func constant(v kernels.Value) *kernels.Expression { return &kernels.Expression{Value: v} }

func checkEvaluate(c *checker) {
	edges, n := edgeValues(), min(c.size, c.backend.BatchRows())
	for op := kernels.Add; op <= kernels.Hash; op++ {
		arity := cmp.Or(map[kernels.Op]int{kernels.Not: 1, kernels.Bound: 1, kernels.If: 3}[op], 2)
		var exact, refused [][3]kernels.Value
		var want []kernels.Value
		for _, i := range c.random.Perm(len(edges) * len(edges)) {
			args := [3]kernels.Value{edges[i/len(edges)], edges[i%len(edges)], edges[c.random.IntN(len(edges))]}
			if v, ok := meaning(op, args[0], args[1], args[2]); !ok {
				refused = append(refused, args)
			} else if len(exact) < n {
				exact, want = append(exact, args), append(want, v)
			}
		}
		c.at("operation %d", op)
		e := &kernels.Expression{Op: op}
		for i := range arity {
			e.Args = append(e.Args, &kernels.Expression{Op: kernels.Load, Column: c.entries(len(exact), true, func(row int) kernels.Value { return exact[row][i] }).Column})
		}
		same("values", c.values(must(c.Evaluate(len(exact), e))), want)
		var holds []uint32
		for row, v := range want {
			if v == boolean(true) {
				holds = append(holds, uint32(row))
			}
		}
		same("rows", c.words(must(c.Where(len(exact), e))), holds)
		for _, args := range refused[:min(len(refused), c.size/32)] {
			c.at("operation %d on %v", op, args)
			e.Args = []*kernels.Expression{constant(args[0]), constant(args[1]), constant(args[2])}[:arity]
			inexact(c.Evaluate(1, &kernels.Expression{Op: kernels.Bound, Args: []*kernels.Expression{e}}))
		}
	}
}

func checkLexicon(c *checker) {
	l := &kernels.Lexicon{First: 20}
	l.Names.Lo, l.Names.Hi, l.Strings.Lo, l.Strings.Hi = 1, 10, math.MaxUint32-3, math.MaxUint32
	known := map[uint32]kernels.Value{
		0: none, 1: {Units: 1, Kind: kernels.Name}, 9: {Units: 9, Kind: kernels.Name},
		l.Strings.Lo: {Units: int64(l.Strings.Lo), Kind: kernels.String},
	}
	ids := []uint32{0, 1, 9, 10, 19, 20, uint32(19 + c.size), uint32(20 + c.size), l.Strings.Lo - 1, l.Strings.Lo, l.Strings.Hi}
	for i := range c.size {
		v := kernels.Value{Units: c.random.Int64N(1<<40) - 1<<39, Kind: kernels.Decimal, Scale: uint8(i % 5)}
		l.Values, known[l.First+uint32(i)] = v.Append(l.Values), v
		if len(ids) < min(c.size, c.backend.BatchRows()) {
			ids = append(ids, l.First+uint32(c.random.IntN(c.size)))
		}
	}
	var want []kernels.Value
	for _, id := range ids {
		v, ok := known[id]
		if !ok {
			v = kernels.Value{Units: int64(id), Kind: kernels.Opaque}
		}
		want = append(want, v)
	}
	load := &kernels.Expression{Op: kernels.Load, Column: must(c.NewColumn(ids, false)), Lexicon: l}
	same("values", c.values(must(c.Evaluate(len(ids), load))), want)
	same("a constant", c.values(must(c.Evaluate(2, constant(want[5])))), []kernels.Value{want[5], want[5]})
	same("no rows", c.words(must(c.Where(0, constant(boolean(true))))), nil)
}
