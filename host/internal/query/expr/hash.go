package expr

import (
	"math"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// HashBits is the width of sparql.OpHash's values.
const HashBits = 26

// hash returns a number that is the same for any two values that are equal, or the same term.
func (r *reader) hash(v *value) uint64 {
	var f float64
	switch v.kind {
	case term.Number: // as a float, since comparing with one rounds the other side so far
		f = float64(float32(v.approx))
	case term.DateTime, boolean:
		f = v.approx
	case term.Date:
		f = float64(r.instant(v).Unix())
	case term.Triple:
		return xxh3.Hash(tripleHead(r.keyOf(v)))
	default:
		if v.time == notTime {
			return xxh3.Hash(term.Identity(r.keyOf(v)))
		}
		f = v.approx
	}
	if f == 0 || math.IsNaN(f) { // each has several bit patterns
		return 0
	}
	const golden = 0x9e3779b97f4a7c15
	h := math.Float64bits(f)
	h = (h ^ h>>32) * golden
	return (h ^ h>>32) * golden
}

func hashOf(e *Evaluator, n *node) *value {
	return n.out.setInteger(int(e.hash(n.in[0]) >> (64 - HashBits)))
}

// longList is the length from which an IN list is hashed.
const longList = 8

// members are the places, among a node's arguments, of the items of an IN list.
type members struct {
	// byHash has the constants that are unequal, with no error, to every value with another hash.
	byHash map[uint64][]int
	others []int
}

func (p *Program) hashList(n *node) {
	if len(n.args) <= longList {
		return
	}
	r := reader{env: p.env}
	n.members = &members{byHash: map[uint64][]int{}}
	for i := 1; i < len(n.args); i++ {
		if v := n.args[i].result; v != nil && v.kind != term.Typed {
			h := r.hash(v)
			n.members.byHash[h] = append(n.members.byHash[h], i)
		} else {
			n.members.others = append(n.members.others, i)
		}
	}
}

// membership is IN and NOT IN.
func membership(e *Evaluator, n *node) *value {
	sought, found := e.eval(n.args[0]), no
	try := func(i int) {
		if v := e.equal(sought, e.eval(n.args[i])); v != no {
			found = v
		}
	}
	// Values of these kinds can be an error to compare with a constant that has another hash.
	if m := n.members; m == nil || sought.kind == none || sought.kind == term.Typed || sought.kind == term.Date {
		for i := 1; i < len(n.args) && found != yes; i++ {
			try(i)
		}
	} else {
		for _, places := range [...][]int{m.byHash[e.hash(sought)], m.others} {
			for i := 0; i < len(places) && found != yes; i++ {
				try(places[i])
			}
		}
	}
	if n.op == sparql.OpNotIn {
		return not(found)
	}
	return found
}
