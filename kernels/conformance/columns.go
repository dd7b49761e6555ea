package conformance

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// entries is a backend's column and what it holds. An ID stands as an Integer, or as None if it is 0.
type entries struct {
	kernels.Column
	values []kernels.Value
}

var none = kernels.Value{Kind: kernels.None}

func (c *checker) entries(n int, wide bool, at func(row int) kernels.Value) entries {
	var e entries
	var words []uint32
	for row := range n {
		v := at(row)
		if wide {
			words = v.Append(words)
		} else if words = append(words, uint32(v.Units)); v.Units == 0 {
			v = none
		}
		e.values = append(e.values, v)
	}
	e.Column = must(c.NewColumn(words, wide))
	return e
}

// ids returns a column of some distinct IDs, with 0 and very large ones among them, often in runs.
func (c *checker) ids(n, distinct int) entries {
	var id uint32
	return c.entries(n, false, func(int) kernels.Value {
		if c.random.IntN(3) > 0 {
			id = -uint32(c.random.IntN(distinct)) * 0x10001
		}
		return kernels.Value{Units: int64(id)}
	})
}

// numbers returns a column of numbers of both signs and three scales, with some None.
func (c *checker) numbers(n int, largest int64, nones int) entries {
	return c.entries(n, true, func(int) kernels.Value {
		v := kernels.Value{Units: c.random.Int64N(2*largest+1) - largest}
		if c.random.IntN(n) < nones {
			return none
		} else if c.random.IntN(2) == 0 {
			v.Kind, v.Scale = kernels.Decimal, uint8(c.random.IntN(3))
		}
		return v
	})
}

func (c *checker) words(column kernels.Column) []uint32 {
	defer column.Free()
	return must(c.ReadColumns(column))[0]
}

// values reads and frees a column.
func (c *checker) values(column kernels.Column) []kernels.Value {
	words, values := c.words(column), make([]kernels.Value, column.Len())
	for row := range values {
		if column.Wide() {
			values[row] = kernels.ValueAt(words, row)
		} else if values[row].Units = int64(words[row]); words[row] == 0 {
			values[row] = none
		}
	}
	return values
}

// fewLengths returns no rows, one, and the most that the suite and a batch allow.
func (c *checker) fewLengths() []int { return []int{0, 1, min(c.size, c.backend.BatchRows())} }

func checkColumns(c *checker) {
	for _, n := range c.lengths() {
		c.at("%d rows", n)
		var want []uint32
		for row := range n {
			want = append(want, uint32(n-1-row))
		}
		same("a sequence", c.words(must(c.Sequence(n, uint32(n-1), math.MaxUint32))), want)
		backwards := must(c.NewColumn(want, false))
		lent := c.ColumnsOf(c.TableOf(n, []kernels.Column{backwards}))[0]
		lent.Free()
		same("a table of columns", must(c.ReadTable(c.TableOf(n, []kernels.Column{lent})))[0], want)
		for _, wide := range []bool{false, true} {
			anything := func(int) kernels.Value { return kernels.Value{Units: c.random.Int64N(1 << 32)} }
			parts := []entries{c.entries(n/3, wide, anything), c.entries(0, wide, anything), c.entries(n-n/3, wide, anything)}
			whole := must(c.Concat([]kernels.Column{parts[0].Column, parts[1].Column, parts[2].Column}))
			values := slices.Concat(parts[0].values, parts[2].values)
			slices.Reverse(values)
			same("gathered from a concatenation", c.values(must(c.Gather(whole, backwards))), values)
		}
	}
}

func checkGroup(c *checker) {
	for _, n := range c.fewLengths() {
		one, few, many, wide := c.ids(n, 1), c.ids(n, 5), c.ids(n, n+1), c.numbers(n, 2, 3)
		for i, keys := range [][]entries{{one}, {many}, {few, many}, {wide, few}, {few, one, wide}} {
			c.at("%d rows, keys %d", n, i)
			var columns []kernels.Column
			for _, key := range keys {
				columns = append(columns, key.Column)
			}
			var wantGroups, wantFirsts []uint32
			known := map[[3]kernels.Value]uint32{}
			for row := range n {
				var tuple [3]kernels.Value
				for j, key := range keys {
					tuple[j] = key.values[row]
				}
				if _, ok := known[tuple]; !ok {
					known[tuple], wantFirsts = uint32(len(known)), append(wantFirsts, uint32(row))
				}
				wantGroups = append(wantGroups, known[tuple])
			}
			groups, firsts, err := c.Group(columns)
			succeed(err)
			same("groups", c.words(groups), wantGroups)
			same("first rows", c.words(firsts), wantFirsts)
		}
	}
}

// before orders entries as kernels.SortKey does.
func before(a, b kernels.Value) int {
	if a == none || b == none {
		return cmp.Compare(b.Kind, a.Kind)
	}
	scale := max(a.Scale, b.Scale)
	return cmp.Or(unitsAt(a, scale).Cmp(unitsAt(b, scale)), cmp.Compare(a.Kind, b.Kind))
}

