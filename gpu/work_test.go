package gpu

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// onCard returns a session whose work is cut up as for a large card.
func onCard(t *testing.T) *session {
	UseStandIn(t)
	t.Setenv("SPRINKLE_LAUNCH_SHAPE", "card")
	s := mustOpen(t, Need(t, "cuda"), settings{}).begin(t.Context())
	t.Cleanup(s.Close)
	return s
}

func adjacencyOf(pairs []uint64) *index.Adjacency {
	slices.Sort(pairs)
	return new(index.NewAdjacency(slices.Compact(pairs)))
}

// hub returns the edges from vertex 1 to each of the first n.
func hub(n index.ID) *index.Adjacency {
	var pairs []uint64
	for v := range n {
		pairs = append(pairs, index.Pair(1, v+1))
	}
	return adjacencyOf(pairs)
}

// bothLists intersects a's runs for the first column with b's for the second.
func bothLists(a, b *index.Adjacency) kernels.Extension {
	return kernels.Extension{Lists: []kernels.List{{Edges: a}, {Edges: b, Column: 1}}}
}

func mustTable(t *testing.T, s *session, columns ...[]index.ID) kernels.Table {
	t.Helper()
	rows, err := s.NewTable(len(columns[0]), columns)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestAHubIsSharedEvenlyByTheGroups(t *testing.T) {
	const degree, groups = 1 << 16, 32
	s, a := onCard(t), hub(degree)
	// The hub is one row among many that have nothing.
	column := slices.Repeat([]index.ID{2}, 1000)
	column[500] = 1
	c := s.match(s.input(mustTable(t, s, column, column)), new(bothLists(a, a)), nil).partition(0, degree, nil)
	b := batch{c, 0, int(c.total())}
	kept := b.newKept()
	b.intersect(false, nil, kept, nil)
	got := make([]uint64, kept.bytes/8)
	if s.read(kept, 0, bytesOf(got)); s.err != nil || !slices.Equal(got, slices.Repeat([]uint64{degree / groups}, groups)) {
		t.Errorf("the groups took %v candidates (%v)", got, s.err)
	}
}

// To try every candidate would take 256 batches.
func TestExistsLeavesARowAtItsFirstMatch(t *testing.T) {
	const degree, rows = 1 << 20, 1 << 12
	s, a, column := onCard(t), hub(degree), slices.Repeat([]index.ID{1}, rows)
	kept, err := s.Filter(mustTable(t, s, column, column), []kernels.Condition{{Exists: new(bothLists(a, a))}}, nil)
	if u := s.Usage(); err != nil || kept.Len() != rows || u.Launches > 16 || u.Waits > 2 {
		t.Errorf("got %v, %v, with %+v", kept, err, u)
	}
}

// rmat returns both directions of one of two labels of an R-MAT graph with Graph500's parameters.
func rmat(scale int) (out, in *index.Adjacency) {
	random := rand.New(rand.NewPCG(1, 2))
	ids := random.Perm(1 << scale)
	var forward, backward []uint64
	for range 8 << scale {
		from, to := 0, 0
		for range scale {
			quadrant, _ := slices.BinarySearch([]float64{0.57, 0.76, 0.95}, random.Float64())
			from, to = 2*from+quadrant/2, 2*to+quadrant%2
		}
		a, b := index.ID(ids[from]+1), index.ID(ids[to]+1)
		forward, backward = append(forward, index.Pair(a, b)), append(backward, index.Pair(b, a))
	}
	return adjacencyOf(forward), adjacencyOf(backward)
}

var instructionCount = regexp.MustCompile(`(?m)^ *([\d,]+) - (.*?)(?: \(([\d,]+) bytes\))?$`)

// The simulator is slow, so this closes the triangles on a sample of the edges. Each work-item
// takes 24 candidates, as on the whole graph. A row's candidates are its shorter run.
func TestTrianglesCostFewInstructionsAndBytesForEachCandidate(t *testing.T) {
	const sampled = 64
	out, in := rmat(14)
	var from, to []index.ID
	var candidates, triangles uint64
	all := out.Arrays()
	for k, key := range all.Keys {
		for edge, end := all.Bounds(k); edge < end; edge++ {
			if next := all.Neighbours[edge]; edge%sampled == 0 {
				from, to = append(from, key), append(to, next)
				candidates += uint64(min(in.Degree(key), out.Degree(next)))
				for _, third := range out.Run(next) {
					triangles += uint64(min(1, out.Edge(third, key)+1))
				}
			}
		}
	}
	output, _, outside := simulate(t, func(f Found) {
		s := mustOpen(t, f, settings{groupSize: 256, grain: 24}).begin(t.Context())
		if got, err := s.Count(mustTable(t, s, from, to), []kernels.Extension{bothLists(in, out)}); got != triangles || err != nil {
			t.Errorf("got %d, %v, want %d", got, err, triangles)
		}
	}, "OCLGRIND_INST_COUNTS=1")
	if !outside {
		return
	}
	number := func(text string) float64 {
		n, _ := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
		return n / float64(candidates)
	}
	var instructions, global, local float64
	for _, line := range instructionCount.FindAllStringSubmatch(output, -1) {
		instructions += number(line[1])
		if strings.HasSuffix(line[2], "global") {
			global += number(line[3])
		} else {
			local += number(line[3])
		}
	}
	t.Logf("%d candidates, each with %.0f instructions, %.1f bytes of global memory and %.1f of local", candidates, instructions, global, local)
	if instructions > 400 || global > 30 || global < 4 {
		t.Errorf("a candidate takes %.0f instructions and %.1f bytes", instructions, global)
	}
}
