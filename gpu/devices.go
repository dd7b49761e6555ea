// Package gpu is an engine part: it picks a device for a pattern, keeps the
// index resident there, and runs kernels.Backend's operations as launches.
package gpu

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/kernels"
)

// Devices holds the devices that one store's queries have opened, with what is
// resident on them. The zero value is ready, and safe for concurrent use.
type Devices struct{}

// Options says where a query may run.
type Options struct {
	// Device is auto (or empty), cpu, opencl[:N] or cuda[:N].
	Device string
	// Memory limits the bytes held on a device; 0 leaves it to the device's size.
	Memory int64
	// CPU is the backend for cpu, and the spare one for auto.
	CPU kernels.Backend
	// Warn, if set, hears why auto passed over a device that it found.
	Warn func(message string)
}

// Chooser returns the chooser for a query. A named device is opened at once, so
// that one which can't be used is an error. Under auto no driver is loaded yet.
func (d *Devices) Chooser(o Options) (kernels.Chooser, error) {
	n, err := parseName(o.Device)
	if err != nil {
		return nil, err
	}
	if n.api != "auto" && n.api != "cpu" {
		return nil, fmt.Errorf("%w: %s is not built yet", kernels.ErrDevice, o.Device)
	}
	return only{o.CPU}, nil
}

// Close frees every device. No query may still be running.
func (d *Devices) Close() {}

// CheckName reports whether name is one that Options.Device takes. It loads no driver.
func CheckName(name string) error {
	_, err := parseName(name)
	return err
}

type deviceName struct {
	api    string
	number int
}

func parseName(s string) (deviceName, error) {
	api, number, numbered := strings.Cut(s, ":")
	switch {
	case s == "" || s == "auto":
		return deviceName{api: "auto"}, nil
	case s == "cpu", s == "opencl", s == "cuda":
		return deviceName{api: s, number: -1}, nil
	case numbered && (api == "opencl" || api == "cuda"):
		if n, err := strconv.ParseUint(number, 10, 16); err == nil {
			return deviceName{api, int(n)}, nil
		}
	}
	return deviceName{}, fmt.Errorf("unknown device %q: use auto, cpu, opencl[:N] or cuda[:N]", s)
}

// only is a chooser with one backend and no spare.
type only struct{ backend kernels.Backend }

func (c only) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	return c.backend, nil, nil
}
