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
	"github.com/sprinkledb/sprinkle/kernels/conformance"
	"github.com/sprinkledb/sprinkle/kernels/source"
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

// seconds estimates a pattern's time, with the index resident.
func (r Rates) seconds(w kernels.Work) float64 {
	const operationsPerAdjacency, bytesPerRow = 4, 12
	seconds := w.Edges/r.Edges + operationsPerAdjacency*float64(len(w.Adjacencies))*r.Latency.Seconds()
	if r.BytesDown > 0 {
		seconds += w.Rows * bytesPerRow / r.BytesDown
	}
	return seconds
}

func cpuRatesKey() string { return fmt.Sprint("cpu ", runtime.GOARCH, runtime.GOMAXPROCS(0)) }

// ratesKey changes with anything that calls for checking and measuring a device again.
func ratesKey(f Found, b *backend) string {
	return fmt.Sprintln(f.Vendor, f.Model, f.Version, b.batch, source.Kernels().OpenCL)
}

func loadRates(cache driver.Cache, key string) (r Rates, ok bool) {
	err := json.Unmarshal(cache.Get("rates", key), &r)
	return r, err == nil && r.Edges > 0
}

func saveRates(cache driver.Cache, key string, r Rates) {
	if data, err := json.Marshal(r); err == nil {
		cache.Put("rates", key, data)
	}
}

// knownCPURates returns the CPU's measured rates, or a guess before there are any.
func knownCPURates(cache driver.Cache) Rates {
	if r, ok := loadRates(cache, cpuRatesKey()); ok {
		return r
	}
	const edgesPerCore = 1e8
	return Rates{Edges: edgesPerCore * float64(runtime.GOMAXPROCS(0))}
}

// ratesOf returns the rates of a device and of the CPU. A device that it has not
// met before must first pass the conformance suite.
func ratesOf(ctx context.Context, cache driver.Cache, f Found, b *backend, cpu kernels.Backend) (device, host Rates, err error) {
	device, known := loadRates(cache, ratesKey(f, b))
	host, hostKnown := loadRates(cache, cpuRatesKey())
	if known && hostKnown {
		return device, host, nil
	}
	for _, c := range conformance.Cases() {
		if err := c.Run(ctx, b, conformance.Small); err != nil {
			return Rates{}, knownCPURates(cache), fmt.Errorf("it fails the check of %s: %w", c.Name, err)
		}
	}
	if device, host, err = measure(ctx, b, cpu); err != nil {
		return Rates{}, knownCPURates(cache), err
	}
	saveRates(cache, ratesKey(f, b), device)
	saveRates(cache, cpuRatesKey(), host)
	return device, host, nil
}

// measure times a count of triangles on both backends, which must agree on it.
func measure(ctx context.Context, b *backend, cpu kernels.Backend) (device, host Rates, err error) {
	g := newTrialGraph()
	var want, got uint64
	onCPU, err := fastest(func() (err error) { want, err = g.triangles(ctx, cpu); return err })
	if err != nil {
		return device, host, err
	}
	onDevice, err := fastest(func() (err error) { got, err = g.triangles(ctx, b); return err })
	if err != nil {
		return device, host, err
	}
	if got != want {
		return device, host, fmt.Errorf("%w: %s counts %d triangles where the CPU counts %d", kernels.ErrDevice, b.Name(), got, want)
	}
	if device, err = g.transfers(ctx, b); err != nil {
		return device, host, err
	}
	device.Edges, host.Edges = g.visits()/onDevice.Seconds(), g.visits()/onCPU.Seconds()
	return device, host, nil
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

func newTrialGraph() trialGraph {
	random := rand.New(rand.NewPCG(1, 2))
	pairs := make([]uint64, 0, trialVertices*trialDegree)
	for v := range index.ID(trialVertices) {
		first := len(pairs)
		pairs = append(pairs, index.Pair(v+1, random.Uint32N(trialVertices)+1))
		for range trialDegree - 1 {
			pairs = append(pairs, index.Pair(v+1, (v+random.Uint32N(64))%trialVertices+1))
		}
		slices.Sort(pairs[first:])
	}
	return trialGraph{new(index.NewAdjacency(slices.Compact(pairs)))}
}

// visits is each edge, and one run for each.
func (g trialGraph) visits() float64 { return float64(g.EdgeCount()) * (1 + trialDegree) }

func (g trialGraph) triangles(ctx context.Context, b kernels.Backend) (uint64, error) {
	workers := 1
	if b.Parallel() {
		workers = runtime.GOMAXPROCS(0)
	}
	closing := []kernels.Extension{{Lists: []kernels.List{{Edges: g.Adjacency}, {Edges: g.Adjacency, Column: 1}}}}
	counts := make([]uint64, workers)
	var group errgroup.Group
	for worker := range workers {
		group.Go(func() error {
			s, err := b.Begin(ctx)
			if err != nil {
				return err
			}
			defer s.Close()
			for keys := range slices.Chunk(g.Arrays().Keys[g.KeyCount()*worker/workers:g.KeyCount()*(worker+1)/workers], b.BatchRows()) {
				t, err := s.NewTable(len(keys), [][]index.ID{keys})
				if err != nil {
					return err
				}
				if err := s.Join(t, along(g.Adjacency), []int{0}, func(edges kernels.Table) error {
					n, err := s.Count(edges, closing)
					counts[worker] += n
					return err
				}); err != nil {
					return err
				}
				t.Free()
			}
			return nil
		})
	}
	err := group.Wait()
	var total uint64
	for _, n := range counts {
		total += n
	}
	return total, err
}

// transfers times the ways to and from a device.
func (g trialGraph) transfers(ctx context.Context, b *backend) (r Rates, err error) {
	s := b.begin(ctx)
	defer s.Close()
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
