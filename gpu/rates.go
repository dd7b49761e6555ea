package gpu

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Rates is how fast a backend works. Only Edges is set for the CPU.
type Rates struct {
	// Edges is the index entries that a join visits in a second.
	Edges float64
	// BytesUp is the index bytes made resident in a second, and BytesDown the result bytes read back.
	BytesUp, BytesDown float64
	// Latency is the time of an operation on one row.
	Latency time.Duration
}

func cpuRatesKey() string { return fmt.Sprint("cpu ", runtime.GOARCH, runtime.GOMAXPROCS(0)) }

func savedCPURates() (r Rates, ok bool) {
	err := json.Unmarshal(driver.UserCache().Get("rates", cpuRatesKey()), &r)
	return r, err == nil && r.Edges > 0
}

func saveCPURates(r Rates) {
	if data, err := json.Marshal(r); err == nil {
		driver.UserCache().Put("rates", cpuRatesKey(), data)
	}
}

// knownCPURates returns the CPU's measured rates, or a guess before there are any.
func knownCPURates() Rates {
	if r, ok := savedCPURates(); ok {
		return r
	}
	const edgesPerCore = 2e8
	return Rates{Edges: edgesPerCore * float64(runtime.GOMAXPROCS(0))}
}

// measuredCPURates measures the CPU, unless that has been done with as many cores.
func measuredCPURates(ctx context.Context, cpu kernels.Backend) (r Rates, err error) {
	if r, ok := savedCPURates(); ok {
		return r, nil
	}
	_, r, err = newTrialGraph(trialVertices).measureCPU(ctx, cpu)
	return r, err
}

// measureCPU counts the triangles on all cores, and saves the rates. Queries may be running too,
// so it goes by the median of many short stretches, most of which have a core to themselves.
func (g trialGraph) measureCPU(ctx context.Context, cpu kernels.Backend) (triangles uint64, r Rates, err error) {
	const stretches = 128
	keys, workers := g.Arrays().Keys, min(runtime.GOMAXPROCS(0), stretches)
	counts, times := make([]uint64, stretches), make([]time.Duration, stretches)
	var group errgroup.Group
	for worker := range workers {
		group.Go(func() error {
			s, err := cpu.Begin(ctx)
			if err != nil {
				return err
			}
			defer s.Close()
			for i := worker; i < stretches && err == nil; i += workers {
				times[i], err = fastest(func() (err error) {
					counts[i], err = g.triangles(s, keys[len(keys)*i/stretches:len(keys)*(i+1)/stretches], cpu.BatchRows())
					return err
				})
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return 0, r, err
	}
	for _, n := range counts {
		triangles += n
	}
	slices.Sort(times)
	r.Edges = g.visits() / stretches / times[stretches/2].Seconds() * float64(runtime.GOMAXPROCS(0))
	if len(keys) == trialVertices {
		saveCPURates(r)
	}
	return triangles, r, nil
}

// measure times a count of triangles on a device, which must agree with the CPU on it.
func (g trialGraph) measure(ctx context.Context, b *backend, cpu kernels.Backend) (Rates, error) {
	want, _, err := g.measureCPU(ctx, cpu)
	if err != nil {
		return Rates{}, err
	}
	s := b.begin(ctx)
	defer s.Close()
	took, err := fastest(func() error {
		got, err := g.triangles(s, g.Arrays().Keys, b.batch)
		if err == nil && got != want {
			return fmt.Errorf("it counts %d triangles where the CPU counts %d", got, want)
		}
		return err
	})
	if err != nil {
		return Rates{}, err
	}
	r, err := g.transfers(s)
	r.Edges = g.visits() / took.Seconds()
	return r, err
}

// fastest returns the least time of a few runs, the first of which may pay for compiling and uploading.
func fastest(run func() error) (time.Duration, error) {
	best := time.Duration(math.MaxInt64)
	for range 3 {
		start := time.Now()
		if err := run(); err != nil {
			return 0, err
		}
		best = min(best, time.Since(start))
	}
	return max(best, time.Microsecond), nil
}

// trialGraph is a random graph with most edges between near IDs, as in real data.
type trialGraph struct{ *index.Adjacency }

const trialVertices, trialDegree = 1 << 17, 6

func newTrialGraph(vertices int) trialGraph {
	n, random := index.ID(vertices), rand.New(rand.NewPCG(1, 2))
	pairs := make([]uint64, 0, vertices*trialDegree)
	for v := range n {
		first := len(pairs)
		pairs = append(pairs, index.Pair(v+1, random.Uint32N(n)+1))
		for range trialDegree - 1 {
			pairs = append(pairs, index.Pair(v+1, (v+random.Uint32N(64))%n+1))
		}
		slices.Sort(pairs[first:])
	}
	return trialGraph{new(index.NewAdjacency(slices.Compact(pairs)))}
}

// visits is each edge, and one run for each.
func (g trialGraph) visits() float64 { return float64(g.EdgeCount()) * (1 + trialDegree) }

// triangles counts those that start at some keys.
func (g trialGraph) triangles(s kernels.Session, keys []index.ID, batchRows int) (total uint64, _ error) {
	closing := []kernels.Extension{{Lists: []kernels.List{{Edges: g.Adjacency}, {Edges: g.Adjacency, Column: 1}}}}
	for keys := range slices.Chunk(keys, batchRows) {
		t, err := s.NewTable(len(keys), [][]index.ID{keys})
		if err != nil {
			return 0, err
		}
		if err := s.Join(t, along(g.Adjacency), []int{0}, func(edges kernels.Table) error {
			n, err := s.Count(edges, closing)
			total += n
			return err
		}); err != nil {
			return 0, err
		}
		t.Free()
	}
	return total, nil
}

// transfers times the ways to and from a device.
func (g trialGraph) transfers(s *session) (r Rates, err error) {
	b := s.backend
	ids := bytesOf(g.Arrays().Neighbours[:min(g.EdgeCount(), b.sliceWords)])
	var there *block
	// A launch on one element brings the whole block, and reading one waits for it.
	up, _ := fastest(func() error {
		s.free(there)
		there = s.own.hold(ids)
		s.each("fill", 1, u32(0), out(there))
		s.read(there, 0, make([]byte, 4))
		// Checking is part of what an upload of the index costs.
		return g.Check()
	})
	down, _ := fastest(func() error {
		s.read(there, 0, make([]byte, len(ids)))
		return nil
	})
	one := &table{backend: b, rows: 1, columns: []*block{there}}
	r.Latency, err = fastest(func() error {
		_, err := s.Count(one, []kernels.Extension{*along(g.Adjacency)})
		return err
	})
	r.BytesUp, r.BytesDown = float64(len(ids))/up.Seconds(), float64(len(ids))/down.Seconds()
	return r, err
}
