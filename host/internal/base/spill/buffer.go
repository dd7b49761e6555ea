package spill

// Buffer is bytes that are written once and then read in place. It is in memory
// or in a file, and is used by one goroutine at a time.
type Buffer struct {
	space  *Space
	size   int64
	memory *Block
	viewed bool
	file   File
	// durable is set for a file that will be synced; the bytes before flushed are on their way.
	durable bool
	flushed int64
}

// flushBytes is how much of a durable file is written before its write-back starts.
const flushBytes = 4 << 20

// NewBuffer returns a buffer that moves to a temporary file once it would take much of the budget.
func (s *Space) NewBuffer() *Buffer { return &Buffer{space: s} }

// FileBuffer returns a buffer that writes to f, which the caller syncs and closes.
func (s *Space) FileBuffer(f File) *Buffer { return &Buffer{space: s, file: f, durable: true} }

// Len returns the offset just past the last byte written.
func (b *Buffer) Len() int64 { return b.size }

// WriteAt implements io.WriterAt.
func (b *Buffer) WriteAt(p []byte, offset int64) (int, error) {
	end := offset + int64(len(p))
	if b.file == nil && (b.memory == nil || end > int64(len(b.memory.Bytes))) {
		if err := b.grow(end); err != nil {
			return 0, err
		}
	}
	b.size = max(b.size, end)
	if b.file == nil {
		return copy(b.memory.Bytes[offset:], p), nil
	}
	n, err := b.file.WriteAt(p, offset)
	if whole := b.size / flushBytes * flushBytes; b.durable && whole > b.flushed {
		b.file.StartSync(b.flushed, whole-b.flushed)
		b.flushed = whole
	}
	return n, err
}

func (b *Buffer) grow(need int64) (err error) {
	old := b.memory
	if !b.viewed {
		defer old.Free()
	}
	b.viewed = false
	var written []byte
	if old != nil {
		written = old.Bytes[:b.size]
	}
	size := max(4096, 2*need)
	if size >= smallBlock && size > b.space.Room()/4 {
		b.memory = nil
		if b.file, err = b.space.tempFile(); err == nil {
			_, err = b.file.WriteAt(written, 0)
		}
		return err
	}
	if b.memory, err = b.space.alloc(Hot, size); err == nil {
		copy(b.memory.Bytes, written)
	}
	return err
}

// View returns what has been written, which must not be changed. The bytes last
// until the block is freed, and the buffer must not be used after that.
func (b *Buffer) View() ([]byte, *Block, error) {
	if b.file == nil {
		if b.memory == nil {
			return nil, nil, nil
		}
		b.viewed = true
		return b.memory.Bytes[:b.size], b.memory, nil
	}
	mapping, err := b.file.Map(b.size, false)
	if err != nil {
		return nil, nil, err
	}
	view := &Block{Bytes: mapping, space: b.space, mapping: mapping}
	b.space.mu.Lock()
	defer b.space.mu.Unlock()
	b.space.blocks[view] = struct{}{}
	return view.Bytes, view, nil
}

// Close ends the writing of a buffer from NewBuffer, so that its disk space goes when its views are freed.
func (b *Buffer) Close() {
	if b.file != nil {
		b.space.closeFile(b.file)
	}
}
