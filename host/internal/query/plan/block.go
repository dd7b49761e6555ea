package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
)

// block is a pattern taken apart: the join of some atoms, and above it
// layers that each filter or extend the rows. Rewrites that move parts of a join work on it.
type block struct {
	// atoms are single triples, and the other inputs of the join.
	atoms []*logical
	// layers are single conditions, BINDs, and the right sides of OPTIONAL, MINUS and group joins, lowest first.
	layers []layer
}

// layer is a node without its first input.
type layer struct {
	*logical
	reads, binds Vars
}

// mostBlockParts bounds the atoms, and the layers, of a block that is worth searching. Sets of atoms are bits of a word.
const mostBlockParts = 40

// takeApart returns false if l is too large, or if rows that are alike may not be treated alike.
func takeApart(l *logical) (b block, ok bool) {
	top := l
	for ; isLayer(l) && len(b.layers) <= mostBlockParts; l = l.inputs[0] {
		if l.kind != kindFilter {
			b.layers = append(b.layers, newLayer(l))
			continue
		}
		for _, c := range slices.Backward(l.conditions) {
			b.layers = append(b.layers, conditionLayer(c))
		}
	}
	slices.Reverse(b.layers)
	parts := []*logical{l}
	if l.kind == kindJoin {
		parts = l.inputs
	}
	for _, part := range parts {
		if part.kind != kindBGP {
			b.atoms = append(b.atoms, part)
		}
		for i := range part.triples[:min(len(part.triples), mostBlockParts+1)] {
			atom := newBGP(part.triples[i:i+1:i+1], nil)
			atom.conditions, _ = split(part.conditions, func(c *Condition) bool { return atom.maybe.Has(c.Var) })
			b.atoms = append(b.atoms, atom)
		}
	}
	return b, max(len(b.atoms), len(b.layers)) <= mostBlockParts && !top.isVolatile()
}

func isLayer(l *logical) bool {
	return l.kind == kindFilter || l.kind == kindExtend || l.kind == kindLeftJoin || l.kind == kindMinus || l.kind == kindGroupJoin
}

func conditionLayer(c *Condition) layer {
	return layer{logical: newLogical(kindFilter).filtering([]*Condition{c}), reads: c.mentions}
}

func newLayer(l *logical) layer {
	if l.kind == kindExtend {
		return layer{l, l.value.mentions.with(Var(l.name.Var)), Vars{Var(l.name.Var)}}
	}
	y := layer{logical: l, reads: l.inputs[1].maybe}
	for _, c := range l.conditions {
		y.reads = y.reads.Union(c.mentions)
	}
	if l.kind != kindMinus {
		y.binds = l.inputs[1].maybe
	}
	return y
}

// isVolatile reports whether some expression of l, or under it, may differ between two evaluations.
func (l *logical) isVolatile() bool {
	return l.remote || l.value != nil && l.value.isVolatile() || slices.ContainsFunc(l.inputs, (*logical).isVolatile) ||
		slices.ContainsFunc(l.conditions, func(c *Condition) bool { return c.isVolatile() })
}

func (e *expression) isVolatile() bool {
	return e.volatile || slices.ContainsFunc(e.exists, func(test *existence) bool { return test.inner.isVolatile() })
}

// over returns the layer's node with another first input.
func (y layer) over(input *logical) *logical {
	switch y.kind {
	case kindExtend:
		return newExtend(input, Var(y.name.Var), y.value)
	case kindFilter:
		if input.kind == kindFilter {
			return newLogical(kindFilter, input.inputs[0]).filtering(slices.Concat(input.conditions, y.conditions))
		}
		return newLogical(kindFilter, input).filtering(y.conditions)
	}
	l := newLogical(y.kind, input, y.inputs[1]).binding(y.binds, nil).filtering(y.conditions)
	l.op, l.overlaps = y.op, y.overlaps
	return l
}

// joins reports whether the block has a join, or an OPTIONAL.
func (b block) joins() bool {
	return len(b.atoms) > 1 || slices.ContainsFunc(b.layers, func(y layer) bool { return y.kind == kindLeftJoin })
}

// whole puts the block together again.
func (b block) whole() *logical {
	l := newJoin(b.atoms...)
	for _, y := range b.layers {
		l = y.over(l)
	}
	return l
}

