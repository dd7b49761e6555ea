package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// extension is a kernels.Extension in plain form. List i reads column i, or 0 past the second.
type extension struct {
	lists []edges
	among []members
}

func (e extension) String() string {
	var names []string
	for _, l := range e.lists {
		names = append(names, l.name)
	}
	for _, m := range e.among {
		names = append(names, "among "+m.name)
	}
	return fmt.Sprintf("%q", names)
}

func (e extension) operand() *kernels.Extension {
	result := &kernels.Extension{}
	for i, l := range e.lists {
		result.Lists = append(result.Lists, kernels.List{Edges: l.Adjacency, Column: i % 2})
	}
	for _, m := range e.among {
		result.Among = append(result.Among, m.set)
	}
	return result
}

// matches returns the IDs in all of a row's lists and sets.
func (e extension) matches(columns [][]index.ID, row int) []index.ID {
	var all [][]index.ID
	for i, l := range e.lists {
		all = append(all, l.runs[columns[i%2][row]])
	}
	for _, m := range e.among {
		all = append(all, m.ids)
	}
	return where(all[0], func(id index.ID) bool {
		return !slices.ContainsFunc(all[1:], func(ids []index.ID) bool { return !has(ids, id) })
	})
}

func (c *checker) extensions(w *world) []extension {
	none, few, half := c.sets(w)
	return []extension{
		{lists: []edges{w.empty}},
		{lists: []edges{w.functional}},
		{lists: []edges{w.hubs}},
		{lists: []edges{w.sparse}, among: []members{half}},
		{lists: []edges{w.hubs}, among: []members{half, few}},
		{lists: []edges{w.hubs}, among: []members{none}},
		{lists: []edges{w.hubs, w.sparse}},
		{lists: []edges{w.hubs, w.hubs}, among: []members{half}},
		{lists: []edges{w.hubs, w.sparse, w.sparse}},
		{lists: []edges{w.hubs, w.empty}},
		{among: []members{few}},
		{among: []members{few, half}},
		{among: []members{none}},
		{lists: []edges{w.hubs, w.hubs, w.sparse, w.hubs}},
		{lists: []edges{w.hubs}, among: []members{half, few, half}},
	}
}

// eachTable calls check with tables of each length in each world.
func (c *checker) eachTable(check func(w *world, in rows, extensions []extension)) {
	for _, w := range c.worlds() {
		extensions := c.extensions(w)
		for _, n := range c.lengths() {
			in := c.rows(w, n)
			check(w, in, extensions)
			c.at("the %s table of %d rows, after use", w.name, n)
			sameColumns(must(c.ReadTable(in.table)), in.columns)
			in.table.Free()
		}
	}
}

func sameColumns(got, want [][]index.ID) {
	if len(got) != len(want) {
		failf("%d columns, want %d", len(got), len(want))
	}
	for i := range want {
		same(fmt.Sprint("column ", i), got[i], want[i])
	}
}

// joined is what Join means.
func joined(columns [][]index.ID, e extension, keep []int) [][]index.ID {
	result := make([][]index.ID, len(keep)+1)
	for row := range columns[0] {
		for _, id := range e.matches(columns, row) {
			for i, column := range keep {
				result[i] = append(result[i], columns[column][row])
			}
			result[len(keep)] = append(result[len(keep)], id)
		}
	}
	return result
}

// collect returns a callback for Join that appends each table to columns.
func (c *checker) collect(columns [][]index.ID) func(kernels.Table) error {
	return func(t kernels.Table) error {
		read, err := c.ReadTable(t)
		if err != nil {
			return err
		}
		if t.Len() == 0 || t.Len() > c.backend.BatchRows() || len(read) != len(columns) || len(read[0]) != t.Len() {
			return fmt.Errorf("a join gave a table of %d rows and %d columns", t.Len(), len(read))
		}
		for i := range read {
			columns[i] = append(columns[i], read[i]...)
		}
		return nil
	}
}

func checkJoin(c *checker) {
	c.eachTable(func(w *world, in rows, extensions []extension) {
		for i, e := range extensions {
			keep := [][]int{{2}, {2, 0, 2}, {}, {0, 1, 2, 1, 2}}[i%4]
			c.at("%d %s rows with %v", in.table.Len(), w.name, e)
			got := make([][]index.ID, len(keep)+1)
			succeed(c.Join(in.table, e.operand(), keep, c.collect(got)))
			sameColumns(got, joined(in.columns, e, keep))
		}
	})
	c.at("a row with no columns")
	ids := c.worlds()[0].vertices
	got := make([][]index.ID, 1)
	succeed(c.Join(must(c.NewTable(1, nil)), extension{among: []members{c.members("", ids)}}.operand(), nil, c.collect(got)))
	same("IDs", got[0], ids)
}

