package exec

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

const testTerms = 200_000

func testOperator(t *testing.T) *operator {
	x := &Execution{options: Options{Threads: 3}, budget: Budget{Limit: math.MaxInt64}}
	x.ctx, x.cancel = context.WithCancelCause(t.Context())
	x.terms.stored = testTerms
	return &operator{program: &program{x: x}, memory: account{x: x}}
}

type tuple [3]index.ID

// randomBatch mixes unbound, stored and computed IDs, with many repeats.
func randomBatch(r *rand.Rand, width int) (columns [][]index.ID, rows []tuple) {
	rows, columns = make([]tuple, 1+r.IntN(batchRows)), make([][]index.ID, width)
	for n := range rows {
		spread := []uint32{3, 40, 2 * testTerms}[r.IntN(3)]
		for i := range columns {
			if rows[n][i] = r.Uint32N(spread); r.IntN(10) == 0 {
				rows[n][i] += firstInteger
			}
			columns[i] = append(columns[i], rows[n][i])
		}
	}
	return columns, rows
}

func TestKeyIndexNumbersTuplesInOrder(t *testing.T) {
	for width := range 4 {
		r, k, want := rand.New(rand.NewPCG(1, 2)), testOperator(t).program.x.keyIndex(width), map[tuple]uint32{}
		for range 12 {
			columns, rows := randomBatch(r, width)
			for i, got := range new(finder).find(k, columns, len(rows)) {
				if number, ok := want[rows[i]]; ok && got != number || !ok && got != absent {
					t.Fatalf("width %d: found %v as %d", width, rows[i], got)
				}
			}
			for i, got := range k.add(nil, columns, len(rows)) {
				if _, ok := want[rows[i]]; !ok {
					want[rows[i]] = uint32(len(want))
				}
				if got != want[rows[i]] || width > 0 && k.keys[0][got] != rows[i][0] {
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
		set, times := testOperator(t).rowSet(width), map[tuple]int{}
		var mu sync.Mutex
		var workers sync.WaitGroup
		for w := range 3 {
			workers.Go(func() {
				r, adder := rand.New(rand.NewPCG(uint64(w/2), 2)), set.adder(&worker{index: w})
				for range 6 {
					columns, rows := randomBatch(r, width)
					fresh, err := adder.add(columns, len(rows))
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
		set.add(hashRows(nil, columns, len(rows)), count(len(rows)), isNew)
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

func TestPairTallyAddsUpWhatEachWorkerSaw(t *testing.T) {
	for _, slack := range []int{0, mostSlack} {
		r, tally := rand.New(rand.NewPCG(1, 2)), testOperator(t).pairTally()
		tally.slack = slack
		dealers, want := []*dealer{{pairTally: tally}, nil, {pairTally: tally}}, map[tuple]uint64{{1, 2}: 2 * (math.MaxUint32 - 1)}
		for _, d := range []*dealer{dealers[0], dealers[2]} {
			d.recent[hashPair(1, 2)>>(64-recentBits)] = pairCount{1, 2, math.MaxUint32 - 1}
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
		if condensed := tally.piles[0].condensed > 0; condensed != (slack == 0) {
			t.Errorf("slack %d: condensed is %v", slack, condensed)
		}
		d := &dealer{pairTally: tally}
		for i := range tally.piles {
			if err := d.take(i, dealers); err != nil {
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

func TestTallyCountsBeyond32Bits(t *testing.T) {
	a := &tally{pages: []*page{{7: math.MaxUint32 - 2}}, rest: map[index.ID]uint64{}}
	b := &tally{pages: []*page{{7: 10}}, rest: map[index.ID]uint64{}}
	if err := a.add([]index.ID{7, 7, 7, 8, firstInteger}, &testOperator(t).memory); err != nil {
		t.Fatal(err)
	}
	rest := takeRest([]*tally{a, b})
	if len(rest) != 2 || rest[7] != math.MaxUint32+11 || rest[firstInteger] != 1 || a.pages[0][7]+b.pages[0][7] != 0 || a.pages[0][8] != 1 {
		t.Errorf("got %v", rest)
	}
}
