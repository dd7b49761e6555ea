// Package huffman is an engine part: canonical prefix codes of limited length.
//
// Symbols are positions in an array. Weights become lengths and then codes in that
// one array, so an alphabet of any size needs little other memory.
package huffman

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// MaxLength is the longest code, in bits.
const MaxLength = 30

// ErrTooManySymbols is wrapped by the error for an alphabet that the length limit has no room for.
var ErrTooManySymbols = errors.New("too many symbols")

// Counts is how many codes have each length. It defines a canonical code.
type Counts [MaxLength + 1]uint32

// Symbols returns the number of codes.
func (c *Counts) Symbols() (n int) {
	for _, count := range c {
		n += int(count)
	}
	return n
}

// run is some items of one weight: symbols, or packages of two lighter items.
type run struct {
	weight, count uint64
	packages      bool
}

// Lengths replaces each weight with the length of its symbol's code, in a code with
// the least weighted length of those with none over limit bits. A symbol of weight 0
// has no code. Among equal weights, earlier symbols get the longer codes.
func Lengths(weights []uint32, limit int) (Counts, error) {
	// Nearly all weights are light, and those avoid the map.
	light, heavy := make([]uint64, min(len(weights)+1, 1<<12)), map[uint32]uint64{}
	for _, w := range weights {
		if int(w) < len(light) {
			light[w]++
		} else {
			heavy[w]++
		}
	}
	var leaves []run
	symbols := uint64(0)
	// class lists a weight, and returns the place of its first symbol in order of weight.
	class := func(weight uint32, count uint64) uint64 {
		if count > 0 {
			leaves = append(leaves, run{weight: uint64(weight), count: count})
		}
		symbols += count
		return symbols - count
	}
	for w := 1; w < len(light); w++ {
		light[w] = class(uint32(w), light[w])
	}
	for _, w := range slices.Sorted(maps.Keys(heavy)) {
		heavy[w] = class(w, heavy[w])
	}
	if limit < 1 || limit > MaxLength || symbols > 1<<limit {
		return Counts{}, fmt.Errorf("%w: %d do not fit codes of %d bits", ErrTooManySymbols, symbols, limit)
	}
	longer := packageMerge(leaves, symbols, limit)
	var counts Counts
	for length := 1; length <= limit; length++ {
		counts[length] = uint32(longer[length-1] - longer[length])
	}
	longest := uint32(slices.Index(longer[:], 0))
	for i, w := range weights {
		var place uint64
		switch {
		case w == 0:
			continue
		case int(w) < len(light):
			place = light[w]
			light[w]++
		default:
			place = heavy[w]
			heavy[w]++
		}
		length := longest
		for place >= longer[length-1] {
			length--
		}
		weights[i] = length
	}
	return counts, nil
}

// packageMerge returns, for each length, how many of the lightest symbols have a longer
// code. It is Larmore and Hirschberg's method on runs of equal weight, so its work
// follows the number of distinct weights and not of symbols.
func packageMerge(leaves []run, symbols uint64, limit int) (longer [MaxLength + 1]uint64) {
	if symbols <= 1 {
		longer[0] = symbols
		return longer
	}
	lists := make([][]run, limit)
	lists[limit-1] = leaves
	for level := limit - 2; level >= 0; level-- {
		lists[level] = merge(leaves, pairUp(lists[level+1]))
	}
	wanted := 2*symbols - 2
	for level, list := range lists {
		packages := uint64(0)
		for _, r := range list {
			n := min(r.count, wanted)
			if wanted -= n; r.packages {
				packages += n
			} else {
				longer[level] += n
			}
		}
		wanted = 2 * packages
	}
	return longer
}

// pairUp packages neighbouring items, and drops an odd one at the end.
func pairUp(list []run) (packages []run) {
	add := func(a, b, count uint64) {
		weight := a + min(b, math.MaxUint64-a)
		if n := len(packages); n > 0 && packages[n-1].weight == weight {
			packages[n-1].count += count
		} else if count > 0 {
			packages = append(packages, run{weight, count, true})
		}
	}
	odd := uint64(0)
	for _, r := range list {
		if odd != 0 {
			add(odd, r.weight, 1)
			r.count--
		}
		add(r.weight, r.weight, r.count/2)
		odd = r.weight * (r.count % 2)
	}
	return packages
}

func merge(a, b []run) []run {
	both := make([]run, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if a[0].weight <= b[0].weight {
			both, a = append(both, a[0]), a[1:]
		} else {
			both, b = append(both, b[0]), b[1:]
		}
	}
	return append(append(both, a...), b...)
}
