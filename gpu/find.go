package gpu

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/gpu/cuda"
	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/opencl"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Found is a device that a driver offers.
type Found struct {
	// Name is what Options.Device calls it, such as "opencl:0".
	Name string
	driver.Info
	driver driver.Driver
}

// Absent says why a driver offers no device.
type Absent struct {
	// API is "cuda" or "opencl".
	API            string
	Reason, Advice string
}

// Find loads the drivers and lists their devices, CUDA's first.
func Find() (found []Found, absent []Absent) {
	for _, api := range []string{"cuda", "opencl"} {
		devices, err := devicesOf(api)
		if found = append(found, devices...); err != nil {
			absent = append(absent, Absent{api, err.Error(), advice(api)})
		}
	}
	return found, absent
}

func devicesOf(api string) ([]Found, error) {
	d, err := loadDriver(api)
	if err != nil {
		return nil, err
	}
	infos, err := d.Devices()
	found := make([]Found, len(infos))
	for i, info := range infos {
		found[i] = Found{api + ":" + strconv.Itoa(i), info, d}
	}
	return found, err
}

func loadDriver(api string) (driver.Driver, error) {
	if api == "cuda" {
		library, err := cuda.Library(os.Getenv("SPRINKLE_CUDA_LIBRARY"))
		return cuda.New(library), err
	}
	library, err := opencl.Library(os.Getenv("SPRINKLE_OPENCL_LIBRARY"))
	return opencl.New(library, driver.UserCache()), err
}

func advice(api string) string {
	switch {
	case runtime.GOOS == "darwin" && api == "cuda":
		return "macOS has no CUDA; use opencl"
	case runtime.GOOS == "darwin":
		return "OpenCL comes with macOS, but not inside a virtual machine"
	case api == "cuda":
		return "for an NVIDIA card, install NVIDIA's driver, version 450 or later; the CUDA toolkit is not needed"
	case runtime.GOOS == "windows":
		return "install the card's driver from NVIDIA, AMD or Intel, which includes OpenCL"
	}
	return "install the OpenCL loader and the card's driver: on Debian, ocl-icd-libopencl1 with " +
		"nvidia-opencl-icd, intel-opencl-icd or AMD's rocm-opencl-runtime; or pocl-opencl-icd to try it without a card"
}

// deviceName is a parsed Options.Device. number is -1 where none was given.
type deviceName struct {
	api    string
	number int
}

// CheckName reports whether name is one that Options.Device takes. It loads no driver.
func CheckName(name string) error {
	_, err := parseName(name)
	return err
}

func parseName(s string) (deviceName, error) {
	api, number, numbered := strings.Cut(s, ":")
	switch {
	case s == "" || s == "auto":
		return deviceName{"auto", -1}, nil
	case s == "cpu", s == "opencl", s == "cuda":
		return deviceName{s, -1}, nil
	case numbered && (api == "opencl" || api == "cuda"):
		if n, err := strconv.ParseUint(number, 10, 16); err == nil {
			return deviceName{api, int(n)}, nil
		}
	}
	return deviceName{}, fmt.Errorf("unknown device %q: use auto, cpu, opencl[:N] or cuda[:N]", s)
}

// find returns the device named, which without a number is the driver's best.
func (n deviceName) find() (Found, error) {
	found, err := devicesOf(n.api)
	switch {
	case err != nil:
		return Found{}, fmt.Errorf("%w: no %s device: %w\n%s", kernels.ErrDevice, n.api, err, advice(n.api))
	case n.number >= len(found):
		return Found{}, fmt.Errorf("%w: there is no %s:%d; the last is %s", kernels.ErrDevice, n.api, n.number, found[len(found)-1].Name)
	case n.number >= 0:
		return found[n.number], nil
	}
	best := found[0]
	for _, f := range found {
		if f.merit() > best.merit() {
			best = f
		}
	}
	return best, nil
}

// merit puts cards above CPUs, a card with memory of its own above one that
// shares the host's, and otherwise goes by memory.
func (f Found) merit() int64 {
	switch {
	case f.Unusable != "":
		return 0
	case f.CPUBacked:
		return 1
	case f.Integrated:
		return 2
	}
	return f.Memory
}
