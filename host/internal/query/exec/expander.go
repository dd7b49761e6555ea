package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// noVariable stands where a pattern has a constant.
const noVariable plan.Var = -1

// expander gathers rows that each add up to two IDs to a row of the input, and passes them on in full batches.
type expander struct {
	out     *builder
	next    sink
	input   *batch
	carried []plan.Var
	made    [2]plan.Var
	// origins and columns have one length, of which rows are in use.
	origins []uint32
	columns [2][]index.ID
	rows    int
}

func (op *operator) expander(next sink, made [2]plan.Var) *expander {
	carried := slices.DeleteFunc(slices.Clone(op.Out), func(v plan.Var) bool { return v == made[0] || v == made[1] })
	return &expander{out: op.builder(), next: next, carried: carried, made: made}
}

// add adds a row for each of ids, which go in column at. The other column gets the value other.
func (f *expander) add(origin, at int, ids []index.ID, other index.ID) error {
	for len(ids) > 0 {
		n := min(len(ids), batchRows-f.rows)
		from, to := f.rows, f.rows+n
		if to > len(f.origins) {
			room := min(2*to, batchRows)
			f.origins, f.columns[0], f.columns[1] = vector.Extended(f.origins, room), vector.Extended(f.columns[0], room), vector.Extended(f.columns[1], room)
		}
		origins, these, others := f.origins[from:to], f.columns[at&1][from:to], f.columns[^at&1][from:to]
		for i, id := range ids[:n] {
			origins[i], these[i], others[i] = uint32(origin), id, other
		}
		if f.rows, ids = to, ids[n:]; to == batchRows {
			if err := f.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *expander) flush() error {
	f.out.take(f.input, f.carried, f.origins[:f.rows])
	for i, v := range f.made {
		if v != noVariable {
			f.out.set(v, f.columns[i][:f.rows])
		}
	}
	f.rows = 0
	return f.next(&f.out.batch)
}
