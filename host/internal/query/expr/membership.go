package expr

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// longList is the length from which an IN list is hashed.
const longList = 8

// members is a hash table of the constants in a long IN list, as bare keys.
type members struct {
	keys  []byte
	items []member
	// heads has, for each hash, a place in items plus 1.
	heads []uint32
	// dates are the places of the dates, which can be an error to compare with a date that has another hash.
	dates []uint32
}

type member struct{ from, to, next uint32 }

// hashList moves the constants of a long IN list into a table, and returns the arguments that are left.
// Those include the first constant of each kind, since comparing with that kind may be an error.
func (p *Program) hashList(n *node, args []sparql.Expr) ([]sparql.Expr, error) {
	if err := p.meter.Add(20 * int64(len(args))); err != nil {
		return nil, err
	}
	m := &members{items: make([]member, 0, len(args)), heads: make([]uint32, 1<<bits.Len(uint(len(args))))}
	left, r := slices.Clip(args[:1]), reader{env: p.env}
	var seen [256]bool
	var v value
	for _, arg := range args[1:] {
		c, ok := arg.(*sparql.Constant)
		if ok {
			v.keyBuf = term.Append(v.keyBuf[:0], c.Term)
			kind := v.setKey(v.keyBuf).kind
			ok, seen[kind] = seen[kind] && kind != term.Typed, true
		}
		if !ok {
			left = append(left, arg)
			continue
		}
		if err := p.meter.Add(int64(len(v.key))); err != nil {
			return nil, err
		}
		if v.kind == term.Date {
			m.dates = append(m.dates, uint32(len(m.items)))
		}
		head, from := m.head(r.hash(&v)), uint32(len(m.keys))
		m.keys = append(m.keys, v.key...)
		m.items = append(m.items, member{from, uint32(len(m.keys)), *head})
		*head = uint32(len(m.items))
	}
	n.members = m
	return left, nil
}

func (m *members) head(hash uint64) *uint32 { return &m.heads[hash>>32&uint64(len(m.heads)-1)] }

func (m *members) key(at uint32) []byte { return m.keys[m.items[at].from:m.items[at].to] }

// membership is IN and NOT IN.
func membership(e *Evaluator, n *node) *value {
	sought, found := e.eval(n.args[0]), no
	try := func(item *value) {
		if v := e.equal(sought, item); v != no {
			found = v
		}
	}
	for i := 1; i < len(n.args) && found != yes; i++ {
		try(e.eval(n.args[i]))
	}
	if m := n.members; m != nil && sought.kind != none {
		for at := *m.head(e.hash(sought)); at != 0 && found != yes; at = m.items[at-1].next {
			try(n.out.setKey(m.key(at - 1)))
		}
		for i := 0; i < len(m.dates) && sought.kind == term.Date && found == no; i++ {
			try(n.out.setKey(m.key(m.dates[i])))
		}
	}
	if n.op == sparql.OpNotIn {
		return not(found)
	}
	return found
}
