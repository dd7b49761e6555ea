package gpu

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// underOclgrind returns what Oclgrind's checks report of body.
func underOclgrind(t *testing.T, body func(Found)) (report string, outside bool) {
	_, report, outside = simulate(t, body, "OCLGRIND_DATA_RACES=1", "OCLGRIND_UNIFORM_WRITES=1", "OCLGRIND_CHECK_API=1")
	return report, outside
}

// simulate runs the calling test again in a process whose OpenCL device is
// Oclgrind. There it calls body, and here it returns what that process printed.
func simulate(t *testing.T, body func(Found), options ...string) (output, report string, outside bool) {
	need.Long(t)
	const library, inside = "/usr/lib/oclgrind/liboclgrind-rt-icd.so", "SPRINKLE_UNDER_OCLGRIND"
	if os.Getenv(inside) != "" {
		f := Need(t, "opencl")
		if !strings.Contains(f.Model, "Oclgrind") {
			t.Fatalf("the device is %s", f.Model)
		}
		body(f)
		return "", "", false
	}
	if _, err := os.Stat(library); err != nil {
		need.Missing(t, "Oclgrind is not installed")
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "oclgrind.icd"), []byte(library+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), inside+"=1", "OCL_ICD_VENDORS="+dir, "XDG_CACHE_HOME="+dir, "SPRINKLE_OPENCL_LIBRARY=",
		"OCLGRIND_MAX_ERRORS=5", "OCLGRIND_NUM_THREADS=1")
	cmd.Env = append(cmd.Env, options...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil || !strings.Contains(string(stdout), "--- PASS") {
		t.Fatalf("%v\n%s\n%s", err, stdout, &stderr)
	}
	return string(stdout), stderr.String(), true
}

func TestOclgrindFindsNothingInTheKernels(t *testing.T) {
	report, _ := underOclgrind(t, func(f Found) {
		conform(t, mustOpen(t, f, settings{groupSize: 4, exact: true}), conformance.Small)
		// Several elements for each work-item, and every array in slices.
		b := mustOpen(t, f, settings{groupSize: 1, grain: 23, exact: true})
		b.sliceWords, b.batch = 64, 64
		conform(t, b, conformance.Small)
		// Groups large enough to scan in several segments.
		b = mustOpen(t, f, settings{groupSize: 40, exact: true})
		for _, c := range conformance.Cases() {
			if c.Name == "reach" || c.Name == "deferred sizes" {
				if err := c.Run(t.Context(), b, conformance.Small); err != nil {
					t.Errorf("%s: %v", c.Name, err)
				}
			}
		}
	})
	if report != "" {
		t.Errorf("Oclgrind reports:\n%s", report)
	}
}

func climbDamaged(t *testing.T, s *session, a *index.Adjacency, ends *set, random *rand.Rand) {
	c, err := index.NewCoded(a, nil)
	if err != nil {
		t.Fatal(err)
	}
	s.coded(c)
	for _, bytes := range [][]byte{c.Objects.Cells.All(), c.Subjects.Cells.All(), bytesOf(c.Objects.Offsets.All()), bytesOf(c.Subjects.Offsets.All()), bytesOf(c.Objects.Firsts.All())} {
		for range 3 {
			bytes[random.IntN(len(bytes))] = byte(random.Uint32())
		}
	}
	for _, d := range []index.Direction{index.Out, index.In} {
		if _, err := s.Climb(c, d, ends, nil); err != nil {
			t.Fatal(err)
		}
	}
}

// The arrays are damaged after the host's check of them, as by a file that changes under its mapping.
func TestKernelsStayInBoundsOnADamagedIndex(t *testing.T) {
	report, _ := underOclgrind(t, func(f Found) {
		b, random := mustOpen(t, f, settings{groupSize: 4, exact: true}), rand.New(rand.NewPCG(1, 2))
		for round := range 4 {
			s, a := b.begin(t.Context()), testGraph(20, 19)
			if round%2 == 0 {
				a.Arrays().Ranks = nil
			}
			keys := s.adjacency(a).keys
			climbDamaged(t, s, a, keys, random)
			for _, words := range [][]index.ID{a.Arrays().Keys, a.Arrays().Offsets, a.Arrays().Neighbours} {
				for range 4 {
					words[random.IntN(len(words))] = random.Uint32() >> (random.IntN(2) * 25)
				}
			}
			for i := range a.Arrays().Ranks {
				a.Arrays().Ranks[i] = random.Uint64() >> (round / 2 * 28)
			}
			reached, _ := s.Reach([]*index.Adjacency{a}, keys)
			_, _ = s.Sprinkle(a, keys, nil)
			_, _ = s.Support(a, keys, reached)
			closing := []kernels.Extension{{Lists: []kernels.List{{Edges: a}, {Edges: a, Column: 1}}}}
			column := keys.slices[0]
			if _, err := s.Count(&table{b, column.len, []*block{column.block, column.block}}, closing); err != nil {
				t.Fatal(err)
			}
		}
	})
	if report != "" {
		t.Errorf("Oclgrind reports:\n%s", report)
	}
}

func TestOclgrindFindsARaceAndAnOverrun(t *testing.T) {
	report, outside := underOclgrind(t, func(f Found) {
		c, err := f.driver.Open(f.Info, source.Program{OpenCL: `
			__kernel void racy(__global uint *words) { words[0] += get_global_id(0); }
			__kernel void overrun(__global uint *words) { words[get_global_id(0)] = 0; }`})
		if err != nil {
			t.Fatal(err)
		}
		q, err := c.NewQueue(false)
		if err != nil {
			t.Fatal(err)
		}
		word, err := c.Alloc(4)
		for _, kernel := range []string{"overrun", "racy"} {
			if err == nil {
				err = q.Launch(&driver.Launch{Kernel: kernel, Groups: 1, GroupSize: 2, Args: []driver.Arg{{Kind: driver.Pointer, Value: uint64(word)}}})
			}
		}
		if _, failure := q.Finish(); err != nil || failure != nil {
			t.Fatal(err, failure)
		}
	})
	if outside && (!strings.Contains(report, "data race") || !strings.Contains(report, "Invalid write")) {
		t.Errorf("Oclgrind reports only:\n%s", report)
	}
}
