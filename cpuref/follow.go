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
func (f *frontier) Free()                      {}
func (f *frontier) run(r uint32) []uint32      { return f.ends[f.starts[r]:f.starts[r+1]] }

func (s *session) NewFrontier(ids []index.ID, weights []uint32) (kernels.Frontier, error) {
	return &frontier{size: kernels.SizeOf(ids), ids: ids, weights: weights}, s.stopped()
}

// A workspace is what an operation on frontiers needs only meanwhile. Fresh memory would cost more than the work.
type workspace struct {
	starts, ends, ranks []uint32
	sums, marks, rows   []uint64
	levels              [][]uint64
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// sized gives a buffer a length, and leaves in it whatever it held.
func sized[T any](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = make([]T, n, n+n/4)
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
	f.starts = slices.Clone(w.starts)
	f.renumber(w)
	if f.size.Vertices = len(f.ids); f.before.weights != nil {
		f.weigh(w, most)
	}
	return f, s.stopped()
}

// gather fills runOf, and leaves the runs in the workspace as IDs.
func (f *frontier) gather(w *workspace, a *index.Adjacency, except index.Range) {
	const batch, recentBits = 1024, 10
	var lo, hi [batch]uint32
	// recent has a run for each hash of a run's length and its two ends.
	var recent [1 << recentBits]struct{ hash, run uint32 }
	all, starts, ends := f.before.ids, append(w.starts[:0], 0, 0), w.ends[:0]
	f.runOf = make([]uint32, len(all))
	edges, lowest, highest := 0, index.ID(math.MaxUint32), index.ID(0)
	for first := 0; first < len(all); first += batch {
		ids := all[first:min(len(all), first+batch)]
		neighbours, runOf := a.Locate(ids, lo[:], hi[:]), f.runOf[first:][:len(ids)]
		for i, id := range ids {
			run := neighbours[lo[i]:hi[i]]
			if len(run) == 0 {
				continue
			}
			if id-except.Lo < except.Hi-except.Lo {
				f.size.Skipped = true
				continue
			}
			edges += len(run)
			hash := (run[0]*0x85ebca77 + run[len(run)-1] + uint32(len(run))<<24) * 0x9e3779b1
			slot := &recent[hash>>(32-recentBits)]
			if slot.hash != hash || !slices.Equal(ends[starts[slot.run]:starts[slot.run+1]], run) {
				if len(run) == 1 {
					ends = append(ends, run[0])
				} else {
					ends = append(ends, run...)
				}
				slot.hash, slot.run, starts = hash, uint32(len(starts)-1), append(starts, uint32(len(ends)))
				lowest, highest = min(lowest, run[0]), max(highest, run[len(run)-1])
			}
			runOf[i] = slot.run
		}
	}
	w.starts, w.ends = starts, ends
	f.size.Edges, f.size.Lowest, f.size.Highest = edges, min(lowest, highest), highest
}

// renumber fills ids and ends from the workspace.
func (f *frontier) renumber(w *workspace) {
	first := f.size.Lowest &^ 63
	words := int(f.size.Highest-first)/64 + 1
	if words > 4*len(w.ends) {
		f.ends = slices.Clone(w.ends)
		f.ids = index.Renumber(f.ends)
		return
	}
	marks, ranks := zeroed(&w.marks, words), sized(&w.ranks, words)
	for _, id := range w.ends {
		marks[(id-first)>>6] |= 1 << (id & 63)
	}
	n := 0
	for i, word := range marks {
		ranks[i] = uint32(n)
		n += bits.OnesCount64(word)
	}
	ids, ends := make([]index.ID, 0, n), make([]uint32, len(w.ends))
	for i, word := range marks {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, first+index.ID(i<<6+bits.TrailingZeros64(word)))
		}
	}
	for e, id := range w.ends {
		i := (id - first) >> 6
		ends[e] = ranks[i] + uint32(bits.OnesCount64(marks[i]&(1<<(id&63)-1)))
	}
	f.ids, f.ends = ids, ends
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
