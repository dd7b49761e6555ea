package gen

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
)

type dataset interface {
	Write(ctx context.Context, w io.Writer, threads int) error
}

func text(t *testing.T, d dataset, threads int) string {
	t.Helper()
	var b strings.Builder
	if err := d.Write(t.Context(), &b, threads); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestBytesDependOnlyOnTheSeed(t *testing.T) {
	for _, pair := range [][2]dataset{
		{LUBM{Universities: 1, Axioms: true}, LUBM{Universities: 1, Axioms: true, Seed: 1}},
		{RMAT{Scale: 11, EdgeFactor: 13, Labels: 7}, RMAT{Scale: 11, EdgeFactor: 13, Labels: 7, Seed: 1}},
	} {
		want := text(t, pair[0], 1)
		for _, threads := range []int{2, 50} {
			if text(t, pair[0], threads) != want {
				t.Errorf("%+v differs on %d threads", pair[0], threads)
			}
		}
		if text(t, pair[1], 1) == want {
			t.Errorf("%+v ignores its seed", pair[1])
		}
	}
}

func TestWritingStops(t *testing.T) {
	endless := LUBM{Universities: math.MaxInt}
	r, w := io.Pipe()
	failure := errors.New("disk full")
	r.CloseWithError(failure)
	if err := endless.Write(t.Context(), w, 2); !errors.Is(err, failure) {
		t.Errorf("on a failed write: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := endless.Write(ctx, io.Discard, 2); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.Abs(got-want) > tolerance*want {
		t.Errorf("%s: got %.6g, want %.6g within %g%%", what, got, want, 100*tolerance)
	}
}

func TestRMATFollowsGraph500(t *testing.T) {
	g := RMAT{Scale: 6, EdgeFactor: 2001, Labels: 5}
	out, in, labels := map[string]int{}, map[string]int{}, map[string]int{}
	var edges, loops float64
	for line := range strings.Lines(text(t, g, 0)) {
		f := strings.Fields(line)
		out[f[0]]++
		labels[f[1]]++
		in[f[2]]++
		edges++
		if f[0] == f[2] {
			loops++
		}
	}
	near(t, "edges", edges, 2001*64, 0)
	near(t, "vertices", float64(len(out)), 64, 0)
	near(t, "labels", float64(len(labels)), 5, 0)
	for label, n := range labels {
		near(t, label, float64(n), edges/5, 0.03)
	}
	// A+B, A+C and A+D together fix all four probabilities.
	near(t, "largest out-degree", float64(slices.Max(slices.Collect(maps.Values(out)))), edges*math.Pow(0.76, 6), 0.03)
	near(t, "largest in-degree", float64(slices.Max(slices.Collect(maps.Values(in)))), edges*math.Pow(0.76, 6), 0.03)
	near(t, "loops", loops, edges*math.Pow(0.62, 6), 0.04)
}

func BenchmarkWrite(b *testing.B) {
	for name, d := range map[string]dataset{
		"lubm": LUBM{Universities: 10},
		"rmat": RMAT{Scale: 16, EdgeFactor: 16, Labels: 1000},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				var size int64
				if err := d.Write(b.Context(), writerFunc(func(p []byte) { size += int64(len(p)) }), 0); err != nil {
					b.Fatal(err)
				}
				b.SetBytes(size)
			}
		})
	}
}

type writerFunc func([]byte)

func (f writerFunc) Write(p []byte) (int, error) {
	f(p)
	return len(p), nil
}
