package expr

import (
	"slices"
	"unsafe"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Accumulator holds one aggregate's state for all the groups that one goroutine sees.
type Accumulator interface {
	// Grow makes room for the groups numbered below n.
	Grow(n int)
	// Add gives ids[i] to groups[i]. An ID of 0 is an unbound variable or an error.
	Add(groups []uint32, ids []index.ID)
	// Merge gives group i of another accumulator of the same aggregate to group into[i].
	Merge(other Accumulator, into []uint32)
	// Result returns a group's value as Evaluator.Eval does.
	Result(group uint32) (index.ID, []byte)
	// View returns an accumulator whose Result and Err another goroutine may call, once nothing more is added.
	View(terms Terms) Accumulator
	// Bytes returns the memory held.
	Bytes() int64
	// Err returns the limit that was passed, if any.
	Err() error
}

// NewAccumulator returns an accumulator for any set function but COUNT. The
// caller removes duplicates for DISTINCT.
func NewAccumulator(aggregate sparql.Aggregate, env *Env, terms Terms) Accumulator {
	r := reader{env: env, terms: terms}
	switch aggregate.Function {
	case sparql.Sum, sparql.Avg:
		return &summer{reader: r, average: aggregate.Function == sparql.Avg}
	case sparql.GroupConcat:
		return &joiner{reader: r, separator: aggregate.Separator}
	}
	return &chooser{Order: Order{reader: r}, function: aggregate.Function}
}

func grown[T any](s []T, n int) []T { return roomy(s, n)[:max(n, len(s))] }

// roomy returns s with room for n. It doubles, where append would copy a long slice many more times.
func roomy[T any](s []T, n int) []T {
	if n > cap(s) {
		return append(make([]T, 0, max(n, 2*cap(s))), s...)
	}
	return s
}

func bytesOf[T any](s []T) int64 {
	var element T
	return int64(cap(s)) * int64(unsafe.Sizeof(element))
}

// chooser is MIN, MAX and SAMPLE, which pass over unbound values. SAMPLE takes
// the least ID, so that it does not depend on how rows were shared out.
type chooser struct {
	Order
	function sparql.SetFunction
	chosen   []index.ID
}

func (c *chooser) Grow(n int) { c.chosen = grown(c.chosen, n) }

func (c *chooser) Add(groups []uint32, ids []index.ID) {
	// Rows often come a group at a time, and then only an end of each run's IDs need be compared.
	const longRun = 16
	for runs, taken := 0, 0; len(ids) > longRun && runs <= 1+taken/longRun; runs++ {
		n := len(ids)
		if len(c.chosen) > 1 {
			for n = 1; n < len(ids) && groups[n] == groups[0]; {
				n++
			}
		}
		c.add(groups[:n], ids[:n], true)
		groups, ids, taken = groups[n:], ids[n:], taken+n
	}
	c.add(groups, ids, len(c.chosen) == 1)
}

func (c *chooser) add(groups []uint32, ids []index.ID, oneGroup bool) {
	least, most := extremes(ids)
	stored, greatest := c.env.stored, c.function == sparql.Max
	if best := [...]index.ID{least}; oneGroup && most != 0 && most <= stored {
		if greatest {
			best[0] = most
		}
		if c.Settled(best[0]) {
			ids = best[:]
		}
	}
	settled := c.allSettled(least, most)
	groups, chosen := groups[:len(ids)], c.chosen
	for i, id := range ids {
		switch held := &chosen[groups[i]]; {
		case settled && *held <= stored && greatest:
			*held = max(*held, id)
		case settled && *held <= stored:
			*held = min(*held-1, id-1) + 1 // 0, for no value, wraps to the greatest
		case id == 0:
		case *held == 0 || c.prefers(id, *held):
			*held = id
		}
	}
}

// extremes returns the least and the greatest of the IDs that are bound.
func extremes(ids []index.ID) (least, most index.ID) {
	least = ^index.ID(0)
	for _, id := range ids {
		least, most = min(least, id-1), max(most, id)
	}
	return least + 1, most
}

// allSettled reports whether the IDs from least to most are stored terms of kinds that are ordered by ID.
func (c *chooser) allSettled(least, most index.ID) bool {
	if most == 0 || most > c.env.stored {
		return false
	}
	first, last := c.terms.Kind(least), c.terms.Kind(most)
	return (last <= term.IRI || first >= term.String && last <= term.Lang || first == last && !last.HasValue() && last != term.Typed) && !c.passedByStamps(last)
}

func (c *chooser) prefers(id, held index.ID) bool {
	switch c.function {
	case sparql.Min:
		return c.Compare(id, held) < 0
	case sparql.Max:
		return c.Compare(id, held) > 0
	}
	return id < held
}

func (c *chooser) Merge(other Accumulator, into []uint32) {
	chosen := other.(*chooser).chosen
	c.Add(into, chosen[:min(len(chosen), len(into))])
}

func (c *chooser) Result(group uint32) (index.ID, []byte) { return c.chosen[group], nil }

func (c *chooser) View(Terms) Accumulator { return c }

func (c *chooser) Bytes() int64 { return bytesOf(c.chosen) }

// joiner is GROUP_CONCAT. It keeps IDs, in a linked list for each group, and
// builds a string only when asked for it.
type joiner struct {
	reader
	separator string
	// last holds, for each group, the place of its latest link plus 1.
	last  []uint32
	links []link
	ids   []index.ID
	key   []byte
	item  []byte
}

type link struct {
	id       index.ID
	previous uint32
}

func (j *joiner) Grow(n int) { j.last = grown(j.last, n) }

func (j *joiner) Add(groups []uint32, ids []index.ID) {
	for i, id := range ids {
		if id != 0 {
			j.push(groups[i], id)
		}
	}
}

func (j *joiner) push(group uint32, id index.ID) {
	if uint64(len(j.links)) == maxJoined {
		j.fail(errJoined)
		return
	}
	j.links = append(roomy(j.links, len(j.links)+1), link{id, j.last[group]})
	j.last[group] = uint32(len(j.links))
}

// members returns a group's IDs in the order that they came.
func (j *joiner) members(group uint32) []index.ID {
	j.ids = j.ids[:0]
	for at := j.last[group]; at != 0; at = j.links[at-1].previous {
		j.ids = append(j.ids, j.links[at-1].id)
	}
	slices.Reverse(j.ids)
	return j.ids
}

func (j *joiner) Merge(other Accumulator, into []uint32) {
	o := other.(*joiner)
	j.fail(o.err)
	for from := range min(len(o.last), len(into)) {
		for _, id := range o.members(uint32(from)) {
			j.push(into[from], id)
		}
	}
}

func (j *joiner) Result(group uint32) (index.ID, []byte) {
	j.key = append(j.key[:0], byte(term.String))
	for i, id := range j.members(group) {
		if j.item = j.terms.AppendKey(j.item[:0], id); term.KindOf(j.item) == term.Blank || term.KindOf(j.item) == term.Triple {
			return 0, nil
		}
		if i > 0 {
			j.key = append(j.key, j.separator...)
		}
		if j.key = append(j.key, term.Lexical(j.item)...); j.refuses(len(j.key) - 1) {
			return 0, nil
		}
	}
	return 0, j.key
}

func (j *joiner) View(terms Terms) Accumulator {
	return &joiner{reader: reader{env: j.env, terms: terms}, separator: j.separator, last: j.last, links: j.links}
}

func (j *joiner) Bytes() int64 {
	return bytesOf(j.last) + bytesOf(j.links) + bytesOf(j.ids) + bytesOf(j.key)
}
