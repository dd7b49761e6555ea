// Package gpu is an engine part: it picks a device for a pattern, keeps the
// index resident there, and runs kernels.Backend's operations as launches. All of
// it is the same for OpenCL and CUDA, which differ only behind package driver.
package gpu

import (
	"fmt"
	"sync"

	"github.com/sprinkledb/sprinkle/kernels"
)

// Devices holds the devices that one store's queries have opened, with what is
// resident on them. The zero value is ready, and safe for concurrent use.
type Devices struct {
	mu sync.Mutex
	// backends holds each open device under its full name, and under any short name that led to it.
	backends map[backendKey]*backend
	autos    map[int64]*automatic
}

// backendKey includes the limit, since that decides how the index is cut into blocks.
type backendKey struct {
	name   string
	memory int64
}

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
	name, err := parseName(o.Device)
	switch {
	case err != nil:
		return nil, err
	case o.Memory != 0 && o.Memory < MinMemory:
		return nil, fmt.Errorf("a device memory limit of %d bytes is too small: give at least %d KiB", o.Memory, MinMemory>>10)
	case name.api == "cpu":
		return only{o.CPU}, nil
	case name.api == "auto":
		return &auto{d, o}, nil
	}
	b, err := d.backend(o.Device, o.Memory, name.find)
	if err != nil {
		return nil, err
	}
	return only{b}, nil
}

// backend returns an open device. One that has failed is opened afresh.
func (d *Devices) backend(name string, memory int64, find func() (Found, error)) (*backend, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	working := func(name string) *backend {
		if b := d.backends[backendKey{name, memory}]; b != nil && b.failed() == nil {
			return b
		}
		return nil
	}
	if b := working(name); b != nil {
		return b, nil
	}
	f, err := find()
	if err != nil {
		return nil, err
	}
	b := working(f.Name)
	if b == nil {
		if b, err = f.open(settings{memory: memory}); err != nil {
			return nil, err
		}
	}
	if d.backends == nil {
		d.backends = map[backendKey]*backend{}
	}
	d.backends[backendKey{name, memory}], d.backends[backendKey{f.Name, memory}] = b, b
	return b, nil
}

// Close frees every device. No query may still be running.
func (d *Devices) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, b := range d.backends {
		b.close()
	}
	d.backends, d.autos = nil, nil
}

// only is a chooser with one backend and no spare.
type only struct{ backend kernels.Backend }

func (c only) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	return c.backend, nil, nil
}
