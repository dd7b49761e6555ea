package decompress

import (
	"errors"
	"io"
	"math"
	"sync"
	"sync/atomic"
)

// Pool is the cores and the memory that the readers of one load share for blocks. With a nil Pool, each decodes one block at a time.
type Pool struct {
	cores chan struct{}
	spare sync.Pool
	// room is how many more bytes blocks may hold until they are read.
	room atomic.Int64
}

// NewPool returns a pool of some cores, and some bytes of memory.
func NewPool(threads int, memory int64) *Pool {
	p := &Pool{cores: make(chan struct{}, threads)}
	p.room.Store(memory)
	return p
}

func (p *Pool) take(n int64) bool {
	if p.room.Add(-n) < 0 {
		p.room.Add(n)
		return false
	}
	return true
}

// block is a piece of the output, which is ready once done is closed.
type block struct {
	done    chan struct{}
	text    []byte
	err     error
	charged int64
	// source is what the splitter wants the reader to know of it.
	source any
}

// queue passes blocks, in order, from the goroutine that finds them to the reader.
type queue struct {
	pool   *Pool
	blocks chan *block
	closed chan struct{}
	close  func()
	// held is the memory that its blocks have of the pool's, which all goes back once the splitter
	// has ended and the queue is closed. freed tells of a block that has given up its share.
	mu    sync.Mutex
	held  int64
	freed chan struct{}

	// next returns the next block to read. It is take unless a format has more to check.
	next    func() (*block, error)
	current *block
	rest    []byte
	err     error
}

var errClosed = errors.New("the reader is closed")

// queue runs split on a goroutine of its own, which ends soon after the queue is closed.
func (p *Pool) queue(split func(*queue) error) *queue {
	if p == nil {
		p = NewPool(1, 0)
	}
	q := &queue{pool: p, blocks: make(chan *block, cap(p.cores)+1), closed: make(chan struct{}), freed: make(chan struct{}, 1)}
	q.next, q.close = q.take, sync.OnceFunc(func() { close(q.closed) })
	go func() {
		if err := split(q); err != nil {
			_ = q.add(&block{err: err})
		}
		close(q.blocks)
		<-q.closed
		q.release(&block{charged: math.MaxInt64})
	}()
	return q
}

func (q *queue) add(b *block) error {
	select {
	case q.blocks <- b:
		return nil
	case <-q.closed:
		return errClosed
	}
}

// reserve takes memory for a block, if the pool has it now or once this queue's own blocks
// have been read. It waits for no other queue, which may be feeding this one.
func (q *queue) reserve(n int64) bool {
	for {
		q.mu.Lock()
		taken, none := q.pool.take(n), q.held == 0
		if taken {
			q.held += n
		}
		if q.mu.Unlock(); taken || none {
			return taken
		}
		select {
		case <-q.freed:
		case <-q.closed:
			return false
		}
	}
}

func (q *queue) release(b *block) {
	q.mu.Lock()
	defer q.mu.Unlock()
	n := min(b.charged, q.held)
	q.pool.room.Add(n)
	q.held, b.charged = q.held-n, 0
	select {
	case q.freed <- struct{}{}:
	default:
	}
}

func (q *queue) buffer() []byte {
	if spare, ok := q.pool.spare.Get().(*[]byte); ok {
		return (*spare)[:0]
	}
	return nil
}

// start has decode, which appends to a buffer, run on a core of the pool. The block has reserved some memory.
func (q *queue) start(b *block, decode func(dst []byte) ([]byte, error)) error {
	select {
	case q.pool.cores <- struct{}{}:
	case <-q.closed:
		return errClosed
	}
	b.done = make(chan struct{})
	go func() {
		b.text, b.err = decode(q.buffer())
		<-q.pool.cores
		close(b.done)
	}()
	return q.add(b)
}

// pieceSize is how much of a stream is passed on at a time.
const pieceSize = 256 << 10

// copy passes on all of r, decoding it on the splitter's goroutine.
func (q *queue) copy(r io.Reader) error {
	for {
		text := q.buffer()
		if cap(text) < pieceSize {
			text = make([]byte, pieceSize)
		}
		var n int
		var err error
		for n < pieceSize && err == nil {
			var got int
			got, err = r.Read(text[n:pieceSize])
			n += got
		}
		if failed := q.add(&block{text: text[:n]}); failed != nil || err == io.EOF {
			return failed
		} else if err != nil {
			return err
		}
	}
}

func (q *queue) take() (*block, error) {
	b, ok := <-q.blocks
	if !ok {
		return nil, io.EOF
	}
	if b.done != nil {
		<-b.done
	}
	return b, b.err
}

func (q *queue) drop() {
	if b := q.current; b != nil {
		q.release(b)
		q.pool.spare.Put(&b.text)
		q.current = nil
	}
}

func (q *queue) Read(p []byte) (int, error) {
	for len(q.rest) == 0 {
		if q.drop(); q.err != nil {
			return 0, q.err
		}
		if q.current, q.err = q.next(); q.err == nil {
			q.rest = q.current.text
		}
	}
	n := copy(p, q.rest)
	q.rest = q.rest[n:]
	return n, nil
}

// Close may be called while another goroutine reads, as that of an inner layer of compression does.
func (q *queue) Close() error {
	q.close()
	return nil
}
