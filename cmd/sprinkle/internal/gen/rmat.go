package gen

import (
	"context"
	"io"
	"strconv"
)

// Limits on an R-MAT graph, which keep its counts within 64 bits.
const (
	MaxScale      = 40
	MaxEdgeFactor = 1 << 16
)

const (
	rmatPiece = 1 << 13 // edges

	// Graph500's quadrant probabilities are 0.57, 0.19, 0.19 and 0.05. These are
	// their running sums, as thresholds for 16 random bits.
	quadrantA = 57 << 16 / 100
	quadrantB = 76 << 16 / 100
	quadrantC = 95 << 16 / 100
)

// RMAT describes a recursive-matrix graph with Graph500's parameters. As in
// Graph500, loops and repeated edges are kept.
type RMAT struct {
	Scale      int // 2^Scale vertices; from 1 to MaxScale
	EdgeFactor int // edges for each vertex; from 1 to MaxEdgeFactor
	Labels     int // predicates, drawn uniformly; at least 1
	Seed       uint64
}

// Write writes the graph as N-Triples.
func (g RMAT) Write(ctx context.Context, w io.Writer, threads int) error {
	return writeInOrder(ctx, w, threads, func(yield func(piece) bool) {
		for i, left := 0, int64(g.EdgeFactor)<<g.Scale; left > 0; i, left = i+1, left-rmatPiece {
			random, edges := newStream(g.Seed, i, 0), int(min(left, rmatPiece))
			if !yield(func(dst []byte) []byte { return g.appendEdges(dst, random, edges) }) {
				return
			}
		}
	})
}

func (g RMAT) appendEdges(dst []byte, random stream, edges int) []byte {
	for range edges {
		var from, to, draws uint64
		for level := range g.Scale {
			if level%4 == 0 {
				draws = random.Uint64()
			}
			draw := draws & 0xffff
			draws >>= 16
			// The sign bits compare without branches, which would be mispredicted.
			pastA, pastB, pastC := (quadrantA-1-draw)>>63, (quadrantB-1-draw)>>63, (quadrantC-1-draw)>>63
			from = from<<1 | pastB
			to = to<<1 | (pastA ^ pastB ^ pastC)
		}
		dst = strconv.AppendUint(append(dst, "<http://example.org/rmat/v"...), g.scramble(from), 10)
		dst = strconv.AppendInt(append(dst, "> <http://example.org/rmat/p"...), int64(random.below(g.Labels)), 10)
		dst = strconv.AppendUint(append(dst, "> <http://example.org/rmat/v"...), g.scramble(to), 10)
		dst = append(dst, "> .\n"...)
	}
	return dst
}

// scramble permutes the vertices, so that a vertex's number says nothing of its
// degree. Each step is a bijection on Scale bits.
func (g RMAT) scramble(v uint64) uint64 {
	mask := uint64(1)<<g.Scale - 1
	for range 2 {
		v = (v + g.Seed + 1) * 0x9e3779b97f4a7c15 & mask
		v ^= v >> (g.Scale/2 + 1)
	}
	return v
}
