package gpu

import (
	"errors"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
)

func TestCUDAConforms(t *testing.T) {
	UseStandIn(t)
	conform(t, mustOpen(t, Need(t, "cuda"), settings{exact: true}), conformance.Small)
}

func TestCUDAConformsInSlicesWithinItsMemory(t *testing.T) {
	need.Long(t)
	d := UseStandIn(t)
	d.Set(standin.BlockLimit, 12)
	conform(t, mustOpen(t, Need(t, "cuda"), settings{memory: slicedMemory, grain: 5}), conformance.Full)
	if peak := d.Get(standin.PeakBytes); peak > slicedMemory || peak < slicedMemory/2 {
		t.Errorf("the device held up to %d bytes with a limit of %d", peak, slicedMemory)
	}
}

func TestTheStandInRefusesALaunchThatDisagreesWithThePTX(t *testing.T) {
	d := UseStandIn(t)
	for name, args := range map[string]func(*block) []arg{
		"too few":            func(*block) []arg { return []arg{u32(0)} },
		"too many":           func(b *block) []arg { return []arg{u32(0), out(b), u32(0)} },
		"number for pointer": func(*block) []arg { return []arg{u32(0), u64(64)} },
	} {
		b := mustOpen(t, Need(t, "cuda"), settings{})
		s := b.begin(t.Context())
		s.each("fill", 1, args(s.own.scratch(1))...)
		if err := d.Audit(); !errors.Is(s.err, kernels.ErrDevice) || err == nil || !strings.Contains(err.Error(), "cuLaunchKernel broke") {
			t.Errorf("%s: the launch gave %v, and the audit %v", name, s.err, err)
		}
	}
}
