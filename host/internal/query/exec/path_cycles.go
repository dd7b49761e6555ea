package exec

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// knowsCycles reports whether the path leads from a variable back to itself, and searching from
// each start has by now cost this worker as much as it would to find all the cycles at once.
func (k *walker) knowsCycles() bool {
	s := k.searchers[index.Out]
	return k.vars[0] == k.vars[1] && k.vars[0] != noVariable && repeats(s.Automaton) && !s.Nullable &&
		s.steps+k.searchers[index.In].steps > k.edges
}

// addIfCyclic adds a row for start if it lies on a cycle.
func (k *walker) addIfCyclic(origin int, start index.ID) error {
	k.findCycles.Do(func() {
		k.cyclesErr = guard(func() (err error) {
			k.cyclic, err = k.onCycles(k.worker.pool)
			return err
		})
	})
	if k.cyclesErr != nil || !holds(k.cyclic, start) {
		return k.cyclesErr
	}
	return k.out.add(origin, int(index.In), []index.ID{start}, start)
}

// frame is a vertex on the depth-first path: its place among the starts, the
// number that it got, and the adjacency and the edge in that to follow next.
type frame struct{ at, number, along, edge uint32 }

// vertexBytes is the most that onCycles holds for a vertex.
const vertexBytes = 16 + 3*idBytes

// onCycles returns, in order, the vertices that a repeated step leads back to: those with a loop,
// and those of the larger strongly connected components, which it finds by Tarjan's algorithm.
func (c *closure) onCycles(pool *workerPool) ([]index.ID, error) {
	starts, err := c.starts(pool)
	if err != nil {
		return nil, err
	}
	if err := c.memory.Charge(vertexBytes * int64(len(starts))); err != nil {
		return nil, err
	}
	// low is 0 for a vertex not yet seen, and placed once its component is known.
	const placed = math.MaxUint32
	along, low, cyclic := c.Walks[index.Out].States[0].Along, make([]uint32, len(starts)), make([]bool, len(starts))
	var path []frame
	var open []uint32
	var seen uint32
	enter := func(at uint32) {
		seen++
		low[at], open, path = seen, append(open, at), append(path, frame{at: at, number: seen})
	}
	for root, steps := 0, 0; root < len(starts); steps++ {
		if steps%checkEvery == 0 && pool.stopped() != nil {
			return nil, pool.stopped()
		}
		if len(path) == 0 {
			if low[root] == 0 {
				enter(uint32(root))
			} else {
				root++
			}
			continue
		}
		f := &path[len(path)-1]
		if int(f.along) == len(along) {
			if path = path[:len(path)-1]; low[f.at] < f.number {
				continue
			}
			for last := ^f.at; last != f.at; open = open[:len(open)-1] {
				last = open[len(open)-1]
				if low[last] = placed; last != f.at {
					cyclic[last], cyclic[f.at] = true, true
				}
			}
			continue
		}
		run := along[f.along].Run(starts[f.at])
		if int(f.edge) == len(run) {
			f.along, f.edge = f.along+1, 0
			continue
		}
		// An edge to a new vertex is looked at again on the way back.
		if to := index.Search(starts, run[f.edge]); to < len(starts) && starts[to] == run[f.edge] {
			if low[to] == 0 {
				enter(uint32(to))
				continue
			}
			low[f.at], cyclic[to] = min(low[f.at], low[to]), cyclic[to] || to == int(f.at)
		}
		f.edge++
	}
	return vector.Gather(nil, starts, vector.Where(nil, cyclic, true)), nil
}
