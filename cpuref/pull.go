package cpuref

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

func (s *session) Pull(p *kernels.Pulling) ([]kernels.Pulled, error) {
	pulled := make([]kernels.Pulled, len(p.Sets))
	return pulled, s.spreadTasks((len(p.Sets)+kernels.Lanes-1)/kernels.Lanes, func(_, group int) {
		w := workspaces.Get().(*workspace)
		defer workspaces.Put(w)
		first, end := group*kernels.Lanes, min(len(p.Sets), (group+1)*kernels.Lanes)
		if end-first <= 16 {
			w.narrow.pull(p, p.Sets[first:end], pulled[first:end], &w.rows)
		} else {
			w.wide.pull(p, p.Sets[first:end], pulled[first:end], &w.rows)
		}
	})
}

// A laneWord has a bit for each of the sets that cross together.
type laneWord interface{ uint16 | uint64 }

// A crossing has, for each frontier on a path, a word for each vertex, in whole squares of 64.
type crossing[W laneWord] struct {
	levels [][]W
	ofRun  []W
}

func (w *crossing[W]) pull(p *kernels.Pulling, sets [][]uint64, pulled []kernels.Pulled, room *[]uint64) {
	for len(w.levels) <= p.Steps {
		w.levels = append(w.levels, nil)
	}
	f, levels, lanes := p.From.(*frontier), make([][]W, p.Steps+1), 1<<bits.Len(uint(len(sets)-1))
	levels[0] = sized(&w.levels[0], (len(f.ids)+63)&^63)
	pack(levels[0], sets, lanes)
	for step := 1; step <= p.Steps; step, f = step+1, f.before {
		levels[step] = sized(&w.levels[step], (len(f.runOf)+63)&^63)
		carry(f, levels[step], levels[step-1], sized(&w.ofRun, len(f.starts)-1))
	}
	n, rows := len(levels[p.Steps])/64, make([][]uint64, len(sets))
	for lane := range rows {
		rows[lane] = sized(room, n*len(sets))[lane*n:][:n]
	}
	unpack(rows, levels[p.Steps], lanes)
	for lane, row := range rows {
		each := &pulled[lane]
		if p.Labels != nil {
			each.Plus, each.Minus = uint32(countCommon(row, p.Labels.Sets[0])), uint32(countCommon(row, p.Labels.Sets[1]))
		}
		if p.Passes(*each) {
			each.Sets = make([][]uint64, p.Steps)
			each.Sets[p.Steps-1] = slices.Clone(row)
		}
	}
	for step := 1; step < p.Steps && slices.ContainsFunc(pulled, p.Passes); step++ {
		for lane, each := range pulled {
			if rows[lane] = nil; each.Sets != nil {
				rows[lane] = make([]uint64, len(levels[step])/64)
				each.Sets[step-1] = rows[lane]
			}
		}
		unpack(rows, levels[step], lanes)
	}
}

// carry gives each vertex of the frontier before the OR of its neighbours' words.
func carry[W laneWord](f *frontier, into, words, ofRun []W) {
	at, ends := uint32(0), f.ends
	for r, end := range f.starts[1:] {
		word := W(0)
		for _, j := range ends[at:end] {
			word |= words[j]
		}
		ofRun[r], at = word, end
	}
	for i, r := range f.runOf {
		into[i] = ofRun[r]
	}
	clear(into[len(f.runOf):])
}

// pack turns sets into words. lanes is a power of two, and at least the number of sets.
func pack[W laneWord](words []W, sets [][]uint64, lanes int) {
	var square [64]uint64
	low := ^uint64(0) >> (64 - lanes)
	for at := range len(words) / 64 {
		some, into := uint64(0), (*[64]W)(words[64*at:])
		for lane, set := range sets {
			square[lane] = set[at]
			some |= set[at]
		}
		if some == 0 {
			clear(into[:])
			continue
		}
		clear(square[len(sets):lanes])
		transpose(&square, lanes)
		for i := range into {
			into[i] = W(square[i&(lanes-1)&63] >> (i &^ (lanes - 1) & 63) & low)
		}
	}
}

// unpack undoes pack, into those sets that are not nil.
func unpack[W laneWord](sets [][]uint64, words []W, lanes int) {
	var square [64]uint64
	for at := range len(words) / 64 {
		from, some := (*[64]W)(words[64*at:]), uint64(0)
		for lane := range lanes {
			word := uint64(0)
			for i := 0; i < 64; i += lanes {
				word |= uint64(from[(i+lane)&63]) << (i & 63)
			}
			square[lane&63] = word
			some |= word
		}
		if some != 0 {
			transpose(&square, lanes)
		}
		for lane, set := range sets {
			if set != nil {
				set[at] = square[lane]
			}
		}
	}
}

// transpose takes the first n words as squares of n bits, side by side, and in each swaps bit j of word i with bit i of word j.
func transpose(m *[64]uint64, n int) {
	for half, mask := 32, uint64(1<<32-1); half > 0; half, mask = half>>1, mask^mask<<(half>>1) {
		for i := 0; i+half < n; i = (i + half + 1) &^ half {
			t := (m[i&63]>>(half&63) ^ m[(i+half)&63]) & mask
			m[i&63] ^= t << (half & 63)
			m[(i+half)&63] ^= t
		}
	}
}