// checkLongRuns intersects runs that are all long, which a backend may treat in a way of its own.
func checkLongRuns(c *checker) {
	for _, w := range c.worlds() {
		// The last vertices include the highest ID.
		w.vertices = w.vertices[max(0, len(w.vertices)-250):]
		bands := c.bands(w)
		in := c.rows(w, min(c.size/8, 300))
		for _, e := range []extension{{lists: []edges{bands, bands}}, {lists: []edges{bands, bands, c.bands(w)}}} {
			c.at("%d %s rows with %v", in.table.Len(), w.name, e)
			got := make([][]index.ID, 2)
			succeed(c.Join(in.table, e.operand(), []int{2}, c.collect(got)))
			sameColumns(got, joined(in.columns, e, []int{2}))
		}
	}
}

// checkNestedJoins keeps several joins open at once, as a pattern does.
func checkNestedJoins(c *checker) {
	for _, w := range c.worlds() {
		c.at("%s", w.name)
		steps := []extension{{lists: []edges{w.hubs}}, {lists: []edges{w.sparse}}, {lists: []edges{w.functional}}, {lists: []edges{w.sparse}}}
		// Each step starts from the ID that was found two steps before.
		keep := []int{1}
		in := c.rows(w, 33)
		want := in.columns
		for _, e := range steps {
			want = joined(want, e, keep)
		}
		got := make([][]index.ID, 2)
		emit := c.collect(got)
		for _, e := range slices.Backward(steps) {
			next := emit
			emit = func(t kernels.Table) error { return c.Join(t, e.operand(), keep, next) }
		}
		succeed(emit(in.table))
		sameColumns(got, want)
	}
}

// condition is a kernels.Condition and what it means.
type condition struct {
	kernels.Condition
	name  string
	holds func(row int) bool
}

func conditions(w *world, columns [][]index.ID, extensions []extension) []condition {
	var all []condition
	for _, e := range w.shapes() {
		all = append(all, condition{kernels.Condition{Edges: e.Adjacency, Column: 0, Target: 1}, "an edge of " + e.name,
			func(row int) bool { return has(e.runs[columns[0][row]], columns[1][row]) }})
	}
	for _, ranges := range w.ranges() {
		all = append(all, condition{kernels.Condition{Ranges: ranges, Column: 1}, fmt.Sprint(len(ranges), " ranges"),
			func(row int) bool { return inRanges(ranges, columns[1][row]) }})
	}
	for _, e := range extensions {
		all = append(all, condition{kernels.Condition{Exists: e.operand()}, fmt.Sprint("exists ", e),
			func(row int) bool { return len(e.matches(columns, row)) > 0 }})
		if len(e.lists) == 0 {
			m := e.among[len(e.among)-1]
			all = append(all, condition{kernels.Condition{Among: m.set}, "among " + m.name, func(row int) bool { return m.has(columns[0][row]) }})
		}
	}
	return all
}

func checkFilter(c *checker) {
	c.eachTable(func(w *world, in rows, extensions []extension) {
		c.checkConditions(in, nil, []int{1, 0})
		all := conditions(w, in.columns, extensions)
		// This lets every other row through, so that a condition after it meets rows that have failed.
		odd := where(in.columns[2], func(id index.ID) bool { return id%2 == 1 })
		thinned := condition{kernels.Condition{Among: c.members("", odd).set, Column: 2}, "odd rows", func(row int) bool { return row%2 == 0 }}
		for i, each := range all {
			if keep := [][]int{{2}, {2, 0}, {}}[i%3]; (i+in.table.Len())%2 == 0 {
				c.checkConditions(in, []condition{each}, keep)
			} else {
				c.checkConditions(in, []condition{thinned, each}, keep)
			}
		}
	})
}

func (c *checker) checkConditions(in rows, all []condition, keep []int) {
	var operands []kernels.Condition
	var names []string
	for _, each := range all {
		operands, names = append(operands, each.Condition), append(names, each.name)
	}
	c.at("%d rows with %q", in.table.Len(), names)
	want, n := make([][]index.ID, len(keep)), 0
	for row := range in.table.Len() {
		if !slices.ContainsFunc(all, func(each condition) bool { return !each.holds(row) }) {
			for i, column := range keep {
				want[i] = append(want[i], in.columns[column][row])
			}
			n++
		}
	}
	got := must(c.Filter(in.table, operands, keep))
	if got.Len() != n {
		failf("%d rows, want %d", got.Len(), n)
	}
	sameColumns(must(c.ReadTable(got)), want)
	got.Free()
}

