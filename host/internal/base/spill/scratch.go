package spill

import (
	"sync"
	"unsafe"

	"github.com/sprinkledb/sprinkle/index"
)

// Scratch is a Work block that one goroutine uses over and over. The zero value is ready.
type Scratch struct{ block *Block }

// Borrow returns n numbers with any values. They last until the scratch is next used.
func Borrow[T index.Number](space *Space, s *Scratch, n int) (_ []T, err error) {
	size := int64(n) * int64(unsafe.Sizeof(T(0)))
	if s.block == nil || size > int64(len(s.block.Bytes)) {
		s.Free()
		if s.block, err = space.alloc(Work, size+size/8); err != nil {
			return nil, err
		}
	}
	return index.View[T](s.block.Bytes[:size]), nil
}

// Free gives the memory back, and leaves the scratch ready.
func (s *Scratch) Free() {
	s.block.Free()
	s.block = nil
}

// Pile hands out Rest memory that is all freed at once. It cuts short lists from
// larger blocks, so that they too count against the budget. It is safe for concurrent use.
type Pile struct {
	Space *Space

	mu     sync.Mutex
	blocks []*Block
	rest   []uint64
	slab   int
}

// Words returns n zeroed words.
func (p *Pile) Words(n int) ([]uint64, error) {
	const maxSlab = 1 << 20
	p.mu.Lock()
	defer p.mu.Unlock()
	if n > len(p.rest) {
		size := n
		if n <= maxSlab/8 {
			p.slab = min(max(2*p.slab, 2*n, 512), maxSlab)
			size = p.slab
		}
		words, block, err := Make[uint64](p.Space, Rest, size)
		if err != nil {
			return nil, err
		}
		if p.blocks = append(p.blocks, block); size == n {
			return words, nil
		}
		p.rest = words
	}
	words := p.rest[:n:n]
	p.rest = p.rest[n:]
	return words, nil
}

// Free frees all that Words has returned.
func (p *Pile) Free() {
	for _, block := range p.blocks {
		block.Free()
	}
	p.blocks, p.rest = nil, nil
}
