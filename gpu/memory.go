package gpu

import (
	"container/list"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
)

// A block is an array that kernels read or write. It is on the device from the
// launch that needs it until room is needed for another, and then waits on the
// host. Nothing stays pinned between launches, so any number of nested joins and
// concurrent queries make progress as long as one launch's blocks fit.
type block struct {
	bytes int
	// host is the content, or nil if a kernel has written since it was last read.
	host   []byte
	buffer *buffer
	// uploaded is how much of host has been sent to the buffer.
	uploaded int
	owner    *owner
	// place is the block's entry in memory.recent while it has a buffer.
	place *list.Element
	// launch is the number of the last launch that named the block.
	launch uint64
}

// An owner holds blocks that end together: a session's, or one part of the index.
type owner struct {
	index    bool
	resident map[*block]struct{}
}

func newOwner(index bool) *owner { return &owner{index, map[*block]struct{}{}} }

// scratch returns a block of 32-bit words for a kernel to fill.
func (o *owner) scratch(words int) *block { return &block{bytes: 4 * words, owner: o} }

// hold returns a block of data, which must not change. For no data it returns
// nil, which is a kernel's null pointer.
func (o *owner) hold(data []byte) *block {
	if len(data) == 0 {
		return nil
	}
	return &block{bytes: len(data), host: data, owner: o}
}

// memory is a device's context, and the buffers and queues in it.
type memory struct {
	// mu guards the context, the fields below, and those of every block and owner.
	mu      sync.Mutex
	context driver.Context
	// failure is set for good by the first driver error, since a launch that
	// failed may have left anything in any buffer.
	failure error
	name    string
	exact   bool

	// held counts the bytes of all buffers, and idle those in the pool.
	limit, held, idle int64
	pool              map[int][]*buffer
	// recent holds the blocks that have buffers, least recently used first.
	recent              list.List
	launches, evictions uint64

	queues     map[*queue]struct{}
	idleQueues []*queue
}

// maxIdle bounds the pool, so that one large query doesn't keep a card full.
const maxIdle = 1 << 30

// sizeFor rounds up by at most a quarter, so that buffers can be used again.
func (m *memory) sizeFor(b *block) int {
	if m.exact {
		return b.bytes
	}
	step := 1 << max(8, bits.Len(uint(b.bytes-1))-3)
	return (b.bytes + step - 1) &^ (step - 1)
}

// do runs f with the lock held. An error from f ends the device.
func (m *memory) do(f func() error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failure == nil {
		if err := f(); err != nil {
			m.shut(err)
		}
	}
	return m.failure
}

// shut releases everything. Nothing can be done about a release that fails.
func (m *memory) shut(cause error) {
	m.failure = fmt.Errorf("%w on %s: %w", kernels.ErrDevice, m.name, cause)
	for q := range m.queues {
		q.close(cause)
	}
	for m.recent.Len() > 0 {
		m.vacate(m.recent.Front().Value.(*block))
	}
	for _, buffers := range m.pool {
		for _, b := range buffers {
			_ = m.context.Free(b.Buffer)
		}
	}
	m.pool, m.held, m.idle, m.queues, m.idleQueues = nil, 0, 0, nil, nil
	_ = m.context.Close()
}

// take returns a buffer from the pool or the driver, making room for it first.
func (m *memory) take(q *queue, size int) (*buffer, error) {
	refusal := driver.ErrOutOfMemory
	for {
		// A queue runs in order, so its next command can't overtake its own earlier ones.
		for i, b := range slices.Backward(m.pool[size]) {
			if b.blocker(q, true) == nil {
				return m.unpool(size, i), nil
			}
		}
		if m.held+int64(size) <= m.limit {
			handle, err := m.context.Alloc(size)
			if err == nil {
				m.held += int64(size)
			}
			if !errors.Is(err, driver.ErrOutOfMemory) {
				return &buffer{Buffer: handle}, err
			}
			// Another program has the rest of the card, so make do with less.
			m.limit, refusal = m.held+int64(size)-1, err
		}
		if err := m.makeRoom(q, size, refusal); err != nil {
			return nil, err
		}
	}
}

// makeRoom takes one step towards having room for more bytes, and spares the blocks of the launch in hand.
func (m *memory) makeRoom(q *queue, more int, refusal error) error {
	switch oldest := m.recent.Front(); {
	case m.idle > 0:
		return m.trim(max(0, m.idle-(m.held+int64(more)-m.limit)), q)
	case oldest != nil && oldest.Value.(*block).launch != m.launches:
		return m.evict(q, oldest.Value.(*block))
	}
	return fmt.Errorf("%w; close other programs that use it, or lower the device memory limit", refusal)
}

func (m *memory) unpool(size, i int) *buffer {
	b := m.pool[size][i]
	if m.pool[size] = slices.Delete(m.pool[size], i, i+1); len(m.pool[size]) == 0 {
		delete(m.pool, size)
	}
	m.idle -= int64(size)
	return b
}

// trim frees pooled buffers until at most keep bytes of them are left.
// For one that is still in use it has q wait, and without a q it passes over it.
func (m *memory) trim(keep int64, q *queue) error {
	for size := range m.pool {
		for i := len(m.pool[size]) - 1; i >= 0 && m.idle > keep; {
			user := m.pool[size][i].blocker(nil, true)
			var err error
			switch {
			case user == nil:
				m.held -= int64(size)
				err = m.context.Free(m.unpool(size, i).Buffer)
				i--
			case q == nil:
				i--
			default:
				err = q.waitFor(user)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// vacate puts a block's buffer in the pool.
func (m *memory) vacate(b *block) {
	if b == nil || b.place == nil {
		return
	}
	size := m.sizeFor(b)
	m.pool[size] = append(m.pool[size], b.buffer)
	m.idle += int64(size)
	m.recent.Remove(b.place)
	delete(b.owner.resident, b)
	b.buffer, b.place = nil, nil
}
