package gpu

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

var buildStandIn func() (*standin.Driver, error)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "standin")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	buildStandIn = sync.OnceValues(func() (*standin.Driver, error) { return standin.Build(dir) })
	m.Run()
}

// UseStandIn makes the stand-in the only driver, with a cache that has only its pass of the check, and audits it after the test.
func UseStandIn(t *testing.T) *standin.Driver {
	t.Helper()
	if _, err := exec.LookPath(standin.Compiler); err != nil || runtime.GOOS != "linux" {
		need.Missing(t, "the stand-in CUDA driver needs Linux and "+standin.Compiler)
	}
	d, err := buildStandIn()
	if err != nil {
		t.Fatal(err)
	}
	d.Reset()
	t.Setenv("SPRINKLE_CUDA_LIBRARY", d.Path)
	t.Setenv("SPRINKLE_OPENCL_LIBRARY", d.Path+".absent")
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	Need(t, "cuda").record(verdict{Rates: FastCard})
	d.Reset()
	t.Cleanup(func() {
		if err := d.Audit(); err != nil {
			t.Error(err)
		}
	})
	return d
}

// Need returns the best device of a driver.
func Need(t testing.TB, api string) Found {
	t.Helper()
	f, err := deviceName{api, -1}.find()
	if err != nil {
		need.Missing(t, err.Error())
	}
	return f
}

// PretendRates records that the stand-in has passed its check, and these rates for it and the CPU.
func PretendRates(t *testing.T, device, cpu Rates) {
	Need(t, "cuda").record(verdict{Rates: device})
	saveCPURates(cpu)
}

// pointerIn returns the pointer that is among a driver call's arguments.
func pointerIn[T any](arg *uintptr) *T { return *(**T)(unsafe.Pointer(arg)) }

func mustOpen(t testing.TB, f Found, s settings) *backend {
	t.Helper()
	b, err := f.open(s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.close)
	return b
}

// watch has a backend that has not yet run anything call a function before each launch.
func watch(b *backend, launching func(kernel string)) {
	b.memory.context = watched{Context: b.memory.context, launching: launching}
}

// watched is a context whose queues call functions before each launch and each wait.
type watched struct {
	driver.Context
	launching func(kernel string)
	finishing func()
}

type watchedQueue struct {
	driver.Queue
	watched watched
}

func (w watched) NewQueue(timed bool) (driver.Queue, error) {
	q, err := w.Context.NewQueue(timed)
	return watchedQueue{q, w}, err
}

func (q watchedQueue) Launch(l *driver.Launch) error {
	if q.watched.launching != nil {
		q.watched.launching(l.Kernel)
	}
	return q.Queue.Launch(l)
}

func (q watchedQueue) Finish() (time.Duration, error) {
	if q.watched.finishing != nil {
		q.watched.finishing()
	}
	return q.Queue.Finish()
}

// conform runs the suite, which must leave only the index on the device, and with room enough use every kernel.
func conform(t *testing.T, b *backend, size conformance.Size) {
	t.Helper()
	unused := source.Kernels().Names()
	watch(b, func(kernel string) {
		unused = slices.DeleteFunc(unused, func(name string) bool { return name == kernel })
	})
	for _, c := range conformance.Cases() {
		if err := c.Run(t.Context(), b, size); err != nil {
			t.Errorf("%s: %v", c.Name, err)
		}
	}
	// Some kernels are only for arrays in one slice.
	if len(unused) > 0 && 4*b.sliceWords > slicedMemory {
		t.Errorf("the suite never launched %v", unused)
	}
	for place := b.memory.recent.Front(); place != nil; place = place.Next() {
		if kept := place.Value.(*block); !kept.owner.index {
			t.Fatalf("a block of %d bytes outlived its session", kept.bytes)
		}
	}
}
