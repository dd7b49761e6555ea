package reason

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// readFixture reads files that may be large.
func readFixture(t testing.TB, regime Regime, paths ...string) *fixture {
	var inputs []rdfio.Input
	for _, path := range paths {
		inputs = append(inputs, rdfio.Input{Path: path})
	}
	var keys [][]byte
	var triples []index.Triple
	numbers := map[string]index.ID{}
	number := func(key []byte) index.ID {
		n, ok := numbers[string(key)]
		if !ok {
			n, keys = index.ID(len(keys)), append(keys, []byte(string(key)))
			numbers[string(key)] = n
		}
		return n
	}
	_, err := rdfio.Read(t.Context(), inputs, rdfio.Options{}, []rdfio.Sink{rdfio.SinkFunc(func(batch []rdfio.Statement) error {
		for _, s := range batch {
			triples = append(triples, index.Triple{S: number(s.Subject), P: number(s.Predicate), O: number(s.Object)})
		}
		return nil
	})})
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{regime: regime, dict: dict.FromKeys(append(Vocabulary(regime), keys...)), asserted: Triples{}}
	ids := make([]index.ID, len(keys))
	for i, key := range keys {
		ids[i] = f.dict.Lookup(key)
	}
	for _, t := range triples {
		f.asserted[ids[t.P]] = append(f.asserted[ids[t.P]], index.Pair(ids[t.S], ids[t.O]))
	}
	normalised(f.asserted)
	return f
}

// timed closes the fixture, and returns the time taken and the number of triples inferred.
func (f *fixture) timed(b *testing.B, threads int) (took time.Duration, inferred int) {
	start := time.Now()
	r, err := Close(b.Context(), f.dict, f.asserted, Options{Regime: f.regime, Threads: threads})
	if took = time.Since(start); err != nil {
		b.Fatal(err)
	}
	for _, pairs := range r.Inferred {
		inferred += len(pairs)
	}
	return took, inferred
}

func (f *fixture) benchmark(b *testing.B) {
	inferred := 0
	for b.Loop() {
		_, inferred = f.timed(b, 0)
	}
	b.ReportMetric(float64(inferred), "inferred")
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*inferred), "ns/inferred")
}

// The time for each inferred triple should not grow with the size.
func BenchmarkGrowth(b *testing.B) {
	for _, c := range []struct {
		name, schema, link string
		size               int
	}{
		{"chain", ":p a owl:TransitiveProperty .", ":n%i :p :n%j .", 5000},
		{"hierarchy", "", ":C%i rdfs:subClassOf :C%j . :n%i a :C%i .", 1000},
		{"hierarchy-of-owl-classes", repeated(1000, ":m%i a :C0 ."), ":C%i a owl:Class ; rdfs:subClassOf :C%j . :p%i rdfs:domain :C%i .", 1000},
	} {
		for _, size := range []int{c.size / 4, c.size / 2, c.size} {
			b.Run(fmt.Sprint(c.name, "/", size), func(b *testing.B) {
				newFixture(OWLRL, turtle(b, c.schema+repeated(size, c.link))).benchmark(b)
			})
		}
	}
}

func BenchmarkVocabularies(b *testing.B) {
	for _, name := range []string{"dbo", "schema", "unit"} {
		b.Run(name, func(b *testing.B) {
			readFixture(b, OWLRL, filepath.Join(need.Data(b), "vocabularies", name+".nq.gz")).benchmark(b)
		})
	}
}

// BenchmarkThreads closes LUBM(10), or the files that SPRINKLE_BENCH_FILES lists, on one thread and on two.
func BenchmarkThreads(b *testing.B) {
	paths := filepath.SplitList(os.Getenv("SPRINKLE_BENCH_FILES"))
	if len(paths) == 0 {
		dir := filepath.Join(need.Data(b), "lubm")
		paths = []string{filepath.Join(dir, "univ-bench.nt"), filepath.Join(dir, "lubm10.nt.gz")}
	}
	f := readFixture(b, OWLRL, paths...)
	for i, name := range []string{"rdfs", "owl-rl"} {
		b.Run(name, func(b *testing.B) {
			f.regime = []Regime{RDFS, OWLRL}[i]
			var total [2]time.Duration
			for b.Loop() {
				for i := range total {
					took, inferred := f.timed(b, i+1)
					total[i] += took
					b.ReportMetric(float64(inferred), "inferred")
				}
			}
			b.ReportMetric(total[1].Seconds()*1000/float64(b.N), "ms/two-threads")
			b.ReportMetric(float64(total[0])/float64(total[1]), "speedup")
		})
	}
}
