package closure

import (
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// benchStore opens the store that SPRINKLE_BENCH_STORE names, such as LUBM(100) under owl-rl.
func benchStore(b *testing.B) *load.Store {
	path := os.Getenv("SPRINKLE_BENCH_STORE")
	if path == "" {
		b.Skip("SPRINKLE_BENCH_STORE names no store")
	}
	s, err := load.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _ = s.Close() })
	return s
}

// sample draws triples evenly from the inferred ones, or from the asserted ones that are not schema.
func sample(b *testing.B, s *load.Store, random *rand.Rand, n int, inferred bool) (triples []index.Triple) {
	var parts []*index.Partition
	for _, p := range s.Graph.Predicates() {
		part, err := s.Graph.Partition(p)
		if err != nil {
			b.Fatal(err)
		}
		parts = append(parts, part)
	}
	for len(triples) < n {
		edge := random.IntN(int(s.Triples))
		for _, part := range parts {
			out := &part.Edges[index.Out]
			if edge >= out.EdgeCount() {
				edge -= out.EdgeCount()
				continue
			}
			t := index.Triple{S: out.KeyOf(edge), P: part.Predicate, O: out.NeighbourList().At(edge)}
			words := string(s.Dict.AppendKey(s.Dict.AppendKey(nil, t.P), t.O))
			if part.IsInferred(edge) == inferred && (inferred || !strings.Contains(words, term.OWL) && !strings.Contains(words, term.RDFS)) {
				triples = append(triples, t)
			}
			break
		}
	}
	return triples
}

// BenchmarkSettle deletes 1,000 triples from all over a store and inserts them again, at once and one at a time.
func BenchmarkSettle(b *testing.B) {
	for name, size := range map[string]int{"together": 1000, "singly": 1} {
		b.Run(name, func(b *testing.B) {
			base, random := benchStore(b), rand.New(rand.NewPCG(1, 2))
			var took [2]time.Duration
			steps := 0
			for b.Loop() {
				s, triples, keeper := base, sample(b, base, random, 1000, false), Keeper{}
				for i, change := range [...]func(*txn.Txn, index.Quad) bool{(*txn.Txn).Delete, (*txn.Txn).Insert} {
					start := time.Now()
					for some := range slices.Chunk(triples, size) {
						t := txn.Begin(s)
						for _, triple := range some {
							change(t, index.Quad{S: triple.S, P: triple.P, O: triple.O})
						}
						report, err := keeper.Settle(b.Context(), t, 1)
						if err != nil || report.Afresh != "" {
							b.Fatal(err, report.Afresh)
						}
						s, _ = t.Finish()
						steps += report.Steps
					}
					took[i] += time.Since(start)
				}
				if s.Triples != base.Triples {
					b.Fatalf("%d triples, want %d", s.Triples, base.Triples)
				}
			}
			b.ReportMetric(took[0].Seconds()*1000/float64(b.N), "ms/delete")
			b.ReportMetric(took[1].Seconds()*1000/float64(b.N), "ms/insert")
			b.ReportMetric(float64(steps)/float64(b.N), "steps")
		})
	}
}

// BenchmarkProve proves inferred triples: random ones, and those about the subjects of their objects, which include the hubs.
func BenchmarkProve(b *testing.B) {
	s := benchStore(b)
	triples := sample(b, s, rand.New(rand.NewPCG(1, 2)), 100, true)
	t := txn.Begin(s)
	for _, drawn := range triples[:40] {
		for _, p := range t.PredicatesOf(drawn.O, index.Out) {
			n := 0
			for o := range t.Neighbours(p, drawn.O, index.Out) {
				if about := (index.Triple{S: drawn.O, P: p, O: o}); t.State(about) == txn.Inferred {
					triples = append(triples, about)
				}
				if n++; n == 8 {
					break
				}
			}
		}
	}
	var longest time.Duration
	for b.Loop() {
		for _, triple := range triples {
			start := time.Now()
			if _, _, shallowest, err := Prove(b.Context(), s, triple); err != nil || !shallowest {
				b.Fatal(triple, shallowest, err)
			}
			longest = max(longest, time.Since(start))
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*len(triples)), "ms/proof")
	b.ReportMetric(longest.Seconds()*1000, "ms/longest")
	b.ReportMetric(float64(len(triples)), "proofs")
}
