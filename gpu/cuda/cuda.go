// Package cuda is an engine part: the driver for NVIDIA's CUDA driver API, which
// needs no toolkit. It has run against a stand-in library, and not on hardware.
package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// leastCapability is the compute capability that the PTX targets, as major*10 + minor.
const leastCapability = 52

// New returns the driver in a library that Library loaded.
func New(library *driver.Library) driver.Driver { return cuda{api{library}} }

type cuda struct{ api }

func (c cuda) Devices() ([]driver.Info, error) {
	var err error
	driver.KeepSignals(func() { err = c.call("cuInit", 0) })
	if err != nil {
		return nil, err
	}
	var version, count int32
	if err := cmp.Or(c.call("cuDriverGetVersion", uintptr(unsafe.Pointer(&version))), c.call("cuDeviceGetCount", uintptr(unsafe.Pointer(&count)))); err != nil {
		return nil, err
	}
	if count == 0 {
		return nil, errors.New("NVIDIA's driver is installed, but it sees no device")
	}
	devices := make([]driver.Info, count)
	for i := range devices {
		devices[i] = driver.Info{Vendor: "NVIDIA", Version: fmt.Sprintf("CUDA %d.%d", version/1000, version%1000/10)}
		if err := c.describe(i, &devices[i]); err != nil {
			devices[i].Unusable = err.Error()
		}
	}
	return devices, nil
}

func (c cuda) describe(ordinal int, info *driver.Info) error {
	var device, major, minor, integrated int32
	if err := c.call("cuDeviceGet", uintptr(unsafe.Pointer(&device)), uintptr(ordinal)); err != nil {
		return err
	}
	info.Handle = uintptr(device)
	var name [256]byte
	var memory uintptr
	if err := cmp.Or(
		c.call("cuDeviceGetName", uintptr(unsafe.Pointer(&name)), uintptr(len(name)), info.Handle),
		c.call("cuDeviceTotalMem_v2", uintptr(unsafe.Pointer(&memory)), info.Handle),
		c.call("cuDeviceGetAttribute", uintptr(unsafe.Pointer(&major)), deviceAttributeComputeCapabilityMajor, info.Handle),
		c.call("cuDeviceGetAttribute", uintptr(unsafe.Pointer(&minor)), deviceAttributeComputeCapabilityMinor, info.Handle),
		c.call("cuDeviceGetAttribute", uintptr(unsafe.Pointer(&integrated)), deviceAttributeIntegrated, info.Handle),
	); err != nil {
		return err
	}
	info.Model, info.Memory, info.LargestBuffer = driver.GoString(name[:]), int64(memory), int64(memory)
	info.Integrated, info.Simulated = integrated != 0, strings.HasSuffix(info.Model, "Simulator")
	info.Version += fmt.Sprintf(", compute capability %d.%d", major, minor)
	if major*10+minor < leastCapability {
		return errors.New("the kernels need compute capability 5.2 or later; try it through OpenCL")
	}
	return nil
}
