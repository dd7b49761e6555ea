package gpu

import (
	"errors"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/kernels"
)

// lazyOpenCL gives a buffer its memory at its first use, as NVIDIA's driver does, out of so many bytes.
type lazyOpenCL struct {
	free, refusals int
	// unused and used hold the sizes of buffers, and arguments those set for the next kernel.
	unused, used map[uintptr]int
	arguments    []uintptr
}

func lazily(t *testing.T, free int) (Found, *lazyOpenCL) {
	f, library := intercepted(t, driver.UserCache())
	l := &lazyOpenCL{free: free, unused: map[uintptr]int{}, used: map[uintptr]int{}}
	library.Intercept = l.call
	return f, l
}

func (l *lazyOpenCL) call(function string, args []uintptr, next func() uintptr) uintptr {
	const readWrite, allocationFailure = 1, 1<<32 - 4
	var buffers []uintptr
	switch function {
	case "clCreateBuffer":
		b := next()
		if args[1] == readWrite {
			l.unused[b] = int(args[2])
		}
		return b
	case "clReleaseMemObject":
		l.free += l.used[args[0]]
		delete(l.used, args[0])
		delete(l.unused, args[0])
	case "clSetKernelArg":
		l.arguments = append(l.arguments, *pointerIn[uintptr](&args[3]))
	case "clEnqueueNDRangeKernel":
		buffers, l.arguments = l.arguments, nil
	case "clEnqueueWriteBuffer":
		buffers = args[1:2]
	}
	for _, b := range buffers {
		if size, ok := l.unused[b]; ok && size > l.free {
			l.refusals++
			return allocationFailure
		} else if ok {
			l.free, l.used[b] = l.free-size, size
			delete(l.unused, b)
		}
	}
	return next()
}

func TestNoMemoryAtTheFirstEnqueueEvictsAndGoesOn(t *testing.T) {
	f, lazy := lazily(t, 1<<30)
	b := mustOpen(t, f, settings{})
	touch(t, b, testGraph(256, 96))
	lazy.free = 0
	if got, err := smallQuery(t.Context(), b); err != nil || got != smallAnswer(t) || lazy.refusals == 0 {
		t.Errorf("got %s, %v, after %d refusals", got, err, lazy.refusals)
	}
	for range 3 {
		touch(t, b, testGraph(256, 48))
	}
}

func TestWorkIsSizedByTheMemoryThatIsFree(t *testing.T) {
	// The graph takes more than this in one array.
	const free = 384 << 10
	t.Run("opencl", func(t *testing.T) {
		f, _ := lazily(t, free)
		touch(t, mustOpen(t, f, settings{}), testGraph(1000, 100))
	})
	t.Run("cuda", func(t *testing.T) {
		UseStandIn(t).Set(standin.FreeBytes, free)
		touch(t, mustOpen(t, Need(t, "cuda"), settings{groupSize: 8}), testGraph(1000, 100))
	})
}

func TestADeviceThatRanOutOfMemoryIsOpenedWithLess(t *testing.T) {
	standIn, d := UseStandIn(t), newDevices(t)
	standIn.Set(standin.BlockLimit, 8)
	o, a := Options{Device: "cuda"}, testGraph(1000, 100)
	first := choose(t, d, o, kernels.Work{}).(*backend)
	standIn.Set(standin.FreeBytes, 384<<10)
	if _, err := first.begin(t.Context()).Sprinkle(a, nil, nil); !errors.Is(err, driver.ErrOutOfMemory) {
		t.Fatalf("got %v", err)
	}
	// Its driver can't tell how much is free.
	standIn.Set(standin.FreeBytes, 1<<30)
	second := choose(t, d, o, kernels.Work{})
	standIn.Set(standin.FreeBytes, 384<<10)
	touch(t, second, a)
}

func TestADeviceIsNotOpenedAgainAfterAnErrorThatNeedsANewProcess(t *testing.T) {
	standIn := UseStandIn(t)
	for _, code := range []int{700, 702, 719} {
		d, o := newDevices(t), Options{Device: "cuda", CPU: cpuref.New()}
		b := choose(t, d, o, kernels.Work{})
		standIn.Set(standin.FailWith, code)
		standIn.Set(standin.FailAt, standIn.Get(standin.Calls)+5)
		if _, err := smallQuery(t.Context(), b); !errors.Is(err, driver.ErrLost) {
			t.Fatalf("error %d gave %v", code, err)
		}
		calls := standIn.Get(standin.Calls)
		if _, err := d.Chooser(o); !errors.Is(err, kernels.ErrDevice) || !strings.Contains(err.Error(), "restart") || standIn.Get(standin.Calls) != calls {
			t.Errorf("after error %d: %v, and %d more calls", code, err, standIn.Get(standin.Calls)-calls)
		}
	}
}
