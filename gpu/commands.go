package gpu

import (
	"errors"
	"slices"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// maxIdleQueues bounds the pinned memory that a burst of queries leaves behind.
const maxIdleQueues = 16

// takeQueue returns an idle queue, or a new one.
func (m *memory) takeQueue(timed bool) (*queue, error) {
	for i, q := range slices.Backward(m.idleQueues) {
		if q.timed == timed {
			m.idleQueues = slices.Delete(m.idleQueues, i, i+1)
			q.kernelTime.Store(0)
			return q, nil
		}
	}
	commands, err := m.context.NewQueue(timed)
	if err != nil {
		return nil, err
	}
	q := &queue{Queue: commands, timed: timed}
	m.queues[q] = struct{}{}
	return q, nil
}

// returnQueue takes back a queue that has finished.
func (m *memory) returnQueue(q *queue) {
	q.usage = nil
	if m.idleQueues = append(m.idleQueues, q); len(m.idleQueues) > maxIdleQueues {
		oldest := m.idleQueues[0]
		m.idleQueues = m.idleQueues[1:]
		delete(m.queues, oldest)
		oldest.close(nil)
	}
}

// blocked is returned for a command that is to be tried again once a queue has finished.
// The caller waits for that without the lock, so that other queries go on.
type blocked struct{ on *queue }

func (blocked) Error() string { return "the command must wait for a queue" }

// await has q wait for a queue. Once blocks are being evicted it keeps the lock,
// or two queries could undo each other's uploads for ever.
func (m *memory) await(q, other *queue) error {
	if q.evictions == m.evictions {
		return blocked{other}
	}
	return q.waitFor(other)
}

// order makes it safe for q's next command to read or write a buffer.
func (m *memory) order(q *queue, b *buffer, writes bool) error {
	for other := b.blocker(q, writes); other != nil; other = b.blocker(q, writes) {
		if err := m.await(q, other); err != nil {
			return err
		}
	}
	return nil
}

// enqueue runs a call that puts a command on q. A driver may give a buffer its memory only
// at its first use, so this makes room and tries again as long as there is none.
func (m *memory) enqueue(q *queue, call func() error) error {
	for {
		if q.full() {
			if err := m.await(q, q); err != nil {
				return err
			}
		}
		refusal := call()
		if !errors.Is(refusal, driver.ErrOutOfMemory) {
			return refusal
		}
		for m.limit = m.held - 1; m.held > m.limit; {
			if err := m.makeRoom(q, 0, refusal); err != nil {
				return err
			}
		}
	}
}

// launch brings the blocks to the device and queues the kernel.
func (m *memory) launch(q *queue, l *driver.Launch, args []arg) error {
	m.launches++
	for _, a := range args {
		if a.block != nil {
			if a.block.launch = m.launches; a.block.place != nil {
				m.recent.MoveToBack(a.block.place)
			}
		}
	}
	l.Args = l.Args[:0]
	for _, a := range args {
		if a.block != nil {
			if err := m.admit(q, a.block); err != nil {
				return err
			}
			if err := m.order(q, a.block.buffer, a.written); err != nil {
				return err
			}
			a.Value = uint64(a.block.buffer.Buffer)
		}
		l.Args = append(l.Args, a.Arg)
	}
	if err := m.enqueue(q, func() error { return q.Launch(l) }); err != nil {
		return err
	}
	q.queued.Add(1)
	q.launches++
	q.usage.Launches++
	for _, a := range args {
		if a.block != nil {
			if a.block.buffer.usedBy(q, a.written); a.written {
				a.block.host = nil
			}
		}
	}
	return nil
}

// admit gives a block a buffer, and queues what is left of its upload.
func (m *memory) admit(q *queue, b *block) error {
	if b.place == nil {
		buffer, err := m.take(q, m.sizeFor(b))
		if err != nil {
			return err
		}
		b.buffer, b.place, b.uploaded = buffer, m.recent.PushBack(b), 0
		b.owner.resident[b] = struct{}{}
	}
	for b.uploaded < len(b.host) {
		if err := m.order(q, b.buffer, true); err != nil {
			return err
		}
		if err := m.enqueue(q, func() error { return q.upload(b) }); err != nil {
			return err
		}
	}
	return nil
}

// upload queues the next piece of a block.
func (q *queue) upload(b *block) error {
	pinned, err := q.stage(b.bytes - b.uploaded)
	if err != nil {
		return err
	}
	copy(pinned, b.host[b.uploaded:])
	err = q.Write(b.buffer.Buffer, b.uploaded, pinned)
	q.queued.Add(1)
	if b.buffer.usedBy(q, true); err != nil {
		return err
	}
	b.uploaded += len(pinned)
	if q.usage.BytesUp += int64(len(pinned)); b.owner.index {
		q.usage.IndexBytesUp += int64(len(pinned))
	}
	return nil
}

// read starts a copy from a block to the host, and returns how many of the bytes it has dealt with.
func (m *memory) read(q *queue, b *block, offset int, into []byte) (int, error) {
	if b.host != nil {
		return copy(into, b.host[offset:]), nil
	}
	if b.buffer == nil {
		return 0, errors.New("a block was read that no kernel has written")
	}
	err := m.order(q, b.buffer, false)
	if err == nil && q.full() {
		err = m.await(q, q)
	}
	if err != nil {
		return 0, err
	}
	pinned, err := q.stage(len(into))
	if err != nil {
		return 0, err
	}
	if err := q.Read(b.buffer.Buffer, offset, pinned); err != nil {
		return 0, err
	}
	q.queued.Add(1)
	b.buffer.usedBy(q, false)
	q.reads = append(q.reads, stagedRead{into, pinned})
	q.usage.BytesDown += int64(len(pinned))
	return len(pinned), nil
}

// evict moves a block to the host.
func (m *memory) evict(q *queue, b *block) error {
	if m.evictions++; b.host == nil {
		host := bytesOf(make([]uint32, b.bytes/4))
		for at := 0; at < len(host); {
			n, err := m.read(q, b, at, host[at:])
			if at += n; err != nil {
				return err
			}
		}
		if err := q.waitFor(q); err != nil {
			return err
		}
		b.host = host
	}
	m.vacate(b)
	return nil
}
