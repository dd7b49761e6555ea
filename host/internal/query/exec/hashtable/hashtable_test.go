package hashtable

import (
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const testTerms = 200_000

type tuple [3]index.ID

// randomBatch mixes unbound, stored and computed IDs, with many repeats.
func randomBatch(r *rand.Rand, width int) (columns [][]index.ID, rows []tuple) {
	rows, columns = make([]tuple, 1+r.IntN(vector.Rows)), make([][]index.ID, width)
	for n := range rows {
		spread := []uint32{3, 40, 2 * testTerms}[r.IntN(3)]
		for i := range columns {
			if rows[n][i] = r.Uint32N(spread); r.IntN(10) == 0 {
				rows[n][i] += math.MaxUint32 - 1<<20
			}
			columns[i] = append(columns[i], rows[n][i])
		}
	}
	return columns, rows
}

func TestKeyIndexNumbersTuplesInOrder(t *testing.T) {
	for width := range 4 {
		r, k, want := rand.New(rand.NewPCG(1, 2)), NewIndex(width, testTerms), map[tuple]uint32{}
		for range 12 {
			columns, rows := randomBatch(r, width)
			for i, got := range new(Finder).Find(k, columns, len(rows)) {
				if number, ok := want[rows[i]]; ok && got != number || !ok && got != Absent {
					t.Fatalf("width %d: found %v as %d", width, rows[i], got)
				}
			}
			for i, got := range k.Add(nil, columns, len(rows)) {
				if _, ok := want[rows[i]]; !ok {
					want[rows[i]] = uint32(len(want))
				}
				if got != want[rows[i]] || width > 0 && k.Keys[0][got] != rows[i][0] {
					t.Fatalf("width %d: added %v as %d, want %d", width, rows[i], got, want[rows[i]])
				}
			}
		}
		if dense := k.pages != nil; dense != (width == 1) {
			t.Errorf("width %d: dense is %v", width, dense)
		}
	}
}

func TestRowSetGivesEachTupleToOneWorker(t *testing.T) {
	for width := range 4 {
		set, times := NewRowSet(width, 3, testTerms, &budget.Account{Query: budget.Open(math.MaxInt64, nil, nil)}), map[tuple]int{}
		var mu sync.Mutex
		var workers sync.WaitGroup
		for w := range 3 {
			workers.Go(func() {
				r, adder := rand.New(rand.NewPCG(uint64(w/2), 2)), set.Adder(w)
				for range 6 {
					columns, rows := randomBatch(r, width)
					fresh, err := adder.Add(columns, len(rows))
					if err != nil {
						t.Error(err)
					}
					mu.Lock()
					for _, row := range rows {
						times[row] += 0
					}
					for _, i := range fresh {
						times[rows[i]]++
					}
					mu.Unlock()
				}
			})
		}
		workers.Wait()
		for row, n := range times {
			if n != 1 {
				t.Fatalf("width %d: %v was new %d times", width, row, n)
			}
		}
	}
}

func TestPairSetKeepsItsMembersAsItSplits(t *testing.T) {
	r, want := rand.New(rand.NewPCG(1, 2)), map[tuple]bool{}
	var set pairSet
	for range 40 {
		columns, rows := randomBatch(r, 2)
		isNew := make([]bool, len(rows))
		set.add(HashRows(nil, columns, len(rows)), vector.Sequence(len(rows)), isNew)
		for i, row := range rows {
			if isNew[i] == want[row] {
				t.Fatalf("%v: new is %v", row, isNew[i])
			}
			want[row] = true
		}
	}
	if set.depth < 3 || !set.hasZero {
		t.Errorf("depth %d, zero %v", set.depth, set.hasZero)
	}
}
