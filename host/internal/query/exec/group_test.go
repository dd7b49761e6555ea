package exec

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/index"
)

const testTerms = 200_000

func testOperator(t *testing.T) *operator {
	x := &Execution{options: Options{Threads: 3}}
	x.ctx, x.cancel = context.WithCancelCause(t.Context())
	x.budget = budget.Open(math.MaxInt64, nil, x.cancel)
	x.terms.Stored = testTerms
	return &operator{program: &program{x: x}, memory: budget.Account{Query: x.budget}}
}

type tuple [3]index.ID

// randomBatch mixes unbound, stored and computed IDs, with many repeats.
func randomBatch(r *rand.Rand, width int) (columns [][]index.ID, rows []tuple) {
	rows, columns = make([]tuple, 1+r.IntN(batchRows)), make([][]index.ID, width)
	for n := range rows {
		spread := []uint32{3, 40, 2 * testTerms}[r.IntN(3)]
		for i := range columns {
			if rows[n][i] = r.Uint32N(spread); r.IntN(10) == 0 {
				rows[n][i] += termtable.FirstInteger
			}
			columns[i] = append(columns[i], rows[n][i])
		}
	}
	return columns, rows
}

func TestPairCounterAddsUpWhatEachWorkerSaw(t *testing.T) {
	for _, slack := range []int{0, mostSlack} {
		r, counter := rand.New(rand.NewPCG(1, 2)), testOperator(t).pairCounter()
		counter.slack = slack
		partitioners, want := []*partitioner{{pairCounter: counter}, nil, {pairCounter: counter}}, map[tuple]uint64{{1, 2}: 2 * (math.MaxUint32 - 1)}
		for _, d := range []*partitioner{partitioners[0], partitioners[2]} {
			d.recent[hashtable.HashPair(1, 2)>>(64-hashtable.RecentBits)] = pairCount{1, 2, math.MaxUint32 - 1}
			for range 60 {
				columns, rows := randomBatch(r, 2)
				if err := d.add(columns[0], columns[1]); err != nil {
					t.Fatal(err)
				}
				for _, row := range rows {
					want[row]++
				}
			}
		}
		if compacted := counter.partitions[0].compacted > 0; compacted != (slack == 0) {
			t.Errorf("slack %d: compacted is %v", slack, compacted)
		}
		d := &partitioner{pairCounter: counter}
		for i := range counter.partitions {
			if err := d.take(i, partitioners); err != nil {
				t.Fatal(err)
			}
			for n, sum := range d.sums {
				row := tuple{d.a[n], d.b[n]}
				if sum != want[row] || sum == 0 {
					t.Fatalf("%v: got %d, want %d", row, sum, want[row])
				}
				delete(want, row)
			}
		}
		if len(want) > 0 {
			t.Errorf("%d pairs were lost", len(want))
		}
	}
}

func TestDenseCounterCountsBeyond32Bits(t *testing.T) {
	a := &denseCounter{pages: []*hashtable.Page{{7: math.MaxUint32 - 2}}, rest: map[index.ID]uint64{}}
	b := &denseCounter{pages: []*hashtable.Page{{7: 10}}, rest: map[index.ID]uint64{}}
	if err := a.add([]index.ID{7, 7, 7, 8, termtable.FirstInteger}, &testOperator(t).memory); err != nil {
		t.Fatal(err)
	}
	rest := takeRest([]*denseCounter{a, b})
	if len(rest) != 2 || rest[7] != math.MaxUint32+11 || rest[termtable.FirstInteger] != 1 || a.pages[0][7]+b.pages[0][7] != 0 || a.pages[0][8] != 1 {
		t.Errorf("got %v", rest)
	}
}
