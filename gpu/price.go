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
	const bytesPerRow = 12
	operations := float64(len(w.Adjacencies) + w.Operations)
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
	// paid holds the adjacencies of work that it has been given. Work lists all that it
	// may read, such as both directions of a predicate, so some never come to the device.
	paid map[weak.Pointer[index.Adjacency]]bool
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
	if saved < upload {
		if c.forgone += saved; c.forgone < upload {
			return false
		}
		c.forgone = 0
	}
	if c.paid == nil || len(c.paid) > maxResidents {
		c.paid = map[weak.Pointer[index.Adjacency]]bool{}
	}
	for _, a := range w.Adjacencies {
		c.paid[weak.Make(a)] = true
	}
	return true
}

// Capacity implements kernels.Bounded.
func (b *backend) Capacity() int64 {
	b.memory.mu.Lock()
	defer b.memory.mu.Unlock()
	return b.memory.limit / 4 * 3
}

// residency returns the bytes of some adjacencies, and of those whose upload is yet to be paid for.
func (c *card) residency(adjacencies []*index.Adjacency) (needed, missing int64) {
	for i, a := range adjacencies {
		if slices.Contains(adjacencies[:i], a) {
			continue
		}
		pointer := weak.Make(a)
		used, resident := c.holds(residentKey[index.Adjacency, wholeAdjacency]{source: pointer})
		if needed += a.Bytes(); !resident && (used || !c.paid[pointer]) {
			missing += a.Bytes()
		}
	}
	return needed, missing
}

// holds reports whether a part of the index has been used, and whether any of it is on the device.
func (b *backend) holds(key any) (used, resident bool) {
	b.residents.mu.Lock()
	place := b.residents.entries[key]
	b.residents.mu.Unlock()
	b.memory.mu.Lock()
	defer b.memory.mu.Unlock()
	return place != nil, place != nil && len(place.Value.(*residentEntry).owner.resident) > 0
}
