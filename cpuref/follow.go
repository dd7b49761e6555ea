package cpuref

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// frontier implements kernels.Frontier. Vertices with the same neighbours, as with classes, mostly
// share one run of them, so that the work of following and pulling is by distinct run.
type frontier struct {
	size    kernels.FrontierSize
	ids     []index.ID
	weights []uint32
	before  *frontier
	// runOf has a run for each vertex of before. Run r is ends[starts[r]:starts[r+1]], in positions, and run 0 is empty.
	runOf, starts, ends []uint32
}

func (f *frontier) Size() kernels.FrontierSize { return f.size }
func (f *frontier) run(r uint32) []uint32      { return f.ends[f.starts[r]:f.starts[r+1]] }

func (f *frontier) Free() {}

func (s *session) NewFrontier(ids []index.ID, weights []uint32) (kernels.Frontier, error) {
	return &frontier{size: kernels.SizeOf(ids), ids: ids, weights: weights}, s.stopped()
}

// A workspace is what an operation on frontiers needs only meanwhile. Fresh memory would cost more than the work.
type workspace struct {
	starts, firsts, ranks []uint32
	sums, marks, rows     []uint64
	// Most pulls have few sets, and memory is what they wait for, so those use short words.
	narrow crossing[uint16]
	wide   crossing[uint64]
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// sized gives a buffer a length, and leaves in it whatever it held.
func sized[T any](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = make([]T, n, max(n, 2*cap(*buffer)))
	}
	return (*buffer)[:n]
}

func zeroed[T any](buffer *[]T, n int) []T {
	clear(sized(buffer, n))
	return (*buffer)[:n]
}

func (s *session) Follow(from kernels.Frontier, a *index.Adjacency, except index.Range, most uint32) (kernels.Frontier, error) {
	f, w := &frontier{before: from.(*frontier)}, workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	f.gather(w, a, except)
	f.renumber(w)
	if f.size.Vertices = len(f.ids); f.before.weights != nil {
		f.weigh(w, most)
	}
	return f, s.stopped()
}

// gather finds the runs, and leaves their ends as IDs.
func (f *frontier) gather(w *workspace, a *index.Adjacency, except index.Range) {
	const batch, recentBits = 1024, 10
	var lo, hi, hashes [batch]uint32
	// recent has a run for each hash of a run's length and its two ends.
	var recent [1 << recentBits]struct{ hash, run uint32 }
	var neighbours []index.ID
	// firsts has where each run starts in neighbours.
	all, runs, edges := f.before.ids, uint32(1), 0
	starts, firsts := sized(&w.starts, len(all)+2), sized(&w.firsts, len(all)+1)
	f.runOf, starts[0], starts[1] = make([]uint32, len(all)), 0, 0
	for first := 0; first < len(all); first += batch {
		ids := all[first:min(len(all), first+batch)]
		neighbours = a.Locate(ids, lo[:], hi[:])
		// In a loop of their own, the cache misses of many runs overlap.
		for i := range ids {
			if lo[i] < hi[i] {
				hashes[i] = (neighbours[lo[i]]*0x85ebca77 + neighbours[hi[i]-1] + (hi[i]-lo[i])<<24) * 0x9e3779b1
			}
		}
		for i, id := range ids {
			run := neighbours[lo[i]:hi[i]]
			if len(run) == 0 {
				continue
			}
			if id-except.Lo < except.Hi-except.Lo {
				f.size.Skipped = true
				continue
			}
			slot := &recent[hashes[i]>>(32-recentBits)]
			if r := slot.run; slot.hash != hashes[i] || r == 0 || !slices.Equal(neighbours[firsts[r]:][:starts[r+1]-starts[r]], run) {
				slot.hash, slot.run, firsts[runs], starts[runs+1] = hashes[i], runs, lo[i], starts[runs]+uint32(len(run))
				runs++
			}
			f.runOf[first+i], edges = slot.run, edges+len(run)
		}
	}
	f.starts, f.ends = slices.Clone(starts[:runs+1]), make([]uint32, starts[runs])
	lowest, highest := index.ID(math.MaxUint32), index.ID(0)
	for r := uint32(1); r < runs; r++ {
		run := f.run(r)
		for i, id := range neighbours[firsts[r]:][:len(run)] {
			run[i] = id
		}
		lowest, highest = min(lowest, run[0]), max(highest, run[len(run)-1])
	}
	f.size.Edges, f.size.Lowest, f.size.Highest = edges, min(lowest, highest), highest
}

