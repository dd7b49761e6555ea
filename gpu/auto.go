package gpu

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"weak"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

const (
	// smallWork is the edges below which a pattern goes to the CPU without a thought.
	smallWork = 1 << 17
	// A driver is loaded for a pattern that would take the CPU at least largeSeconds,
	// once such patterns add up to about what starting a driver costs.
	largeSeconds, startSeconds = 0.02, 1.0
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
	// spent is the CPU's estimated seconds on large patterns before any driver was loaded.
	spent    float64
	searched bool
	device   *backend
	rates    Rates
	// forgone is the seconds that the device would have saved if the index had been resident.
	forgone float64
}

func (d *Devices) automatic(memory int64) *automatic {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.autos == nil {
		d.autos = map[int64]*automatic{}
	}
	if d.autos[memory] == nil {
		d.autos[memory] = &automatic{}
	}
	return d.autos[memory]
}

func (c *auto) Choose(w kernels.Work) (backend, spare kernels.Backend, err error) {
	if w.Edges < smallWork {
		return c.CPU, nil, nil
	}
	a := c.devices.automatic(c.Memory)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cpu == (Rates{}) {
		a.cpu = knownCPURates(driver.UserCache())
	}
	if seconds := a.cpu.seconds(w); !a.searched && seconds >= largeSeconds {
		if a.spent += seconds; a.spent >= startSeconds {
			a.searched = true
			c.search(a)
		}
	}
	// A device that has failed once is not tried again.
	if a.device == nil || a.device.failed() != nil || !a.deviceWins(w) {
		return c.CPU, nil, nil
	}
	return a.device, c.CPU, nil
}

// search settles on the best card that works, if there is one.
func (c *auto) search(a *automatic) {
	found, _ := Find()
	slices.SortStableFunc(found, func(f, g Found) int { return cmp.Compare(g.merit(), f.merit()) })
	for _, f := range found {
		if f.CPUBacked || f.Unusable != "" {
			continue
		}
		b, err := c.devices.backend(f.Name, c.Memory, func() (Found, error) { return f, nil })
		if err == nil {
			if a.rates, a.cpu, err = ratesOf(context.Background(), driver.UserCache(), f, b, c.CPU); err == nil {
				a.device = b
				return
			}
		}
		if c.Warn != nil {
			c.Warn(fmt.Sprintf("not using %s: %v", f.Name, err))
		}
	}
}

// deviceWins weighs a pattern. Uploads serve later queries too, so they are made
// once the savings passed up for want of them would have paid for them.
func (a *automatic) deviceWins(w kernels.Work) bool {
	saved := a.cpu.seconds(w) - a.rates.seconds(w)
	if saved <= 0 {
		return false
	}
	needed, missing := a.device.residency(w.Adjacencies)
	if needed > a.device.Capacity() {
		// Then every batch streams the index through the device again.
		return saved > max(1, w.Edges/float64(a.device.batch))*float64(needed)/a.rates.BytesUp
	}
	upload := float64(missing) / a.rates.BytesUp
	if saved >= upload {
		return true
	}
	if a.forgone += saved; a.forgone < upload {
		return false
	}
	a.forgone = 0
	return true
}

// Capacity implements kernels.Bounded.
func (b *backend) Capacity() int64 {
	b.memory.mu.Lock()
	defer b.memory.mu.Unlock()
	return b.memory.limit / 4 * 3
}

// residency returns the bytes of some adjacencies, and of those with nothing on the device.
func (b *backend) residency(adjacencies []*index.Adjacency) (needed, missing int64) {
	for i, a := range adjacencies {
		if slices.Contains(adjacencies[:i], a) {
			continue
		}
		bytes := a.Bytes()
		if needed += bytes; !b.holds(residentKey[index.Adjacency, wholeAdjacency]{source: weak.Make(a)}) {
			missing += bytes
		}
	}
	return needed, missing
}

func (b *backend) holds(key any) bool {
	b.residents.mu.Lock()
	place := b.residents.entries[key]
	b.residents.mu.Unlock()
	b.memory.mu.Lock()
	defer b.memory.mu.Unlock()
	return place != nil && len(place.Value.(*residentEntry).owner.resident) > 0
}
