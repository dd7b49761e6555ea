package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// smallWork is the edges below which work goes to the CPU without a thought.
	smallWork = 1 << 17
	// startTime is about what starting a driver costs. None is loaded until the CPU has had that much work.
	startTime = time.Second
)

// auto is the chooser of one query under --device auto.
type auto struct {
	devices *Devices
	Options
}

// automatic is what auto has learned over one store's queries.
type automatic struct {
	mu  sync.Mutex
	cpu Rates
	// spent is the CPU's estimated seconds of work before any driver was loaded.
	spent float64
	// prompt is nil until the search for a card begins. It is closed when that ends, or comes to a card that must be checked.
	prompt chan struct{}
	card   *card
	// warnings are the search's, and wait for a query to pass them on.
	warnings []string
}

func (d *Devices) automatic(memory int64) *automatic {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.autos == nil {
		d.autos = map[int64]*automatic{}
	}
	if d.autos[memory] == nil {
		d.autos[memory] = &automatic{cpu: knownCPURates()}
	}
	return d.autos[memory]
}

func (c *auto) Choose(w kernels.Work) (backend, spare kernels.Backend, err error) {
	if w.Edges < smallWork {
		return c.CPU, nil, nil
	}
	a := c.devices.automatic(c.Memory)
	if prompt := c.consider(a, w); prompt != nil {
		select {
		case <-prompt:
		case <-time.After(startTime):
		case <-c.Context.Done():
		}
	}
	b, warnings := a.choose(w)
	for _, warning := range warnings {
		if c.Warn != nil {
			c.Warn(warning)
		}
	}
	if b == nil {
		return c.CPU, nil, nil
	}
	return b, c.CPU, nil
}

// driverMemory is about what the drivers and their compilers take of the host's memory.
const driverMemory = 256 << 20

// consider starts the search once enough work has come. If this work is long enough
// to be worth waiting for a driver's start, it returns what to wait on.
func (c *auto) consider(a *automatic, w kernels.Work) <-chan struct{} {
	a.mu.Lock()
	defer a.mu.Unlock()
	// A card that has failed is not tried again, unless with less memory.
	if a.card != nil && errors.Is(a.card.failed(), driver.ErrOutOfMemory) {
		a.card, a.prompt = nil, nil
	}
	seconds := w.Edges / a.cpu.Edges
	if a.spent += seconds; a.prompt == nil && a.spent >= startTime.Seconds() && (c.HostMemory == 0 || c.HostMemory >= driverMemory) {
		prompt := make(chan struct{})
		a.prompt = prompt
		c.devices.inBackground(func(ctx context.Context) { c.search(ctx, a, sync.OnceFunc(func() { close(prompt) })) })
	}
	if seconds < 2*startTime.Seconds() {
		return nil
	}
	return a.prompt
}

func (a *automatic) choose(w kernels.Work) (b *backend, warnings []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.card != nil && a.card.failed() == nil && a.card.wins(w, w.Edges/a.cpu.Edges) {
		b = a.card.backend
	}
	warnings, a.warnings = a.warnings, nil
	return b, warnings
}

// search settles on the best card that works, if there is one. It calls release when no query should wait for it.
func (c *auto) search(ctx context.Context, a *automatic, release func()) {
	defer release()
	found, _ := Find()
	slices.SortStableFunc(found, func(f, g Found) int { return cmp.Compare(g.merit(), f.merit()) })
	for _, f := range found {
		if f.CPUBacked || f.Unusable != "" || ctx.Err() != nil {
			continue
		}
		if !f.verdict().settled() {
			release()
		}
		o := c.devices.open(ctx, f, c.Options)
		var cpu Rates
		err := o.wait(ctx)
		if err == nil {
			cpu, err = measuredCPURates(ctx, c.CPU)
		}
		a.mu.Lock()
		if err == nil {
			a.card, a.cpu = &card{backend: o.backend, rates: o.rates}, cpu
		} else {
			a.warnings = append(a.warnings, fmt.Sprintf("not using %s: %v", f.Name, err))
		}
		if a.mu.Unlock(); err == nil {
			return
		}
	}
}
