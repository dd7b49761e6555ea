package opencl

import (
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

const buildOptions = "-cl-std=CL1.2"

// loadProgram builds the program, from a cached binary if the driver accepts one.
func (c *context) loadProgram(info driver.Info, text string, cache driver.Cache) error {
	key := strings.Join([]string{info.Vendor, info.Model, info.Version, buildOptions, text}, "\x00")
	if binary := cache.Get("opencl", key); binary != nil {
		if c.createFromBinary(binary) == nil && c.build() == nil {
			return nil
		}
		if err := c.release("clReleaseProgram", &c.program); err != nil {
			return err
		}
	}
	if err := c.createFromSource(text); err != nil {
		return err
	}
	if err := c.build(); err != nil {
		return fmt.Errorf("%w\n%s", err, c.buildLog())
	}
	if cache != "" {
		if binary := c.binary(); binary != nil {
			cache.Put("opencl", key, binary)
		}
	}
	return nil
}

func (c *context) createFromSource(text string) error {
	var pins runtime.Pinner
	defer pins.Unpin()
	first := driver.CString(text)
	pins.Pin(first)
	var s status
	c.program = c.library.Call("clCreateProgramWithSource", c.handle, 1, uintptr(unsafe.Pointer(&first)), 0, uintptr(unsafe.Pointer(&s)))
	return check("clCreateProgramWithSource", s)
}

func (c *context) createFromBinary(binary []byte) error {
	var pins runtime.Pinner
	defer pins.Unpin()
	device, first, size := c.device, &binary[0], uintptr(len(binary))
	pins.Pin(first)
	var s status
	c.program = c.library.Call("clCreateProgramWithBinary", c.handle, 1, uintptr(unsafe.Pointer(&device)),
		uintptr(unsafe.Pointer(&size)), uintptr(unsafe.Pointer(&first)), 0, uintptr(unsafe.Pointer(&s)))
	return check("clCreateProgramWithBinary", s)
}

func (c *context) build() error {
	device := c.device
	return c.call("clBuildProgram", c.program, 1, uintptr(unsafe.Pointer(&device)), uintptr(unsafe.Pointer(driver.CString(buildOptions))), 0, 0)
}

// buildLog returns what the compiler said, or nothing if that can't be had.
func (c *context) buildLog() string {
	var size uintptr
	if c.call("clGetProgramBuildInfo", c.program, c.device, programBuildLog, 0, 0, uintptr(unsafe.Pointer(&size))) != nil || size == 0 {
		return ""
	}
	log := make([]byte, size)
	if c.call("clGetProgramBuildInfo", c.program, c.device, programBuildLog, size, uintptr(unsafe.Pointer(&log[0])), 0) != nil {
		return ""
	}
	return driver.GoString(log)
}

// binary returns the compiled program, or nil if the driver won't give it.
func (c *context) binary() []byte {
	var size uintptr
	if c.call("clGetProgramInfo", c.program, programBinarySizes, unsafe.Sizeof(size), uintptr(unsafe.Pointer(&size)), 0) != nil || size == 0 {
		return nil
	}
	var pins runtime.Pinner
	defer pins.Unpin()
	binary := make([]byte, size)
	first := &binary[0]
	pins.Pin(first)
	if c.call("clGetProgramInfo", c.program, programBinaries, unsafe.Sizeof(first), uintptr(unsafe.Pointer(&first)), 0) != nil {
		return nil
	}
	return binary
}