func reduced(r kernels.Reduction, members []kernels.Value) kernels.Value {
	bound := slices.DeleteFunc(slices.Clone(members), func(v kernels.Value) bool { return v == none })
	switch {
	case r == kernels.Count:
		return kernels.Value{Units: int64(len(bound))}
	case r == kernels.Sum:
		var sum kernels.Value
		for _, v := range members {
			sum, _ = meaning(kernels.Add, sum, v, none)
		}
		return sum
	case len(bound) == 0:
		return none
	case r == kernels.Min:
		return slices.MinFunc(bound, before)
	}
	return slices.MaxFunc(bound, before)
}

func checkReduce(c *checker) {
	for _, n := range c.fewLengths() {
		ids, small, large := c.ids(n, n+1), c.numbers(n, 20, 2), c.numbers(n, 1<<40, 0)
		for _, count := range slices.Compact([]int{1, 3, max(n, 3)}) {
			var groups kernels.Column
			numbers := make([]uint32, n)
			if count > 1 {
				for row := 0; row < n; row += 1 + c.random.IntN(3) {
					numbers[row] = uint32(c.random.IntN(count))
				}
				groups = must(c.NewColumn(numbers, false))
			}
			check := func(r kernels.Reduction, e entries) {
				c.at("reduction %d of %d rows to %d", r, n, count)
				members, want := make([][]kernels.Value, count), make([]kernels.Value, count)
				for row, v := range e.values {
					members[numbers[row]] = append(members[numbers[row]], v)
				}
				for group := range want {
					want[group] = reduced(r, members[group])
				}
				same("groups", c.values(must(c.Reduce(r, e.Column, groups, count))), want)
			}
			check(kernels.Sum, large)
			for _, r := range []kernels.Reduction{kernels.Count, kernels.Sum, kernels.Min, kernels.Max} {
				if check(r, small); r != kernels.Sum {
					check(r, ids)
				}
			}
			if groups != nil {
				check(kernels.Count, entries{values: make([]kernels.Value, n)})
			}
		}
	}
	for i, terms := range [][]kernels.Value{
		{{Units: 1}, {Kind: kernels.Opaque}},
		{{Units: kernels.MaxUnits}, {Units: 1}},
		{{Units: -kernels.MaxUnits / 9}, {Kind: kernels.Decimal, Scale: 1}},
		// This wraps to 0 in 64 bits.
		slices.Repeat([]kernels.Value{{Units: 1 << 61}}, 8),
	} {
		c.at("inexact sum %d", i)
		inexact(c.Reduce(kernels.Sum, c.entries(len(terms), true, func(row int) kernels.Value { return terms[row] }).Column, nil, 1))
	}
}

func inexact(_ kernels.Column, err error) {
	if err == nil {
		failf("got a result, want it refused as inexact")
	} else if !errors.Is(err, kernels.ErrInexact) {
		succeed(err)
	}
}

func checkTop(c *checker) {
	for _, n := range c.fewLengths() {
		few, many, small, large := c.ids(n, 5), c.ids(n, n+1), c.numbers(n, 10, 2), c.numbers(n, 1<<50, 1)
		for i, keys := range [][]entries{{few}, {few, many}, {small, few}, {large}} {
			// The counts of digits cost a simulator as much for one row as for many.
			if c.size <= int(Small) && (i%2 == 1 || n == 1) {
				continue
			}
			var sortKeys []kernels.SortKey
			for j, key := range keys {
				sortKeys = append(sortKeys, kernels.SortKey{Column: key.Column, Descending: (i+j)%2 == 1})
			}
			order := func(a, b uint32) (sign int) {
				for j := 0; j < len(keys) && sign == 0; j++ {
					if sign = before(keys[j].values[a], keys[j].values[b]); sortKeys[j].Descending {
						sign = -sign
					}
				}
				return sign
			}
			rows, k := c.words(must(c.Sequence(n, 0, 1))), []int{1, n + 1, n/3 + 1, n/2 + 1}[(i+n)%4]
			c.at("the first %d of %d rows, keys %d", k, n, i)
			if k < n {
				last := slices.SortedFunc(slices.Values(rows), order)[k-1]
				rows = slices.DeleteFunc(rows, func(row uint32) bool { return order(row, last) > 0 })
			}
			same("rows", c.words(must(c.Top(sortKeys, k))), rows)
		}
	}
	c.at("keys of no common scale")
	apart := []kernels.Value{{Units: kernels.MaxUnits}, {Units: 1, Kind: kernels.Decimal, Scale: 1}}
	inexact(c.Top([]kernels.SortKey{{Column: c.entries(2, true, func(row int) kernels.Value { return apart[row] }).Column}}, 1))
}
