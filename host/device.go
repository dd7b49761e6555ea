package host

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu"
)

// Device is a place where queries can run.
type Device struct {
	// Name is what QueryOptions.Device calls it, such as "cpu" or "opencl:0".
	Name string
	// Model and Driver describe it for people.
	Model, Driver string
	// Memory is its bytes of memory, or 0 for the CPU.
	Memory int64
	// CPUBacked marks an OpenCL device that runs on the machine's own cores. "auto" never picks one.
	CPUBacked bool
	// Unusable, if not empty, says why queries can't run on it.
	Unusable string
}

// MissingDriver says why there is no device of some kind.
type MissingDriver struct {
	// Name is "cuda" or "opencl".
	Name string
	// Reason is what went wrong, and Advice what to install.
	Reason, Advice string
}

// DeviceList is the result of Devices.
type DeviceList struct {
	// Devices has the CPU first.
	Devices []Device
	// Missing is the drivers that offer no device.
	Missing []MissingDriver
}

// DevicesOptions is reserved for options of Devices. The zero value works.
type DevicesOptions struct{}

// Devices lists the machine's devices. It loads the drivers, which takes a moment and
// cannot be stopped once begun. A driver that is missing is part of the result, not an error.
func Devices(ctx context.Context, _ DevicesOptions) (*DeviceList, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	devices := []Device{{
		Name: "cpu", Model: cpuid.CPU.BrandName,
		Driver: fmt.Sprintf("built in, %s, %d threads, %s/%s", cmp.Or(cpuref.Vector(), "no vector instructions"), runtime.GOMAXPROCS(0), runtime.GOOS, runtime.GOARCH),
	}}
	found, absent := gpu.Find()
	for _, f := range found {
		devices = append(devices, Device{f.Name, f.Model, f.Version, f.Memory, f.CPUBacked, f.Unusable})
	}
	var missing []MissingDriver
	for _, a := range absent {
		missing = append(missing, MissingDriver{a.API, a.Reason, a.Advice})
	}
	return &DeviceList{Devices: devices, Missing: missing}, nil
}

// DeviceCheck is the result of CheckDevice.
type DeviceCheck struct {
	Tests []DeviceTest
	// Speed is nil for the CPU, and for a device that failed a test.
	Speed *DeviceSpeed
}

// DeviceTest is one test of a device. Which tests there are may change between releases.
type DeviceTest struct {
	Name string
	// Err is nil if it passed, and otherwise gives the inputs and the wrong answer or the driver's error.
	Err  error
	Time time.Duration
}

// DeviceSpeed is the result of a short benchmark. Its values describe the engine's
// work, and what they measure may change between releases.
type DeviceSpeed struct {
	// EdgesPerSecond is the index entries visited by a count of triangles, and
	// CPUEdgesPerSecond the same for all the cores of the CPU.
	EdgesPerSecond, CPUEdgesPerSecond float64
	// UploadBytesPerSecond includes the check that an index gets before it is uploaded.
	UploadBytesPerSecond, DownloadBytesPerSecond float64
	// Latency is the time of an operation on one row.
	Latency time.Duration
}

// CheckDeviceOptions is reserved for options of CheckDevice. The zero value works.
type CheckDeviceOptions struct{}

// CheckDevice tests every operation on the named device against its expected
// result, and then measures its speed, which "auto" goes by from then on. It
// takes some seconds. A test that fails is part of the result, not an error.
func CheckDevice(ctx context.Context, name string, _ CheckDeviceOptions) (*DeviceCheck, error) {
	check := &DeviceCheck{}
	device, cpu, err := gpu.Check(ctx, name, cpuref.New(), func(o gpu.Outcome) {
		check.Tests = append(check.Tests, DeviceTest(o))
	})
	if err != nil {
		return nil, err
	}
	if device.Edges > 0 {
		check.Speed = &DeviceSpeed{device.Edges, cpu.Edges, device.BytesUp, device.BytesDown, device.Latency}
	}
	return check, nil
}
