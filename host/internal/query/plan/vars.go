package plan

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// Var is a variable of the query, or one that the planner added after them.
type Var = sparql.Var

const noVar Var = -1

// Vars is a sorted set of variables. Its methods never change it.
type Vars []Var

func varsOf(list ...Var) Vars {
	set := slices.Clone(list)
	slices.Sort(set)
	return slices.Compact(set)
}

func nodeVars(nodes ...match.Node) Vars {
	list := make(Vars, 0, len(nodes))
	for _, n := range nodes {
		if n.ID == 0 {
			list = append(list, Var(n.Var))
		}
	}
	slices.Sort(list)
	return slices.Compact(list)
}

func tripleVars(triples []match.Triple) Vars {
	nodes := make([]match.Node, 0, 3*len(triples))
	for _, t := range triples {
		nodes = append(nodes, t.S, t.P, t.O)
	}
	return nodeVars(nodes...)
}

// Has reports whether v is in s.
func (s Vars) Has(v Var) bool {
	_, ok := slices.BinarySearch(s, v)
	return ok
}

// Union returns the variables in s or t.
func (s Vars) Union(t Vars) Vars {
	switch {
	case t.within(s):
		return s
	case s.within(t):
		return t
	}
	merged := make(Vars, 0, len(s)+len(t))
	for len(s) > 0 && len(t) > 0 {
		if s[0] > t[0] {
			s, t = t, s
		}
		if s[0] == t[0] {
			t = t[1:]
		}
		merged, s = append(merged, s[0]), s[1:]
	}
	return append(append(merged, s...), t...)
}

// Intersect returns the variables in both s and t.
func (s Vars) Intersect(t Vars) Vars {
	if len(t) < len(s) {
		s, t = t, s
	}
	if len(s) > 0 && &s[0] == &t[0] {
		return slices.Clip(s)
	}
	return s.pick(t, true)
}

// Minus returns the variables of s that are not in t.
func (s Vars) Minus(t Vars) Vars { return s.pick(t, false) }

// pick returns a part of s itself where it can, since a long query has many sets that are nearly alike.
func (s Vars) pick(t Vars, member bool) Vars {
	var picked Vars
	shared := true
	for i, v := range s {
		switch t = t.from(v); {
		case (len(t) > 0 && t[0] == v) != member:
		case shared && len(picked) == i:
			picked = s[: i+1 : i+1]
		default:
			picked, shared = append(picked, v), false
		}
	}
	return picked
}

// from returns the variables from v on. It is quickest where few come before v.
func (s Vars) from(v Var) Vars {
	switch {
	case len(s) == 0 || s[0] >= v:
		return s
	case len(s) == 1 || s[1] >= v:
		return s[1:]
	}
	at, _ := slices.BinarySearch(s, v)
	return s[at:]
}

// unionOf returns the union of a set of each item, in time that follows their sizes.
func unionOf[T any](items []T, set func(T) Vars) (all Vars) {
	if len(items) <= 4 {
		for _, item := range items {
			all = all.Union(set(item))
		}
		return all
	}
	var seen []uint64
	for _, item := range items {
		for _, v := range set(item) {
			for int(v/64) >= len(seen) {
				seen = append(seen, 0)
			}
			seen[v/64] |= 1 << (v % 64)
		}
	}
	for i, word := range seen {
		for ; word != 0; word &= word - 1 {
			all = append(all, Var(64*i+bits.TrailingZeros64(word)))
		}
	}
	return all
}

func (s Vars) with(v Var) Vars { return s.Union(Vars{v}) }

func (s Vars) within(t Vars) bool {
	if len(s) > len(t) || len(s) == 0 || &s[0] == &t[0] {
		return len(s) <= len(t)
	}
	for _, v := range s {
		if t = t.from(v); len(t) == 0 || t[0] != v {
			return false
		}
	}
	return true
}

func (s Vars) meets(t Vars) bool {
	if len(t) < len(s) {
		s, t = t, s
	}
	return slices.ContainsFunc(s, t.Has)
}
