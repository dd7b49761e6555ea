package cpuref

import (
	"cmp"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

func (s *session) Group(keys []kernels.Column) (groups, firsts kernels.Column, err error) {
	numbers := make([]uint32, keys[0].Len())
	var rows []uint32
	// Each pass adds a column to the key. A row's group so far stands for the columns before.
	for _, key := range keys {
		known := map[[1 + kernels.ValueWords]uint32]uint32{}
		rows = rows[:0]
		for row, before := range numbers {
			words := [1 + kernels.ValueWords]uint32{before}
			copy(words[1:], key.(*vector).entry(row))
			number, ok := known[words]
			if !ok {
				number, rows = uint32(len(rows)), append(rows, uint32(row))
				known[words] = number
			}
			numbers[row] = number
		}
	}
	return &vector{numbers, 1}, &vector{rows, 1}, s.stopped()
}

func (s *session) Reduce(r kernels.Reduction, source, groups kernels.Column, n int) (kernels.Column, error) {
	states := make([]kernels.Value, n)
	if r == kernels.Min || r == kernels.Max {
		states = slices.Repeat([]kernels.Value{none}, n)
	}
	for row := range cmp.Or(source, groups).Len() {
		var v kernels.Value
		if source != nil {
			v = source.(*vector).value(row)
		}
		state := &states[0]
		if groups != nil {
			state = &states[groups.(*vector).words[row]]
		}
		switch {
		case r == kernels.Sum:
			if *state = calculate(kernels.Add, *state, v); *state == inexact || v.Kind == kernels.Opaque {
				return nil, kernels.ErrInexact
			}
		case v == none:
		case r == kernels.Count:
			state.Units++
		case *state == none, r == kernels.Min && compare(v, *state) < 0, r == kernels.Max && compare(v, *state) > 0:
			*state = v
		}
	}
	wide := r == kernels.Count || source.Wide()
	var words []uint32
	for _, v := range states {
		if wide {
			words = v.Append(words)
		} else {
			words = append(words, uint32(v.Units))
		}
	}
	return s.NewColumn(words, wide)
}

// compare orders numbers and None as kernels.SortKey does.
func compare(a, b kernels.Value) int {
	if a == none || b == none {
		return cmp.Compare(b.Kind, a.Kind)
	}
	return cmp.Or(cmp.Compare(unitsAt(a, b.Scale), unitsAt(b, a.Scale)), cmp.Compare(a.Kind, b.Kind))
}

// sortable reports whether a column may be a key of Top.
func (v *vector) sortable() bool {
	var scale uint8
	for row := range v.Len() {
		scale = max(scale, v.value(row).Scale)
	}
	for row := range v.Len() {
		if x := v.value(row); x != none && (!x.IsNumber() || tooLarge(unitsAt(x, scale))) {
			return false
		}
	}
	return true
}

func (s *session) Top(keys []kernels.SortKey, k int) (kernels.Column, error) {
	if slices.ContainsFunc(keys, func(key kernels.SortKey) bool { return !key.Column.(*vector).sortable() }) {
		return nil, kernels.ErrInexact
	}
	order := func(a, b uint32) int {
		for _, key := range keys {
			c := key.Column.(*vector)
			if sign := compare(c.value(int(a)), c.value(int(b))); sign != 0 && key.Descending {
				return -sign
			} else if sign != 0 {
				return sign
			}
		}
		return 0
	}
	rows := make([]uint32, keys[0].Column.Len())
	for i := range rows {
		rows[i] = uint32(i)
	}
	if k < len(rows) {
		last := slices.SortedFunc(slices.Values(rows), order)[k-1]
		rows = slices.DeleteFunc(rows, func(row uint32) bool { return order(row, last) > 0 })
	}
	return s.vectorResult(rows, 1)
}
