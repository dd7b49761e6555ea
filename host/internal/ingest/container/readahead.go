package container

import (
	"context"
	"io"
)

const (
	readAheadBuffers = 4
	readAheadSize    = 128 << 10
	maxEmptyReads    = 100
)

// readAhead reads a stream on its own goroutine, so that a cancelled load does not wait
// for a silent pipe. That goroutine ends when its last Read returns.
type readAhead struct {
	ctx    context.Context
	filled chan []byte
	err    error // set before filled is closed
	rest   []byte
}

// ReadAhead opens and reads a stream in the background, until ctx ends.
func ReadAhead(ctx context.Context, open func() (io.ReadCloser, error)) io.Reader {
	// One buffer is being filled and one emptied, and the rest wait in the channel.
	p := &readAhead{ctx: ctx, filled: make(chan []byte, readAheadBuffers-2)}
	go func() {
		p.err = p.fill(open)
		close(p.filled)
	}()
	return p
}

func (p *readAhead) fill(open func() (io.ReadCloser, error)) error {
	r, err := open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	var buffers [readAheadBuffers][]byte
	for turn, empty := 0, 0; err == nil; {
		buf := &buffers[turn%readAheadBuffers]
		// A short stream never pays for large buffers.
		if size := readAheadSize >> max(5-turn, 0); len(*buf) < size {
			*buf = make([]byte, size)
		}
		var n int
		if n, err = r.Read(*buf); n == 0 {
			if empty++; empty == maxEmptyReads {
				return io.ErrNoProgress
			}
			continue
		}
		turn, empty = turn+1, 0
		select {
		case p.filled <- (*buf)[:n]:
		case <-p.ctx.Done():
			return p.ctx.Err()
		}
	}
	return err
}

func (p *readAhead) Read(b []byte) (int, error) {
	if len(p.rest) == 0 {
		var ok bool
		select {
		case p.rest, ok = <-p.filled:
		case <-p.ctx.Done():
			return 0, p.ctx.Err()
		}
		if !ok {
			return 0, p.err
		}
	}
	n := copy(b, p.rest)
	p.rest = p.rest[n:]
	return n, nil
}
