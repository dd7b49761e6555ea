package huffman

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func lengthsOf(t *testing.T, weights []uint32, limit int) ([]uint32, Counts) {
	t.Helper()
	lengths := slices.Clone(weights)
	counts, err := Lengths(lengths, limit)
	if err != nil {
		t.Fatal(err)
	}
	return lengths, counts
}

func TestKnownCodes(t *testing.T) {
	for _, c := range []struct {
		weights []uint32
		limit   int
		want    []uint32
	}{
		{[]uint32{45, 13, 12, 16, 9, 5}, MaxLength, []uint32{1, 3, 3, 3, 4, 4}},
		{[]uint32{1, 1, 2, 4, 8, 16}, MaxLength, []uint32{5, 5, 4, 3, 2, 1}},
		{[]uint32{1, 1, 2, 4, 8, 16}, 4, []uint32{4, 4, 4, 4, 2, 1}},
		{[]uint32{1, 1, 2, 4, 8, 16}, 3, []uint32{3, 3, 3, 3, 2, 2}},
		{[]uint32{7, 7, 7, 7, 7}, MaxLength, []uint32{3, 3, 2, 2, 2}},
		{[]uint32{math.MaxUint32, 1, math.MaxUint32, 1}, 2, []uint32{2, 2, 2, 2}},
		{[]uint32{0, 9, 0}, MaxLength, []uint32{0, 1, 0}},
		{[]uint32{0, 0}, MaxLength, []uint32{0, 0}},
	} {
		if got, _ := lengthsOf(t, c.weights, c.limit); !slices.Equal(got, c.want) {
			t.Errorf("%v within %d bits: lengths %v, want %v", c.weights, c.limit, got, c.want)
		}
	}
}

func TestImpossibleCodesAreRefused(t *testing.T) {
	if _, err := Lengths([]uint32{1, 1, 1, 1, 1}, 2); !errors.Is(err, ErrTooManySymbols) {
		t.Errorf("five symbols in two bits: %v", err)
	}
	if _, err := New(Counts{1: 2, 2: 1}); err == nil {
		t.Error("three codes of which two have one bit were accepted")
	}
}

// leastCost tries every choice of lengths for falling weights, with so many codes of this length free.
func leastCost(weights []uint32, free, length, limit int) uint64 {
	switch {
	case len(weights) == 0:
		return 0
	case free == 0 || length > limit:
		return math.MaxUint64 / 2
	}
	return min(uint64(weights[0])*uint64(length)+leastCost(weights[1:], free-1, length, limit), leastCost(weights, 2*free, length+1, limit))
}

func TestCodesAreOptimal(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		weights, limit := make([]uint32, 1+r.IntN(12)), 4+r.IntN(4)
		for i := range weights {
			weights[i] = 1 + r.Uint32N(1<<r.IntN(12))
		}
		lengths, _ := lengthsOf(t, weights, limit)
		cost := uint64(0)
		for i, w := range weights {
			cost += uint64(w) * uint64(lengths[i])
		}
		slices.Sort(weights)
		slices.Reverse(weights)
		if want := leastCost(weights, 2, 1, limit); cost != want || int(slices.Max(lengths)) > limit {
			t.Fatalf("%v within %d bits: lengths %v cost %d, want %d", weights, limit, lengths, cost, want)
		}
	}
}

func TestCodesRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	fibonacci, random := []uint32{1, 1}, make([]uint32, 50000)
	for n := 2; n < 47; n++ {
		fibonacci = append(fibonacci, fibonacci[n-1]+fibonacci[n-2])
	}
	for i := range random {
		random[i] = r.Uint32() >> r.IntN(33)
	}
	for _, weights := range [][]uint32{{0, 5}, fibonacci, random} {
		lengths, counts := lengthsOf(t, weights, MaxLength)
		if len(weights) > 2 && counts[MaxLength] == 0 {
			t.Errorf("%d skewed weights gave no code of the greatest length", len(weights))
		}
		code, err := New(counts)
		if err != nil {
			t.Fatal(err)
		}
		words, symbols := slices.Clone(lengths), make([]uint32, counts.Symbols())
		code.Assign(words, symbols, func(word, length uint32) uint32 { return word | r.Uint32N(1<<(MaxLength-length)) })
		for symbol, word := range words {
			if weights[symbol] != 0 && symbols[code.Rank(word)] != uint32(symbol) {
				t.Fatalf("symbol %d of %d came back as %d", symbol, len(weights), symbols[code.Rank(word)])
			}
		}
	}
}
