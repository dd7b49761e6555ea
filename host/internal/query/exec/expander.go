package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// noVariable stands where a pattern has a constant.
const noVariable plan.Var = -1

// fanOut gathers rows that each add up to two IDs to a row of the input, and passes them on in full batches.
type fanOut struct {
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

func (op *operator) fanOut(next sink, made [2]plan.Var) *fanOut {
	carried := slices.DeleteFunc(slices.Clone(op.Out), func(v plan.Var) bool { return v == made[0] || v == made[1] })
	return &fanOut{out: op.builder(), next: next, carried: carried, made: made}
}

// add adds a row for each of ids, which go in column at. The other column gets the value other.
func (f *fanOut) add(origin, at int, ids []index.ID, other index.ID) error {
	for len(ids) > 0 {
		n := min(len(ids), batchRows-f.rows)
		from, to := f.rows, f.rows+n
		if to > len(f.origins) {
			room := min(2*to, batchRows)
			f.origins, f.columns[0], f.columns[1] = extended(f.origins, room), extended(f.columns[0], room), extended(f.columns[1], room)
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

func (f *fanOut) flush() error {
	f.out.take(f.input, f.carried, f.origins[:f.rows])
	for i, v := range f.made {
		if v != noVariable {
			f.out.columns[v] = f.columns[i][:f.rows]
		}
	}
	f.rows = 0
	return f.next(&f.out.batch)
}
