package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

type context struct {
	api
	device, handle, program uintptr
	kernels                 map[string]uintptr
	groupLimit              int
	memory                  int64
}

func (o *openCL) Open(info driver.Info, program source.Program) (driver.Context, error) {
	c := &context{api: o.api, device: info.Handle, memory: info.Memory, kernels: map[string]uintptr{}}
	if info.Simulated {
		// Oclgrind runs kernels inside clFinish, and takes no locks.
		c.library = c.library.Serial()
	}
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
	if info.Simulated {
		return nil
	}
	return c.probe(min(probeBytes, info.LargestBuffer))
}

// probeBytes is little enough to take for a moment from a card that others use.
const probeBytes = 256 << 20

// probe finds out whether the device is nearly full, which OpenCL has no call for.
func (c *context) probe(bytes int64) error {
	for ; bytes > 0; bytes /= 2 {
		if err := c.tryBuffer(int(bytes)); !errors.Is(err, driver.ErrOutOfMemory) {
			return err
		}
		c.memory = bytes / 2
	}
	return nil
}

// tryBuffer writes to a new buffer, since a driver need not find it memory until then.
func (c *context) tryBuffer(bytes int) error {
	b, err := c.Alloc(bytes)
	if err != nil {
		return err
	}
	var zero byte
	return cmp.Or(c.onOwnQueue(func(queue uintptr) error {
		return c.call("clEnqueueWriteBuffer", queue, uintptr(b), blocking, 0, 1, uintptr(unsafe.Pointer(&zero)), 0, 0, 0)
	}), c.Free(b))
}

// onOwnQueue gives a blocking call a queue on which it waits for nothing else.
func (c *context) onOwnQueue(call func(queue uintptr) error) error {
	var s status
	queue := c.library.Call("clCreateCommandQueue", c.handle, c.device, 0, uintptr(unsafe.Pointer(&s)))
	if err := check("clCreateCommandQueue", s); err != nil {
		return err
	}
	return cmp.Or(call(queue), c.call("clReleaseCommandQueue", queue))
}

func (c *context) GroupLimit() int { return c.groupLimit }

func (c *context) Available() int64 { return c.memory }

func (c *context) Alloc(bytes int) (driver.Buffer, error) { return c.createBuffer(memReadWrite, bytes) }

func (c *context) createBuffer(flags uintptr, bytes int) (driver.Buffer, error) {
	var s status
	b := c.library.Call("clCreateBuffer", c.handle, flags, uintptr(bytes), 0, uintptr(unsafe.Pointer(&s)))
	err := check("clCreateBuffer", s)
	if s == outOfResources {
		err = fmt.Errorf("%w: %w", driver.ErrOutOfMemory, err)
	}
	return driver.Buffer(b), err
}

func (c *context) Free(b driver.Buffer) error { return c.call("clReleaseMemObject", uintptr(b)) }

func (c *context) Close() (err error) {
	for _, kernel := range c.kernels {
		err = cmp.Or(err, c.call("clReleaseKernel", kernel))
	}
	c.kernels = nil
	return cmp.Or(err, c.release("clReleaseProgram", &c.program), c.release("clReleaseContext", &c.handle))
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
