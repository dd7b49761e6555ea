// Package gpu is an engine part: it picks a device for a piece of work, keeps the
// index resident there, and runs kernels.Backend's operations as launches. All of
// it is the same for OpenCL and CUDA, which differ only behind package driver.
package gpu

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Devices holds the devices that one store's queries have opened, with what is
// resident on them. The zero value is ready, and safe for concurrent use.
type Devices struct {
	mu sync.Mutex
	// openings holds each device under its full name, and under any short name that led to it.
	openings map[backendKey]*opening
	autos    map[int64]*automatic

	// Drivers start and devices are checked in the background, which Close ends.
	background sync.WaitGroup
	alive      context.Context
	end        context.CancelFunc
}

// An opening is a device that is being checked and opened, and then the outcome.
type opening struct {
	found   Found
	done    chan struct{}
	backend *backend
	rates   Rates
	err     error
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
	// HostMemory, unless 0, is the query's budget. auto loads no driver that would pass it.
	HostMemory int64
	// CPU is the backend for cpu, and the spare one for auto.
	CPU kernels.Backend
	// Context, if set, ends the query's wait for a device to be checked and opened.
	Context context.Context
	// Warn, if set, hears why auto passed over a device that it found.
	Warn func(message string)
}

// Chooser returns the chooser for a query. A named device is opened at once, and checked
// if it is new, so that one which can't be used is an error. Under auto no driver is loaded yet.
func (d *Devices) Chooser(o Options) (kernels.Chooser, error) {
	if o.Context == nil {
		o.Context = context.Background()
	}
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
	named, err := d.named(name, o)
	if err == nil {
		err = named.wait(o.Context)
	}
	if err != nil {
		return nil, err
	}
	return only{named.backend}, nil
}

func (d *Devices) named(name deviceName, o Options) (*opening, error) {
	key := backendKey{o.Device, o.Memory}
	d.mu.Lock()
	known, alive := d.openings[key], d.lifetime()
	d.mu.Unlock()
	if known != nil && !known.stale() {
		return known, nil
	}
	f, err := name.find()
	if err != nil {
		return nil, err
	}
	known = d.open(alive, f, o)
	d.mu.Lock()
	defer d.mu.Unlock()
	if alive.Err() == nil {
		d.openings[key] = known
	}
	return known, nil
}

// open starts to open a device, unless that has been done. ctx is the lifetime of d.
func (d *Devices) open(ctx context.Context, f Found, options Options) *opening {
	d.mu.Lock()
	defer d.mu.Unlock()
	key, s := backendKey{f.Name, options.Memory}, settings{memory: options.Memory}
	if old := d.openings[key]; old != nil && !old.stale() {
		return old
	} else if old != nil && old.backend != nil && errors.Is(old.failure(), driver.ErrOutOfMemory) {
		// Its blocks were cut for more memory than there is.
		s.memory = max(MinMemory, old.backend.memory.limit/2)
	}
	o := &opening{found: f, done: make(chan struct{})}
	if o.err = context.Cause(ctx); o.err != nil {
		close(o.done)
		return o
	}
	d.openings[key] = o
	d.background.Go(func() {
		if o.rates, o.err = f.admit(ctx, options.CPU); o.err == nil {
			o.backend, o.err = f.open(s)
		}
		// Close misses a device that is not yet done.
		if close(o.done); o.err == nil && ctx.Err() != nil {
			o.backend.close()
		}
	})
	return o
}

// wait returns nil once the device is open, or else why it is not.
func (o *opening) wait(ctx context.Context) error {
	select {
	case <-o.done:
		return o.failure()
	case <-ctx.Done():
		if !o.found.verdict().settled() {
			return fmt.Errorf("%w; %s is new, and its check goes on from here the next time", context.Cause(ctx), o.found.Name)
		}
		return context.Cause(ctx)
	}
}

// failure returns why the device can't be used, if that is known yet.
func (o *opening) failure() error {
	select {
	case <-o.done:
		if o.err != nil {
			return o.err
		}
		return o.backend.failed()
	default:
		return nil
	}
}

// stale reports whether the device has failed, and is worth opening afresh.
func (o *opening) stale() bool {
	err := o.failure()
	return err != nil && !errors.Is(err, driver.ErrLost)
}

// lifetime returns a context that Close ends. The lock must be held.
func (d *Devices) lifetime() context.Context {
	if d.alive == nil {
		d.alive, d.end = context.WithCancel(context.Background())
		d.openings = map[backendKey]*opening{}
	}
	return d.alive
}

func (d *Devices) inBackground(f func(context.Context)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	ctx := d.lifetime()
	d.background.Go(func() { f(ctx) })
}

// closePatience is how long Close waits for a driver's call, which can't be interrupted.
const closePatience = 250 * time.Millisecond

// Close frees every device, for good. No query may still be running.
// A device that is busy with its check is freed as soon as its driver returns.
func (d *Devices) Close() {
	d.mu.Lock()
	openings := d.openings
	if d.openings, d.autos = nil, nil; d.end != nil {
		d.end()
	}
	d.mu.Unlock()
	if openings == nil {
		return
	}
	for _, o := range openings {
		select {
		case <-o.done:
			if o.err == nil {
				o.backend.close()
			}
		default:
		}
	}
	ended := make(chan struct{})
	go func() {
		d.background.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(closePatience):
	}
}

// only is a chooser with one backend and no spare.
type only struct{ backend kernels.Backend }

func (c only) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	return c.backend, nil, nil
}
