// Package spill is an engine part: the memory and the temporary files of a load, and those of a query.
// Large blocks live outside Go's heap, so they go back to the system the moment
// they are freed, and past a budget they are mapped files.
package spill

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"unsafe"

	"github.com/edsrzf/mmap-go"

	"github.com/sprinkledb/sprinkle/index"
)

// FilePrefix starts the name of every temporary file.
const FilePrefix = "sprinkle-spill-"

const (
	// smallBlock is the size below which a block comes from Go's heap, budget or not.
	smallBlock = 128 << 10
	hugePage   = 2 << 20
)

// Space hands out zeroed blocks of memory. It is safe for concurrent use.
type Space struct {
	fs     FS
	dir    string
	budget int64

	mu     sync.Mutex
	used   int64
	blocks map[*Block]struct{}
	files  map[File]struct{}
	// leftovers are the files that could not be removed while they were open.
	leftovers []string
}

// NewSpace returns a space that holds about budget bytes in memory, and the rest in files in dir.
func NewSpace(fs FS, dir string, budget int64) *Space {
	return &Space{fs: fs, dir: dir, budget: budget, blocks: map[*Block]struct{}{}, files: map[File]struct{}{}}
}

// Budget returns the bytes that the space may hold in memory.
func (s *Space) Budget() int64 { return s.budget }

// Dir returns the folder of the space's files.
func (s *Space) Dir() string { return s.dir }

// Room returns the part of the budget that is not in use.
func (s *Space) Room() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return max(s.budget-s.used, 0)
}

// Block is memory, aligned for any number. A nil Block is empty.
type Block struct {
	Bytes   []byte
	space   *Space
	mapping mmap.MMap
	charge  int64
}

// Use says where a block may be put.
type Use int

const (
	// Hot blocks are always in memory. Their users size them by the budget.
	Hot Use = iota
	// Work blocks are in memory while the budget lasts.
	Work
	// Rest blocks outlive the step that fills them, so they leave half of the budget for later steps.
	Rest
)

// Make returns n zeroed numbers, and the block to free them by.
func Make[T index.Number](s *Space, use Use, n int) ([]T, *Block, error) {
	block, err := s.alloc(use, int64(n)*int64(unsafe.Sizeof(T(0))))
	if err != nil {
		return nil, nil, err
	}
	return index.View[T](block.Bytes), block, nil
}

func (s *Space) alloc(use Use, size int64) (*Block, error) {
	b := &Block{space: s}
	s.mu.Lock()
	if use == Hot || size < smallBlock || s.used+size <= s.budget/int64(use) {
		b.charge = size
	}
	s.used += b.charge
	s.blocks[b] = struct{}{}
	s.mu.Unlock()
	var err error
	switch {
	case size < smallBlock, heapOnly && b.charge > 0:
		b.Bytes = index.Bytes(make([]uint64, (size+7)/8))[:size]
		return b, nil
	case b.charge > 0:
		b.mapping, err = anonymous(size)
	default:
		b.mapping, err = s.mappedFile(size)
	}
	if err != nil {
		b.Free()
		return nil, err
	}
	b.Bytes = b.mapping[:size:size]
	return b, nil
}

func anonymous(size int64) (mmap.MMap, error) {
	length := size
	if size >= hugePage { // Linux aligns a mapping to huge pages only if its length is a multiple
		length = (size + hugePage - 1) / hugePage * hugePage
	}
	mapping, err := mmap.MapRegion(nil, int(length), mmap.COPY, mmap.ANON, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot get %d bytes of memory; set a lower memory budget: %w", size, err)
	}
	if size >= hugePage {
		preferHugePages(mapping[:size/hugePage*hugePage])
	}
	return mapping, nil
}

func (s *Space) mappedFile(size int64) (mmap.MMap, error) {
	f, err := s.tempFile()
	if err != nil {
		return nil, err
	}
	defer s.closeFile(f)
	if err := f.Reserve(size); err != nil {
		return nil, err
	}
	return f.Map(size, true)
}

// tempFile makes a file that has no name, where the system allows, so that a kill leaves nothing.
func (s *Space) tempFile() (File, error) {
	path := filepath.Join(s.dir, FilePrefix+rand.Text())
	f, err := s.fs.Create(path)
	if err != nil {
		return nil, err
	}
	stays := os.Remove(path) != nil
	s.mu.Lock()
	defer s.mu.Unlock()
	s.files[f] = struct{}{}
	if stays {
		s.leftovers = append(s.leftovers, path)
	}
	return f, nil
}

func (s *Space) closeFile(f File) {
	s.mu.Lock()
	delete(s.files, f)
	s.mu.Unlock()
	_ = f.Close() // nothing will read it through the descriptor again
}

// Free gives the block back. Freeing it again does nothing.
func (b *Block) Free() {
	if b == nil {
		return
	}
	s := b.space
	s.mu.Lock()
	_, live := s.blocks[b]
	delete(s.blocks, b)
	if live {
		s.used -= b.charge
	}
	s.mu.Unlock()
	if b.Bytes = nil; live && b.mapping != nil {
		_ = b.mapping.Unmap() // it fails only on a range that is not mapped
	}
}

// FreeExcept frees every block but one, which may be nil, and closes the files.
func (s *Space) FreeExcept(kept *Block) {
	for b := range s.blocks {
		if b != kept {
			b.Free()
		}
	}
	for f := range s.files {
		s.closeFile(f)
	}
}

// Close frees everything. Nothing may be using the space.
func (s *Space) Close() error {
	s.FreeExcept(nil)
	for _, path := range s.leftovers {
		_ = os.Remove(path) // the next load clears what stays
	}
	return nil
}