// renumber fills ids, and turns the ends into positions there.
func (f *frontier) renumber(w *workspace) {
	first, ends := f.size.Lowest&^63, f.ends
	words := int(f.size.Highest-first)/64 + 1
	if words > 4*len(ends) {
		f.ids = index.Renumber(ends)
		return
	}
	marks, ranks := zeroed(&w.marks, words), sized(&w.ranks, words)
	for _, id := range ends {
		marks[(id-first)>>6] |= 1 << (id & 63)
	}
	n := 0
	for i, word := range marks {
		ranks[i] = uint32(n)
		n += bits.OnesCount64(word)
	}
	ids := make([]index.ID, n)
	for e, id := range ends {
		i := (id - first) >> 6
		j := ranks[i] + uint32(bits.OnesCount64(marks[i]&(1<<(id&63)-1)))
		ends[e], ids[j] = j, id
	}
	f.ids = ids
}

func (f *frontier) weigh(w *workspace, most uint32) {
	sums, from := zeroed(&w.sums, len(f.starts)-1), f.before.weights[:len(f.runOf)]
	for i, r := range f.runOf {
		sums[r] += uint64(from[i])
	}
	weights := make([]uint32, len(f.ids))
	for r, sum := range sums {
		weight := uint32(min(sum, uint64(most)))
		for _, j := range f.run(uint32(r)) {
			weights[j] = min(weights[j]+weight, most)
		}
	}
	f.weights = weights
}

func (s *session) Heavy(of kernels.Frontier, least uint32) (heavy []kernels.Vertex, _ error) {
	f, w := of.(*frontier), workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	for j, weight := range f.weights {
		if weight >= least {
			heavy = append(heavy, kernels.Vertex{Position: uint32(j), ID: f.ids[j], Weight: weight})
		}
	}
	if len(heavy) == 0 {
		return nil, s.stopped()
	}
	// Positions count from 1 here, so that 0 says that no source has been met.
	meet := func(at *uint32, source uint32) {
		if *at != 0 {
			source = kernels.Several
		}
		*at = source
	}
	ofRun, ofVertex := zeroed(&w.starts, len(f.starts)-1), zeroed(&w.ranks, len(f.ids))
	for i, r := range f.runOf {
		meet(&ofRun[r], uint32(i)+1)
	}
	for r, source := range ofRun {
		for _, j := range f.run(uint32(r)) {
			meet(&ofVertex[j], source)
		}
	}
	for i := range heavy {
		if heavy[i].Source = ofVertex[heavy[i].Position]; heavy[i].Source != kernels.Several {
			heavy[i].Source--
		}
	}
	return heavy, s.stopped()
}

func (s *session) ReadFrontier(of kernels.Frontier) (ids []index.ID, weights []uint32, _ error) {
	f := of.(*frontier)
	return f.ids, f.weights, s.stopped()
}

func (s *session) ReadEdges(of kernels.Frontier) (from, to []uint32, _ error) {
	f := of.(*frontier)
	from, to = make([]uint32, 0, f.size.Edges), make([]uint32, 0, f.size.Edges)
	for i, r := range f.runOf {
		for _, j := range f.run(r) {
			from, to = append(from, uint32(i)), append(to, j)
		}
	}
	return from, to, s.stopped()
}