// vars returns the variables that the block's atoms may bind, and those that they all do.
func (b block) vars() (maybe, certain Vars) {
	for _, atom := range b.atoms {
		maybe, certain = maybe.Union(atom.maybe), certain.Union(atom.certain)
	}
	return maybe, certain
}

func (b block) triples() (triples []match.Triple) {
	for _, atom := range b.atoms {
		triples = append(triples, atom.triples...)
	}
	return triples
}

// movable returns the conditions of the block's filters that may be tested anywhere.
func (b block) movable() (conditions []*Condition) {
	for _, y := range b.layers {
		if y.kind == kindFilter && y.conditions[0].movable() {
			conditions = append(conditions, y.conditions[0])
		}
	}
	return conditions
}

// mostBranchesTried bounds the ways to cut a block that are costed.
const mostBranchesTried = 24

// joining returns the first few variables that atoms share.
func (b block) joining() (joining Vars) {
	var seen Vars
	for _, atom := range b.atoms {
		joining, seen = joining.Union(seen.Intersect(atom.maybe)), seen.Union(atom.maybe)
	}
	return joining[:min(len(joining), mostBranchesTried)]
}

// branches returns the sets of atoms that hang on to the others by at most two variables, those with fewest first.
func (b block) branches() (sets []uint64) {
	joining, cuts := b.joining(), []Vars{nil}
	for _, v := range joining {
		cuts = append(cuts, Vars{v})
	}
	for i, v := range joining {
		for _, w := range joining[i+1:] {
			cuts = append(cuts, Vars{v, w})
		}
	}
	// Covers are made to be cut, so the least cut through all their bicliques comes first, however many those are.
	if bicliques := unionOf(b.atoms, bicliquesOf); len(bicliques) > 0 {
		ends := maybeIn(slices.DeleteFunc(slices.Clone(b.atoms), func(atom *logical) bool { return bicliquesOf(atom) == nil }))
		if at := slices.IndexFunc(cuts, func(cut Vars) bool { return !cut.meets(ends) && b.halves(cut.Union(bicliques), len(bicliques)) }); at >= 0 {
			cuts = slices.Insert(cuts, 0, cuts[at].Union(bicliques))
		}
	}
	all := uint64(1)<<len(b.atoms) - 1
	for _, cut := range cuts {
		for left := all; left != 0 && len(sets) < mostBranchesTried; {
			set := b.linkedTo(left&-left, cut)
			if left &^= set; set != all && !slices.Contains(sets, set) {
				sets = append(sets, set)
			}
		}
	}
	return sets
}

// halves reports whether a cut leaves two sets of atoms, each with one table of each of some covers.
func (b block) halves(cut Vars, covers int) bool {
	left := uint64(1)<<len(b.atoms) - 1
	for range 2 {
		set := b.linkedTo(left&-left, cut)
		side, _ := b.cut(set)
		if left &^= set; len(unionOf(side.atoms, bicliquesOf)) != covers {
			return false
		}
	}
	return left == 0
}

// linkedTo returns the atoms that a set reaches through variables outside cut. None of those may come before the whole set.
func (b block) linkedTo(set uint64, cut Vars) uint64 {
	var vars Vars
	for before := uint64(0); before != set; {
		before = set
		for i, atom := range b.atoms {
			if set>>i&1 == 1 || atom.maybe.meets(vars) {
				set, vars = set|1<<i, vars.Union(atom.maybe.Minus(cut))
			}
		}
	}
	return set
}

// cut parts a block in two. The branch has a set of atoms, and the layers that can be applied to
// those alone. The join of the branch with the other atoms, under the other layers, is the block.
func (b block) cut(set uint64) (branch, rest block) {
	for i, atom := range b.atoms {
		if set>>i&1 == 1 {
			branch.atoms = append(branch.atoms, atom)
		} else {
			rest.atoms = append(rest.atoms, atom)
		}
	}
	inside, certain := branch.vars()
	bound, _ := rest.vars()
	read := bound
	for _, y := range b.layers {
		// It must see the same values in the branch, and bind nothing that has been looked at outside.
		if y.reads.Minus(bound).meets(inside) && y.reads.Intersect(bound).within(certain) && y.binds.Intersect(read).within(certain) {
			branch.layers, inside = append(branch.layers, y), inside.Union(y.binds)
		} else {
			rest.layers, bound, read = append(rest.layers, y), bound.Union(y.binds.Minus(certain)), read.Union(y.reads)
		}
	}
	return branch, rest
}
