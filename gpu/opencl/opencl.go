// Package opencl is an engine part: the driver for OpenCL 1.2 and later.
package opencl

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// New returns the driver in a library that Library loaded. It keeps compiled programs in cache.
func New(library *driver.Library, cache driver.Cache) driver.Driver {
	return &openCL{api{library}, cache}
}

type openCL struct {
	api
	cache driver.Cache
}

// Devices lists the devices of every platform. One broken platform does not hide the others.
func (o *openCL) Devices() (devices []driver.Info, err error) {
	driver.KeepSignals(func() {
		var platforms []uintptr
		platforms, err = o.platforms()
		for _, platform := range platforms {
			found, failure := o.devicesOf(platform)
			devices, err = append(devices, found...), errors.Join(err, failure)
		}
	})
	switch {
	case len(devices) > 0:
		return devices, nil
	case err != nil:
		return nil, err
	}
	return nil, errors.New("the OpenCL library is installed, but no driver offers a device")
}

// maxHandles is far more platforms, or devices of a platform, than a machine has.
const maxHandles = 256

func (o *openCL) platforms() ([]uintptr, error) {
	var ids [maxHandles]uintptr
	var n uint32
	err := o.call("clGetPlatformIDs", maxHandles, uintptr(unsafe.Pointer(&ids)), uintptr(unsafe.Pointer(&n)))
	if errors.Is(err, platformNotFound) {
		return nil, nil
	}
	return ids[:min(n, maxHandles)], err
}

func (o *openCL) devicesOf(platform uintptr) ([]driver.Info, error) {
	var ids [maxHandles]uintptr
	var n uint32
	err := o.call("clGetDeviceIDs", platform, deviceTypeAll, maxHandles, uintptr(unsafe.Pointer(&ids)), uintptr(unsafe.Pointer(&n)))
	if errors.Is(err, deviceNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var devices []driver.Info
	for _, id := range ids[:min(n, maxHandles)] {
		devices = append(devices, o.describe(platform, id))
	}
	return devices, nil
}

func (o *openCL) describe(platform, id uintptr) driver.Info {
	p := properties{api: o.api}
	version, maker := p.text("clGetDeviceInfo", id, deviceVersion), p.text("clGetPlatformInfo", platform, platformName)
	info := driver.Info{
		Handle:        id,
		Model:         p.text("clGetDeviceInfo", id, deviceName),
		Vendor:        p.text("clGetDeviceInfo", id, deviceVendor),
		Version:       fmt.Sprintf("%s %s, %s", maker, p.text("clGetDeviceInfo", id, driverVersion), version),
		Memory:        int64(p.number(id, deviceGlobalMemSize)),
		LargestBuffer: int64(p.number(id, deviceMaxMemAllocSize)),
		CPUBacked:     p.number(id, deviceType)&deviceTypeCPU != 0,
	}
	info.Simulated = strings.HasSuffix(info.Model, "Simulator")
	info.LongLoops = info.CPUBacked && maker == "Portable Computing Language"
	switch {
	case strings.HasPrefix(version, "OpenCL 1.0"), strings.HasPrefix(version, "OpenCL 1.1"):
		info.Unusable = "it needs a driver for OpenCL 1.2 or later"
	case p.number(id, deviceAvailable) == 0:
		info.Unusable = "its driver says that it is not available"
	case p.number(id, deviceCompilerAvailable) == 0:
		info.Unusable = "its driver has no compiler"
	case p.number(id, deviceEndianLittle) == 0:
		info.Unusable = "it is big-endian"
	}
	if p.err != nil {
		info.Unusable = p.err.Error()
	}
	// OpenCL 2.0 deprecated this property, so a driver may refuse it.
	info.Integrated = (&properties{api: o.api}).number(id, deviceHostUnifiedMemory) != 0
	return info
}

// properties reads several properties, and keeps the first error.
type properties struct {
	api
	err error
}

func (p *properties) text(function string, object, property uintptr) string {
	var text [1024]byte
	if p.err == nil {
		p.err = p.call(function, object, property, uintptr(len(text)), uintptr(unsafe.Pointer(&text)), 0)
	}
	return driver.GoString(text[:])
}

// number reads a device's property of up to 64 bits, or the first of an array of size_t.
func (p *properties) number(device, property uintptr) uint64 {
	var values [16]uint64
	if p.err == nil {
		p.err = p.call("clGetDeviceInfo", device, property, unsafe.Sizeof(values), uintptr(unsafe.Pointer(&values)), 0)
	}
	return values[0]
}
