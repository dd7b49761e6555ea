package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"os"

	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// MinMemory is the least that a device's memory may be limited to.
const MinMemory = 64 << 10

const (
	// blocksPerLaunch is how many blocks of the largest size must fit at once.
	blocksPerLaunch = 8
	// maxBlock keeps positions in a block, and work-item numbers, within 32 bits.
	maxBlock = 1 << 30
	// maxBatch is enough rows to fill any card, and few enough to end soon after a cancel.
	maxBatch = 1 << 24
)

// settings say how to use a device. The zero value picks what suits it.
type settings struct {
	memory int64
	// groupSize is the work-items in a group, and grain the elements for each.
	groupSize, grain int
	// exact makes each buffer no larger than its block, so that a bounds checker sees any overrun.
	exact bool
}

// backend is an open device. It implements kernels.Backend.
type backend struct {
	memory    memory
	residents residents
	// grain is 0 where it follows the size of each launch.
	groupSize, grain int
	// sliceWords is the largest block. A batch is a quarter of that, to leave
	// room for 64-bit values and a total.
	sliceWords, batch int
}

// cardShape reports whether to cut work up as for a large card, so that its counts are that card's.
func cardShape() bool { return os.Getenv("SPRINKLE_LAUNCH_SHAPE") == "card" }

func (f Found) open(s settings) (*backend, error) {
	info, name := f.Info, f.Name
	if info.Unusable != "" {
		return nil, fmt.Errorf("%w: %s (%s) can't be used: %s", kernels.ErrDevice, name, info.Model, info.Unusable)
	}
	c, err := f.driver.Open(info, source.Kernels())
	if err != nil {
		return nil, fmt.Errorf("%w: can't open %s (%s): %w", kernels.ErrDevice, name, info.Model, err)
	}
	available := c.Available()
	if cardShape() {
		info.LongLoops, available, info.LargestBuffer = false, 24<<30, 6<<30
	}
	// The rest is left for the display and the driver.
	limit := available / 4 * 3
	if s.memory > 0 {
		limit = min(s.memory, available)
	}
	largest := min(limit/blocksPerLaunch, info.LargestBuffer, maxBlock)
	if largest < MinMemory/blocksPerLaunch {
		return nil, errors.Join(fmt.Errorf("%w: %s (%s) has too little memory free", kernels.ErrDevice, name, info.Model), c.Close())
	}
	b := &backend{
		memory:     memory{context: c, name: name, limit: limit, exact: s.exact, pool: map[int][]*buffer{}, queues: map[*queue]struct{}{}},
		groupSize:  min(cmp.Or(s.groupSize, source.GroupLimit), c.GroupLimit()),
		grain:      cmp.Or(s.grain, 1),
		sliceWords: 1 << (bits.Len64(uint64(largest)) - 1) / 4,
	}
	// Smaller groups get smaller batches, which keeps each work-item's loops as short as on a card.
	b.batch = min(b.sliceWords/4, maxBatch/source.GroupLimit<<(bits.Len(uint(b.groupSize))-1))
	if info.LongLoops && s.groupSize == 0 {
		// A core does best with long stretches of one array.
		b.groupSize, b.grain = 1, s.grain
	}
	return b, nil
}

func (b *backend) Name() string   { return b.memory.name }
func (b *backend) Parallel() bool { return false }
func (b *backend) BatchRows() int { return b.batch }

func (b *backend) Begin(ctx context.Context) (kernels.Session, error) {
	if err := b.failed(); err != nil {
		return nil, err
	}
	return b.begin(ctx), nil
}

func (b *backend) begin(ctx context.Context) *session {
	return &session{backend: b, ctx: ctx, own: newOwner(false)}
}

// failed returns why the device can no longer be used, if it can't.
func (b *backend) failed() error { return b.memory.do(func() error { return nil }) }

var errClosed = errors.New("the device is closed")

func (b *backend) close() { _ = b.memory.do(func() error { return errClosed }) }

// share says how n elements are dealt out: to how many work-items, and how many to each.
func (b *backend) share(n int) (items, grain int) {
	const coreItems, leastGrain = 256, 2048
	if grain = b.grain; grain == 0 {
		grain = max(leastGrain, divideUp(n, coreItems))
	}
	return divideUp(n, grain), grain
}

func divideUp(n, by int) int { return (n + by - 1) / by }
