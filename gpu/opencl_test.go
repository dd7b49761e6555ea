package gpu

import (
	"fmt"
	"testing"

	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
)

func findOpenCL(t testing.TB) Found {
	t.Helper()
	f, err := deviceName{"opencl", -1}.find()
	if err != nil {
		need.Missing(t, err.Error())
	}
	return f
}

func mustOpen(t testing.TB, f Found, s settings) *backend {
	t.Helper()
	b, err := f.open(s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.close)
	return b
}

// conform runs the suite, and checks that closed sessions leave only the index on the device.
func conform(t *testing.T, b *backend, size conformance.Size) {
	t.Helper()
	for _, c := range conformance.Cases() {
		if err := c.Run(t.Context(), b, size); err != nil {
			t.Errorf("%s: %v", c.Name, err)
		}
	}
	for place := b.memory.recent.Front(); place != nil; place = place.Next() {
		if kept := place.Value.(*block); !kept.owner.index {
			t.Fatalf("a block of %d bytes outlived its session", kept.bytes)
		}
	}
}

func TestOpenCLConforms(t *testing.T) {
	conform(t, mustOpen(t, findOpenCL(t), settings{}), conformance.Full)
}

func TestOpenCLConformsInTheLeastMemory(t *testing.T) {
	need.Long(t)
	conform(t, mustOpen(t, findOpenCL(t), settings{memory: MinMemory, grain: 50}), conformance.Full)
}

func TestOpenCLConformsAtSeveralGroupSizes(t *testing.T) {
	need.Long(t)
	for _, s := range []settings{{groupSize: 256}, {groupSize: 48}, {groupSize: 8, grain: 3}} {
		t.Run(fmt.Sprint(s.groupSize), func(t *testing.T) { conform(t, mustOpen(t, findOpenCL(t), s), conformance.Full) })
	}
}
