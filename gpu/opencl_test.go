package gpu

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/opencl"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

func TestOpenCLConforms(t *testing.T) {
	conform(t, mustOpen(t, Need(t, "opencl"), settings{}), conformance.Full)
}

func TestOpenCLConformsInOtherShapes(t *testing.T) {
	need.Long(t)
	for _, s := range []settings{{groupSize: 256}, {groupSize: 24, grain: 3}, {memory: slicedMemory, grain: 500}} {
		t.Run(fmt.Sprintf("%+v", s), func(t *testing.T) { conform(t, mustOpen(t, Need(t, "opencl"), s), conformance.Full) })
	}
}

// intercepted returns the OpenCL device through a library whose calls the test can watch.
func intercepted(t *testing.T, cache driver.Cache) (Found, *driver.Library) {
	f := Need(t, "opencl")
	library, err := opencl.Library(os.Getenv("SPRINKLE_OPENCL_LIBRARY"))
	if err != nil {
		t.Fatal(err)
	}
	f.driver = opencl.New(library, cache)
	return f, library
}

func TestCompiledProgramsAreCached(t *testing.T) {
	need.Long(t)
	cache := t.TempDir()
	f, library := intercepted(t, driver.Cache(cache))
	compiles := func(text string) (compiled bool) {
		library.Intercept = func(function string, _ []uintptr, next func() uintptr) uintptr {
			compiled = compiled || function == "clCreateProgramWithSource"
			return next()
		}
		c, err := f.driver.Open(f.Info, source.Program{OpenCL: text})
		if err != nil {
			t.Fatal(err)
		}
		if err := c.Close(); err != nil {
			t.Fatal(err)
		}
		return compiled
	}
	const program = "__kernel void one(__global uint *out) { *out = 1; }"
	if !compiles(program) || compiles(program) {
		t.Error("a program should be compiled the first time only")
	}
	entries, _ := filepath.Glob(filepath.Join(cache, "*"))
	if len(entries) != 1 {
		t.Fatalf("the cache holds %v", entries)
	}
	if err := os.Truncate(entries[0], 100); err != nil {
		t.Fatal(err)
	}
	if !compiles(program) || compiles(program) {
		t.Error("a damaged entry should be replaced")
	}
	if !compiles(program + "\n") {
		t.Error("a changed program should be compiled")
	}
	_, err := f.driver.Open(f.Info, source.Program{OpenCL: "__kernel void broken() { undeclared = 1; }"})
	if err == nil || !strings.Contains(err.Error(), "undeclared") {
		t.Errorf("the compiler's message is missing from: %v", err)
	}
}
