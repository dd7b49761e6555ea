package plan

import (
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
	case len(s) == 0:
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
func (s Vars) Intersect(t Vars) Vars { return s.pick(t, true) }

// Minus returns the variables of s that are not in t.
func (s Vars) Minus(t Vars) Vars { return s.pick(t, false) }

func (s Vars) pick(t Vars, member bool) Vars {
	var picked Vars
	for _, v := range s {
		if t.Has(v) == member {
			picked = append(picked, v)
		}
	}
	return picked
}

func (s Vars) with(v Var) Vars { return s.Union(Vars{v}) }

func (s Vars) within(t Vars) bool {
	return !slices.ContainsFunc(s, func(v Var) bool { return !t.Has(v) })
}

func (s Vars) meets(t Vars) bool { return slices.ContainsFunc(s, t.Has) }
