package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

type context struct {
	api
	device, handle, queue, program uintptr
	kernels                        map[string]uintptr
	groupLimit                     int
	queued                         []launched
}

// launched is a kernel whose outcome has not been looked at yet.
type launched struct {
	kernel string
	event  uintptr
	clock  *atomic.Int64
}

func (o *openCL) Open(info driver.Info, program source.Program) (driver.Context, error) {
	c := &context{api: o.api, device: info.Handle, kernels: map[string]uintptr{}}
	var err error
	driver.KeepSignals(func() { err = c.open(info, program, o.cache) })
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *context) open(info driver.Info, program source.Program, cache driver.Cache) error {
	p := properties{api: c.api}
	settings := [...]uintptr{contextPlatform, uintptr(p.number(c.device, devicePlatform)), 0}
	c.groupLimit = int(p.number(c.device, deviceMaxWorkItemSizes))
	if p.err != nil {
		return p.err
	}
	var s status
	device := c.device
	c.handle = c.library.Call("clCreateContext", uintptr(unsafe.Pointer(&settings)), 1, uintptr(unsafe.Pointer(&device)), 0, 0, uintptr(unsafe.Pointer(&s)))
	if err := check("clCreateContext", s); err != nil {
		return err
	}
	c.queue = c.library.Call("clCreateCommandQueue", c.handle, c.device, queueProfilingEnable, uintptr(unsafe.Pointer(&s)))
	if err := check("clCreateCommandQueue", s); err != nil {
		return err
	}
	if err := c.loadProgram(info, program.OpenCL, cache); err != nil {
		return err
	}
	for _, name := range program.Names() {
		kernel := c.library.Call("clCreateKernel", c.program, uintptr(unsafe.Pointer(driver.CString(name))), uintptr(unsafe.Pointer(&s)))
		if err := check("clCreateKernel", s); err != nil {
			return fmt.Errorf("kernel %s: %w", name, err)
		}
		c.kernels[name] = kernel
		var limit uintptr
		if err := c.call("clGetKernelWorkGroupInfo", kernel, c.device, kernelWorkGroupSize, unsafe.Sizeof(limit), uintptr(unsafe.Pointer(&limit)), 0); err != nil {
			return err
		}
		c.groupLimit = min(c.groupLimit, int(limit))
	}
	return nil
}

func (c *context) GroupLimit() int { return c.groupLimit }

func (c *context) Alloc(bytes int) (driver.Buffer, error) {
	var s status
	b := c.library.Call("clCreateBuffer", c.handle, memReadWrite, uintptr(bytes), 0, uintptr(unsafe.Pointer(&s)))
	err := check("clCreateBuffer", s)
	if s == memObjectAllocationFailure || s == outOfResources {
		err = fmt.Errorf("%w: %w", driver.ErrOutOfMemory, err)
	}
	return driver.Buffer(b), err
}

func (c *context) Free(b driver.Buffer) error { return c.call("clReleaseMemObject", uintptr(b)) }

func (c *context) Write(b driver.Buffer, data []byte) error {
	return c.call("clEnqueueWriteBuffer", c.queue, uintptr(b), blocking, 0, uintptr(len(data)), uintptr(unsafe.Pointer(&data[0])), 0, 0, 0)
}

func (c *context) Read(b driver.Buffer, offset int, data []byte) error {
	err := c.call("clEnqueueReadBuffer", c.queue, uintptr(b), blocking, uintptr(offset), uintptr(len(data)), uintptr(unsafe.Pointer(&data[0])), 0, 0, 0)
	if err != nil {
		return err
	}
	return c.Finish()
}

func (c *context) Launch(l *driver.Launch) error {
	if len(c.queued) >= driver.MaxQueued {
		if err := c.Finish(); err != nil {
			return err
		}
	}
	kernel, ok := c.kernels[l.Kernel]
	if !ok {
		return fmt.Errorf("no kernel is named %s", l.Kernel)
	}
	for i := range l.Args {
		// The host is little-endian, so a uint is the first half of Value.
		arg := &l.Args[i]
		if err := c.call("clSetKernelArg", kernel, uintptr(i), uintptr(arg.Kind.Size()), uintptr(unsafe.Pointer(&arg.Value))); err != nil {
			return fmt.Errorf("kernel %s, argument %d: %w", l.Kernel, i, err)
		}
	}
	global, local := uintptr(l.Groups*l.GroupSize), uintptr(l.GroupSize)
	var event uintptr
	if err := c.call("clEnqueueNDRangeKernel", c.queue, kernel, 1, 0, uintptr(unsafe.Pointer(&global)), uintptr(unsafe.Pointer(&local)), 0, 0, uintptr(unsafe.Pointer(&event))); err != nil {
		return fmt.Errorf("kernel %s: %w", l.Kernel, err)
	}
	c.queued = append(c.queued, launched{l.Kernel, event, l.Clock})
	return nil
}

// Finish also catches a kernel that was aborted, which a read need not report:
// only a command that completed has times.
func (c *context) Finish() error {
	err := c.call("clFinish", c.queue)
	for _, l := range c.queued {
		if err == nil {
			err = c.clockLaunch(l)
		}
		err = cmp.Or(err, c.call("clReleaseEvent", l.event))
	}
	c.queued = c.queued[:0]
	return err
}

func (c *context) clockLaunch(l launched) error {
	var times [2]uint64
	for i, property := range [...]uintptr{profilingCommandStart, profilingCommandEnd} {
		if err := c.call("clGetEventProfilingInfo", l.event, property, unsafe.Sizeof(times[i]), uintptr(unsafe.Pointer(&times[i])), 0); err != nil {
			return fmt.Errorf("kernel %s did not complete: %w", l.kernel, err)
		}
	}
	l.clock.Add(max(0, int64(times[1]-times[0])))
	return nil
}

func (c *context) Close() error {
	var err error
	if c.queue != 0 {
		err = c.Finish()
	}
	for _, kernel := range c.kernels {
		err = cmp.Or(err, c.call("clReleaseKernel", kernel))
	}
	c.kernels = nil
	return cmp.Or(err, c.release("clReleaseProgram", &c.program), c.release("clReleaseCommandQueue", &c.queue), c.release("clReleaseContext", &c.handle))
}

// release releases an object, if it was made, and forgets it.
func (c *context) release(function string, object *uintptr) error {
	handle := *object
	if handle == 0 {
		return nil
	}
	*object = 0
	return c.call(function, handle)
}
