package path

import (
	"math"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// depthWork is how many edges are followed to guess the depth of a search.
const depthWork = 512

// ReachWork describes a breadth-first search from some starts that is expected to reach so many vertices.
func ReachWork(along []*index.Adjacency, starts []index.ID, reached float64) kernels.Work {
	w := kernels.Work{Rows: reached, RowsUp: float64(len(starts)), Adjacencies: along}
	for _, a := range along {
		w.Edges += min(reached, float64(a.KeyCount())) * float64(a.EdgeCount()) / float64(max(1, a.KeyCount()))
	}
	// A search that is not far larger than the sample is not worth one.
	if w.Edges > 64*depthWork && len(starts) > 0 {
		w.Depth = depth(along, starts, reached)
	}
	return w
}

// depth searches a little way from some of the starts, and supposes that the frontier goes on growing as it did.
func depth(along []*index.Adjacency, starts []index.ID, reached float64) float64 {
	frontier := make([]index.ID, min(samples, len(starts)))
	for i := range frontier {
		frontier[i] = starts[i*len(starts)/len(frontier)]
	}
	scale := float64(len(starts)) / float64(len(frontier))
	seen, widths := map[index.ID]bool{}, []float64{float64(len(frontier))}
	// A level is looked at whole, or until it alone has taken the sample's work.
	for work := 0; work < depthWork; {
		var next []index.ID
		level := 0
		for _, v := range frontier {
			for _, a := range along {
				run := a.RunList(v)
				for i := 0; i < run.Len() && level < depthWork; i, level = i+1, level+1 {
					if to := run.At(i); !seen[to] {
						seen[to], next = true, append(next, to)
					}
				}
			}
		}
		if len(next) == 0 {
			return float64(len(widths))
		}
		frontier, widths, work = next, append(widths, float64(len(next))), work+level
	}
	levels := len(widths) - 1
	half := levels / 2
	growth := math.Pow(widths[levels]/widths[half], 1/float64(levels-half))
	// rest is how many frontiers of the last width are still to be found.
	rest := max(0, reached/scale-float64(len(seen))) / widths[levels]
	if growth > 1 {
		rest = math.Log1p(rest*(growth-1)) / math.Log(growth)
	}
	return float64(levels) + rest
}
