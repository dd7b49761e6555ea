// Package standin builds, for tests, a library that stands in for NVIDIA's driver.
// It checks each launch against the PTX entry's parameters, checks the current
// context, counts what is not released, and runs the PTX itself, translated to C++.
package standin

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// Compiler builds the library.
const Compiler = "clang-14"

//go:embed testdata
var files embed.FS

// Driver is the built library, whose state every user in the process shares.
type Driver struct {
	Path    string
	library *driver.Library
}

// Setting is a number that the library keeps.
type Setting uintptr

// The settings.
const (
	// Calls counts driver calls, and the one that brings it to FailAt fails with the code FailWith.
	Calls Setting = iota
	FailAt
	FailWith
	// FreeBytes is how much can be allocated, HeldBytes how much is, and PeakBytes the most that was.
	FreeBytes
	HeldBytes
	PeakBytes
	// Objects counts the contexts, modules, streams, events and allocations not yet released.
	Objects
	// Launches counts kernels, and Records the events that time them.
	Launches
	Records
	// BlockLimit is the most threads in a block.
	BlockLimit
	// Idle, if not 0, makes kernels do nothing and report no error.
	Idle
)

// Build compiles the library, with the engine's kernels, in dir.
func Build(dir string) (*Driver, error) {
	if err := os.CopyFS(dir, files); err != nil {
		return nil, err
	}
	dir = filepath.Join(dir, "testdata")
	code, err := translate(source.Kernels().PTX)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(dir, "kernels.inc"), []byte(code), 0o600); err != nil {
		return nil, err
	}
	d := &Driver{Path: filepath.Join(dir, "libcuda.so")}
	// Fortified longjmp refuses to move between the work-items' stacks.
	output, err := exec.Command(Compiler, "-std=c++17", "-O1", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-fno-exceptions", "-nostdinc++",
		"-U_FORTIFY_SOURCE", "-fwrapv", "-fno-strict-aliasing", "-o", d.Path, filepath.Join(dir, "driver.cc")).CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, output)
	}
	d.library, err = driver.Load([]string{d.Path}, []string{"standinGet", "standinSet", "standinComplaint"})
	return d, err
}

// Get returns a setting.
func (d *Driver) Get(s Setting) int { return int(d.library.Call("standinGet", uintptr(s))) }

// Set changes a setting.
func (d *Driver) Set(s Setting, value int) { d.library.Call("standinSet", uintptr(s), uintptr(value)) }

// Reset zeroes the counts of work, and makes the device a healthy one.
func (d *Driver) Reset() {
	for s, value := range map[Setting]int{Calls: 0, FailAt: 0, FailWith: 999, FreeBytes: 6 << 30, PeakBytes: 0, Launches: 0, Records: 0, BlockLimit: 1024, Idle: 0} {
		d.Set(s, value)
	}
}

// Audit reports the first rule broken since it was last called, or else anything not released.
func (d *Driver) Audit() error {
	var text [256]byte
	d.library.Call("standinComplaint", uintptr(unsafe.Pointer(&text)))
	if complaint := driver.GoString(text[:]); complaint != "" {
		return fmt.Errorf("stand-in driver: %s", complaint)
	}
	if n := d.Get(Objects); n != 0 {
		return fmt.Errorf("stand-in driver: %d objects were not released, with %d bytes", n, d.Get(HeldBytes))
	}
	return nil
}
