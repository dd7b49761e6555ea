package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// context uses the device's primary context.
type context struct {
	api
	device, handle, module uintptr
	functions              map[string]uintptr
	groupLimit             int
	available              uintptr
}

func (d cuda) Open(info driver.Info, program source.Program) (driver.Context, error) {
	c := &context{api: d.api, device: info.Handle}
	if err := c.call("cuDevicePrimaryCtxRetain", uintptr(unsafe.Pointer(&c.handle)), c.device); err != nil {
		return nil, err
	}
	if err := c.current(func() error { return c.open(program) }); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// current runs f with the context current, which CUDA keeps for each thread.
func (c *context) current(f func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := c.call("cuCtxPushCurrent_v2", c.handle); err != nil {
		return err
	}
	var popped uintptr
	return cmp.Or(f(), c.call("cuCtxPopCurrent_v2", uintptr(unsafe.Pointer(&popped))))
}

func (c *context) open(program source.Program) error {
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
	var total uintptr
	return c.call("cuMemGetInfo_v2", uintptr(unsafe.Pointer(&c.available)), uintptr(unsafe.Pointer(&total)))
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

func (c *context) Available() int64 { return int64(c.available) }

func (c *context) Alloc(bytes int) (b driver.Buffer, err error) {
	err = c.current(func() error { return c.call("cuMemAlloc_v2", uintptr(unsafe.Pointer(&b)), uintptr(bytes)) })
	return b, err
}

func (c *context) Free(b driver.Buffer) error {
	return c.current(func() error { return c.call("cuMemFree_v2", uintptr(b)) })
}

func (c *context) Close() (err error) {
	if c.module != 0 {
		err = c.current(func() error { return c.call("cuModuleUnload", c.module) })
	}
	return cmp.Or(err, c.call("cuDevicePrimaryCtxRelease_v2", c.device))
}
