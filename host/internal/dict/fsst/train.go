package fsst

import (
	"math/bits"
	"slices"
)

const (
	// leastSample is the fewest bytes of strings that repay a table, whose single bytes alone take 4 KiB.
	leastSample = 16 << 10
	// maxCandidates is the most symbols that are tried.
	maxCandidates = 1<<16 - 1
)

// Train returns an encoder for strings of which sample is one part in scale, or nil if
// they are too few to repay a table. The result depends on nothing but its arguments.
func Train(sample [][]byte, scale int) *Encoder {
	size := 0
	for _, text := range sample {
		size += len(text)
	}
	if size < leastSample {
		return nil
	}
	e := candidates(sample, size)
	// A symbol stays if it saves more than its place in the table. With fewer symbols, others are used more.
	for _, limit := range [...]int{maxSymbols * 3 / 2, maxSymbols} {
		uses := e.uses(sample)
		gain := func(i int) int { return uses[i] * (int(e.symbols[i][maxLength]) - 1) }
		kept := slices.DeleteFunc(numbers(len(e.symbols))[256:], func(i int) bool { return uses[i] < 2 || gain(i)*scale <= len(symbol{}) })
		slices.SortStableFunc(kept, func(i, j int) int { return gain(j) - gain(i) })
		e = e.keep(append(numbers(256), kept[:min(len(kept), limit-256)]...))
	}
	uses, order := e.uses(sample), numbers(len(e.symbols))
	slices.SortStableFunc(order, func(i, j int) int { return uses[j] - uses[i] })
	e = e.keep(order)
	e.table = newTable(e.symbols)
	return e
}

// candidates reads the sample once, and joins two symbols into a new one
// as soon as they have often come together (Gargiulo and Venturini 2025).
func candidates(sample [][]byte, size int) *Encoder {
	capacity := min(256+size/4, maxCandidates)
	e := newEncoder(capacity)
	for b := range 256 {
		e.add(symbol{0: byte(b), maxLength: 1})
	}
	// Pairs that share a count make a candidate too early, and it is dropped later.
	often, countBits := uint8(max(3, bits.Len(uint(size))-17)), bits.Len(uint(size))
	counts := make([]uint8, 1<<countBits)
	for _, text := range sample {
		for at, before, beforeLength := 0, 0, maxLength; at < len(text) && len(e.symbols) < capacity; {
			number, length := e.longest(text[at:])
			at += length
			if joined := beforeLength + length; joined <= maxLength {
				count := &counts[uint64(before<<16|number)*golden>>(64-countBits)]
				if *count++; *count == often {
					s := symbol{maxLength: byte(joined)}
					copy(s[:], text[at-joined:at])
					number, length, *count = e.add(s), joined, 0
				}
			}
			before, beforeLength = number, length
		}
	}
	return e
}

// uses counts how often each symbol is used in encoding the sample.
func (e *Encoder) uses(sample [][]byte) []int {
	uses := make([]int, len(e.symbols))
	for _, text := range sample {
		for len(text) > 0 {
			number, length := e.longest(text)
			uses[number]++
			text = text[length:]
		}
	}
	return uses
}

// keep returns an encoder of some of the symbols, in the order given.
func (e *Encoder) keep(numbers []int) *Encoder {
	kept := newEncoder(len(numbers))
	for _, i := range numbers {
		kept.add(e.symbols[i])
	}
	return kept
}

func numbers(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
