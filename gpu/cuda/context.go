package cuda

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// context uses the device's primary context and its default stream. CUDA keeps
// the current context for each thread, so one locked thread makes every call.
type context struct {
	api
	jobs    chan func() error
	results chan error

	device, handle, module uintptr
	functions              map[string]uintptr
	groupLimit             int

	// Launch i of those queued runs between events 2i and 2i+1, and adds to clocks[i].
	events []uintptr
	clocks []*atomic.Int64
}

func (d cuda) Open(info driver.Info, program source.Program) (driver.Context, error) {
	c := &context{api: d.api, jobs: make(chan func() error), results: make(chan error), device: info.Handle}
	go func() {
		// The thread is never unlocked, so it ends with the goroutine.
		runtime.LockOSThread()
		for job := range c.jobs {
			c.results <- job()
		}
	}()
	if err := c.onThread(func() error { return c.open(program) }); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *context) onThread(job func() error) error {
	c.jobs <- job
	return <-c.results
}

func (c *context) open(program source.Program) error {
	var handle uintptr
	if err := c.call("cuDevicePrimaryCtxRetain", uintptr(unsafe.Pointer(&handle)), c.device); err != nil {
		return err
	}
	c.handle = handle
	if err := c.call("cuCtxSetCurrent", handle); err != nil {
		return err
	}
	if err := c.loadModule(program.PTX); err != nil {
		return err
	}
	c.functions, c.groupLimit = map[string]uintptr{}, math.MaxInt
	for _, name := range program.Names() {
		var function uintptr
		var limit int32
		if err := c.call("cuModuleGetFunction", uintptr(unsafe.Pointer(&function)), c.module, uintptr(unsafe.Pointer(driver.CString(name)))); err != nil {
			return fmt.Errorf("kernel %s: %w", name, err)
		}
		if err := c.call("cuFuncGetAttribute", uintptr(unsafe.Pointer(&limit)), funcAttributeMaxThreadsPerBlock, function); err != nil {
			return err
		}
		c.functions[name], c.groupLimit = function, min(c.groupLimit, int(limit))
	}
	return nil
}

// loadModule has the driver compile the PTX, which it caches itself.
func (c *context) loadModule(ptx string) error {
	var pins runtime.Pinner
	defer pins.Unpin()
	log := new([4096]byte)
	pins.Pin(log)
	options := [...]uint32{jitErrorLogBuffer, jitErrorLogBufferSizeBytes}
	values := [...]uintptr{uintptr(unsafe.Pointer(log)), uintptr(len(log))}
	var module uintptr
	err := c.call("cuModuleLoadDataEx", uintptr(unsafe.Pointer(&module)), uintptr(unsafe.Pointer(driver.CString(ptx))),
		uintptr(len(options)), uintptr(unsafe.Pointer(&options)), uintptr(unsafe.Pointer(&values)))
	if err != nil {
		if said := driver.GoString(log[:]); said != "" {
			return fmt.Errorf("%w\n%s", err, said)
		}
		return err
	}
	c.module = module
	return nil
}

func (c *context) GroupLimit() int { return c.groupLimit }

func (c *context) Alloc(bytes int) (b driver.Buffer, err error) {
	err = c.onThread(func() error { return c.call("cuMemAlloc_v2", uintptr(unsafe.Pointer(&b)), uintptr(bytes)) })
	return b, err
}

func (c *context) Free(b driver.Buffer) error {
	return c.onThread(func() error { return c.call("cuMemFree_v2", uintptr(b)) })
}

func (c *context) Write(b driver.Buffer, data []byte) error {
	return c.onThread(func() error {
		return c.call("cuMemcpyHtoD_v2", uintptr(b), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)))
	})
}

func (c *context) Read(b driver.Buffer, offset int, data []byte) error {
	return c.onThread(func() error {
		if err := c.finish(); err != nil {
			return err
		}
		return c.call("cuMemcpyDtoH_v2", uintptr(unsafe.Pointer(&data[0])), uintptr(b)+uintptr(offset), uintptr(len(data)))
	})
}

func (c *context) Launch(l *driver.Launch) error {
	return c.onThread(func() error {
		if len(c.clocks) >= driver.MaxQueued {
			if err := c.finish(); err != nil {
				return err
			}
		}
		at := 2 * len(c.clocks)
		if err := c.record(at); err != nil {
			return err
		}
		if err := c.launch(l); err != nil {
			return fmt.Errorf("kernel %s: %w", l.Kernel, err)
		}
		if err := c.record(at + 1); err != nil {
			return err
		}
		c.clocks = append(c.clocks, l.Clock)
		return nil
	})
}

// record queues event i, making it if it is the next new one.
func (c *context) record(i int) error {
	if i == len(c.events) {
		var event uintptr
		if err := c.call("cuEventCreate", uintptr(unsafe.Pointer(&event)), 0); err != nil {
			return err
		}
		c.events = append(c.events, event)
	}
	return c.call("cuEventRecord", c.events[i], 0)
}

// launch passes the arguments as one buffer with its size, which the driver can
// check against the kernel. An array of pointers to them would carry no sizes.
func (c *context) launch(l *driver.Launch) error {
	function, ok := c.functions[l.Kernel]
	if !ok {
		return errors.New("there is no such kernel")
	}
	packed := make([]byte, 0, 8*len(l.Args)+8)
	for _, a := range l.Args {
		size := a.Kind.Size()
		at := (len(packed) + size - 1) / size * size
		packed = binary.LittleEndian.AppendUint64(packed[:at], a.Value)[:at+size]
	}
	var pins runtime.Pinner
	defer pins.Unpin()
	first, size := unsafe.SliceData(packed), new(uintptr(len(packed)))
	pins.Pin(first)
	pins.Pin(size)
	extra := [...]uintptr{launchParamBufferPointer, uintptr(unsafe.Pointer(first)), launchParamBufferSize, uintptr(unsafe.Pointer(size)), launchParamEnd}
	const sharedBytes, stream, kernelParams = 0, 0, 0
	return c.call("cuLaunchKernel", function, uintptr(l.Groups), 1, 1, uintptr(l.GroupSize), 1, 1,
		sharedBytes, stream, kernelParams, uintptr(unsafe.Pointer(&extra)))
}

func (c *context) Finish() error { return c.onThread(c.finish) }

func (c *context) finish() error {
	clocks := c.clocks
	c.clocks = c.clocks[:0]
	if err := c.call("cuCtxSynchronize"); err != nil {
		return err
	}
	for i, clock := range clocks {
		var milliseconds float32
		if err := c.call("cuEventElapsedTime", uintptr(unsafe.Pointer(&milliseconds)), c.events[2*i], c.events[2*i+1]); err != nil {
			return err
		}
		clock.Add(int64(milliseconds * float32(time.Millisecond)))
	}
	return nil
}

func (c *context) Close() error {
	defer close(c.jobs)
	return c.onThread(func() (err error) {
		if c.module != 0 {
			err = c.finish()
			for _, event := range c.events {
				err = cmp.Or(err, c.call("cuEventDestroy_v2", event))
			}
			err = cmp.Or(err, c.call("cuModuleUnload", c.module))
		}
		if c.handle != 0 {
			err = cmp.Or(err, c.call("cuCtxSetCurrent", 0), c.call("cuDevicePrimaryCtxRelease_v2", c.device))
		}
		return err
	})
}
