package gpu

import (
	"container/list"
	"errors"
	"fmt"
	"math/bits"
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
	buffer driver.Buffer
	owner  *owner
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

// memory is a device's context and the buffers in it.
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
	pool              map[int][]driver.Buffer
	// recent holds the blocks that have buffers, least recently used first.
	recent   list.List
	launches uint64
	// busy means that queued launches may still be using any buffer.
	busy bool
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
	_ = m.context.Finish()
	for m.recent.Len() > 0 {
		m.vacate(m.recent.Front().Value.(*block))
	}
	for _, buffers := range m.pool {
		for _, b := range buffers {
			_ = m.context.Free(b)
		}
	}
	m.pool, m.held, m.idle = nil, 0, 0
	_ = m.context.Close()
}

// launch brings the blocks to the device and queues the kernel.
func (m *memory) launch(l *driver.Launch, args []arg, usage *kernels.Usage) error {
	m.launches++
	for _, a := range args {
		if a.block != nil {
			if a.block.launch = m.launches; a.block.place != nil {
				m.recent.MoveToBack(a.block.place)
			}
		}
	}
	for _, a := range args {
		if a.block != nil {
			if err := m.admit(a.block, usage); err != nil {
				return err
			}
			a.Value = uint64(a.block.buffer)
		}
		l.Args = append(l.Args, a.Arg)
	}
	for _, a := range args {
		if a.written && a.block != nil {
			a.block.host = nil
		}
	}
	usage.Launches++
	m.busy = true
	return m.context.Launch(l)
}

func (m *memory) admit(b *block, usage *kernels.Usage) error {
	if b.place != nil {
		return nil
	}
	buffer, err := m.take(m.sizeFor(b), usage)
	if err != nil {
		return err
	}
	b.buffer, b.place = buffer, m.recent.PushBack(b)
	b.owner.resident[b] = struct{}{}
	if b.host == nil {
		return nil
	}
	usage.BytesUp += int64(b.bytes)
	if b.owner.index {
		usage.IndexBytesUp += int64(b.bytes)
	}
	return m.context.Write(buffer, b.host)
}

// take returns a buffer from the pool or the driver, making room for it first.
func (m *memory) take(size int, usage *kernels.Usage) (driver.Buffer, error) {
	refusal := driver.ErrOutOfMemory
	for {
		if len(m.pool[size]) > 0 {
			return m.unpool(size), nil
		}
		if m.held+int64(size) <= m.limit {
			buffer, err := m.context.Alloc(size)
			if err == nil {
				m.held += int64(size)
			}
			if !errors.Is(err, driver.ErrOutOfMemory) {
				return buffer, err
			}
			// Another program has the rest of the card, so make do with what is held.
			m.limit, refusal = m.held, err
		}
		var err error
		switch oldest := m.recent.Front(); {
		case m.idle > 0:
			err = m.trim(max(0, m.idle-(m.held+int64(size)-m.limit)))
		case oldest != nil && oldest.Value.(*block).launch != m.launches:
			err = m.evict(oldest.Value.(*block), usage)
		default:
			err = fmt.Errorf("%w; close other programs that use it, or lower the device memory limit", refusal)
		}
		if err != nil {
			return 0, err
		}
	}
}

func (m *memory) unpool(size int) driver.Buffer {
	buffers := m.pool[size]
	if m.pool[size] = buffers[:len(buffers)-1]; len(buffers) == 1 {
		delete(m.pool, size)
	}
	m.idle -= int64(size)
	return buffers[len(buffers)-1]
}

// trim frees pooled buffers until at most keep bytes of them are left.
func (m *memory) trim(keep int64) error {
	if m.idle > keep && m.busy {
		if err := m.context.Finish(); err != nil {
			return err
		}
		m.busy = false
	}
	for size := range m.pool {
		for m.idle > keep && len(m.pool[size]) > 0 {
			m.held -= int64(size)
			if err := m.context.Free(m.unpool(size)); err != nil {
				return err
			}
		}
	}
	return nil
}

// evict moves a block to the host.
func (m *memory) evict(b *block, usage *kernels.Usage) error {
	if b.host == nil {
		host := bytesOf(make([]uint32, b.bytes/4))
		if err := m.read(b, 0, host, usage); err != nil {
			return err
		}
		b.host = host
	}
	m.vacate(b)
	return nil
}

// vacate puts a block's buffer in the pool. The queue runs in order, so the
// next user can't overtake launches that still read it.
func (m *memory) vacate(b *block) {
	if b == nil || b.place == nil {
		return
	}
	size := m.sizeFor(b)
	m.pool[size] = append(m.pool[size], b.buffer)
	m.idle += int64(size)
	m.recent.Remove(b.place)
	delete(b.owner.resident, b)
	b.buffer, b.place = 0, nil
}

func (m *memory) read(b *block, offset int, into []byte, usage *kernels.Usage) error {
	if b.host != nil {
		copy(into, b.host[offset:])
		return nil
	}
	usage.Waits++
	usage.BytesDown += int64(len(into))
	if err := m.context.Read(b.buffer, offset, into); err != nil {
		return err
	}
	m.busy = false
	return nil
}
