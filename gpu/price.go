package gpu

import (
	"math"
	"slices"
	"weak"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// seconds estimates the time of work on a device, with the index resident.
func (r Rates) seconds(w kernels.Work, batchRows int) float64 {
	const operationsPerAdjacency, bytesPerRow = 4, 12
	operations := float64(operationsPerAdjacency*len(w.Adjacencies) + w.Operations)
	// Each operation runs at least once, and together they visit a batch at a time.
	// A path's levels can't overlap, however few edges each has.
	rounds := max(operations, math.Ceil(w.Edges/float64(batchRows))) + w.Depth
	return w.Edges/r.Edges + rounds*r.Latency.Seconds() + bytesPerRow*(w.Rows/r.BytesDown+w.RowsUp/r.BytesUp)
}

// A card is a device that auto may use.
type card struct {
	*backend
	rates Rates
	// forgone is the seconds that it would have saved if the index had been resident.
	forgone float64
}

// wins weighs work against the CPU's time for it. Uploads serve later queries too,
// so they are made once the savings passed up for want of them would have paid for them.
func (c *card) wins(w kernels.Work, onCPU float64) bool {
	saved := onCPU - c.rates.seconds(w, c.batch)
	// An estimate that has overflowed gives NaN, which stays on the CPU.
	if !(saved > 0) {
		return false
	}
	needed, missing := c.residency(w.Adjacencies)
	if needed > c.Capacity() {
		// Then every batch streams the index through the device again.
		return saved > max(1, w.Edges/float64(c.batch))*float64(needed)/c.rates.BytesUp
	}
	upload := float64(missing) / c.rates.BytesUp
	if saved >= upload {
		return true
	}
	if c.forgone += saved; c.forgone < upload {
		return false
	}
	c.forgone = 0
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