func (c *checker) count(t kernels.Table, extensions ...extension) (uint64, error) {
	var operands []kernels.Extension
	for _, e := range extensions {
		operands = append(operands, *e.operand())
	}
	return c.Count(t, operands)
}

func checkCount(c *checker) {
	c.eachTable(func(w *world, in rows, extensions []extension) {
		groups := [][]extension{nil, extensions[1:3], extensions[2:5], extensions[6:9], extensions[10:12], extensions[11:13], extensions[13:]}
		for i := range extensions {
			groups = append(groups, extensions[i:i+1])
		}
		for _, group := range groups {
			c.at("%d %s rows with %v", in.table.Len(), w.name, group)
			var want uint64
			for row := range in.table.Len() {
				product := 1
				for _, e := range group {
					product *= len(e.matches(in.columns, row))
				}
				want += uint64(product)
			}
			if got := must(c.count(in.table, group...)); got != want {
				failf("the count is %d, want %d", got, want)
			}
		}
	})
}

// checkLargeCounts passes 32 bits, then 64 in a product and in a sum.
func checkLargeCounts(c *checker) {
	vertices := c.worlds()[0].vertices
	times64 := extension{among: []members{c.members("64", vertices[:64])}}
	times0 := extension{among: []members{c.members("none", nil)}}
	power := func(n int, more ...extension) []extension {
		return append(slices.Repeat([]extension{times64}, n), more...)
	}
	for _, each := range []struct {
		rows       int
		extensions []extension
		want       uint64
		err        error
	}{
		{3, power(6), 3 << 36, nil},
		{15, power(10), 15 << 60, nil},
		{16, power(10), 0, kernels.ErrCountOverflow},
		{1, power(11), 0, kernels.ErrCountOverflow},
		{2, power(12, times0), 0, nil},
	} {
		c.at("%d rows with %d factors", each.rows, len(each.extensions))
		got, err := c.count(must(c.NewTable(each.rows, nil)), each.extensions...)
		if !errors.Is(err, each.err) {
			succeed(err)
			failf("no error, want: %w", each.err)
		}
		if err == nil && got != each.want {
			failf("the count is %d, want %d", got, each.want)
		}
	}
	checkLargestCount(c)
}

// checkLargestCount reaches 2^64-1, at which a sum that saturates looks like an overflow.
// Vertex k has the product 15 * 16^(k-1).
func checkLargestCount(c *checker) {
	var column []index.ID
	var factors []extension
	var fifteen []uint64
	for k := index.ID(1); k <= 16; k++ {
		column = append(column, k)
		for to := range index.ID(15) {
			fifteen = append(fifteen, index.Pair(k, to+1))
		}
		var pairs []uint64
		for from := index.ID(1); from <= 16; from++ {
			for to := index.ID(1); to == 1 || to <= 16 && from > k; to++ {
				pairs = append(pairs, index.Pair(from, to))
			}
		}
		factors = append(factors, extension{lists: []edges{newEdges("1 or 16 edges", pairs)}})
	}
	factors = append(factors, extension{lists: []edges{newEdges("15 edges", fifteen)}})
	c.at("a count of 2^64-1")
	if got := must(c.count(must(c.NewTable(len(column), [][]index.ID{column})), factors...)); got != math.MaxUint64 {
		failf("the count is %d", got)
	}
}

// checkStopping ends a join from its callback, and by cancelling.
func checkStopping(c *checker) {
	w := c.worlds()[0]
	e := extension{lists: []edges{w.hubs}}.operand()
	stop, calls := errors.New("stop"), 0
	stopped := func(what string, err error) {
		if !errors.Is(err, stop) {
			succeed(err)
			failf("%s went on after being stopped", what)
		}
	}
	stopped("a join", c.Join(c.rows(w, 33).table, e, nil, func(kernels.Table) error {
		calls++
		return stop
	}))
	if calls != 1 {
		failf("a join called back %d times, want once", calls)
	}

	ctx, cancel := context.WithCancelCause(c.ctx)
	defer cancel(nil)
	s := must(c.backend.Begin(ctx))
	defer s.Close()
	t, set := must(s.NewTable(1, [][]index.ID{{w.hub}})), must(s.NewSet(w.vertices))
	cancel(stop)
	stopped("Join", s.Join(t, e, nil, func(kernels.Table) error { return nil }))
	_, err := s.Count(t, []kernels.Extension{*e})
	stopped("Count", err)
	_, err = s.Filter(t, []kernels.Condition{{Exists: e}}, nil)
	stopped("Filter", err)
	_, err = s.Sprinkle(w.hubs.Adjacency, set, nil)
	stopped("Sprinkle", err)
	_, err = s.Reach([]*index.Adjacency{w.hubs.Adjacency}, set)
	stopped("Reach", err)
}
