package index

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// BlockSize is how many bytes of a section share a checksum. It bounds what a look-up pays to verify what it reads.
const BlockSize = 1 << blockShift

const blockShift = 12

func blocksIn(bytes uint64) uint64 { return (bytes + BlockSize - 1) >> blockShift }

func blockSum(block []byte) uint32 { return uint32(xxh3.Hash(block)) }

// blocks knows which blocks of a section have been verified. Its methods panic with
// ErrDamaged, for Guard. Two readers may verify one block at once, which does no harm.
type blocks struct {
	section string
	// data includes the padding.
	data []byte
	// sums are not verified themselves: a damaged one fails its block.
	sums     []uint32
	verified []atomic.Uint64
	audit    *Audit
	// filler is nil for a section. With one, to verify a block is to fill it.
	filler *filler
}

func (b *blocks) has(block uint64) bool { return b.verified[block>>6].Load()>>(block&63)&1 != 0 }

// check compares a block with its checksum, whether or not that was done before.
func (b *blocks) check(block uint64) error {
	from := block << blockShift
	if blockSum(b.data[from:min(from+BlockSize, uint64(len(b.data)))]) != b.sums[block] {
		return damaged("section %q fails its checksum, in the block at its byte %d", b.section, from)
	}
	b.verified[block>>6].Or(1 << (block & 63))
	return nil
}

func (b *blocks) verify(block uint64) {
	if b.filler != nil {
		b.fill(block)
	} else if b.audit.passed.Load() {
		b.verified[block>>6].Store(^uint64(0))
	} else if err := b.check(block); err != nil {
		b.audit.Fail(err)
		panic(err)
	}
}

// extent is the blocks from lo up to hi.
type extent struct{ lo, hi uint64 }

// unverified returns the marks of the unverified blocks of e among the 64 that start at a multiple of 64.
func (b *blocks) unverified(e extent, first uint64) uint64 {
	marks := ^b.verified[first>>6].Load()
	if first < e.lo {
		marks &= ^uint64(0) << (e.lo & 63)
	}
	if e.hi < first+64 {
		marks &= 1<<(e.hi&63) - 1
	}
	return marks
}

func (b *blocks) verifyAll(e extent) {
	if b.filler != nil && e.hi >= e.lo+bulkBlocks {
		b.filler.bulk.Do(func() {
			wantHugePages(b.data)
			b.filler.debt.add(int64(len(b.data)) / 2) // they come whole, whatever is filled of them
		})
	}
	for first := e.lo &^ 63; first < e.hi; first += 64 {
		for marks := b.unverified(e, first); marks != 0; marks &= marks - 1 {
			b.verify(first + uint64(bits.TrailingZeros64(marks)))
		}
	}
}

// verifyWithin verifies e if that takes at most limit checksums, and reports whether it has.
func (b *blocks) verifyWithin(e extent, limit int) bool {
	if (e.hi-e.lo)/64 > uint64(limit) {
		return false
	}
	missing := 0
	for first := e.lo &^ 63; first < e.hi && missing <= limit; first += 64 {
		missing += bits.OnesCount64(b.unverified(e, first))
	}
	if 0 < missing && missing <= limit {
		b.verifyAll(e)
	}
	return missing <= limit
}

// blockAt returns the block that holds an address in the section.
func (b *blocks) blockAt(p unsafe.Pointer) uint64 {
	return uint64(uintptr(p)-uintptr(unsafe.Pointer(unsafe.SliceData(b.data)))) >> blockShift
}

// offsetOf returns the byte of the section at which a number lies.
func (b *blocks) offsetOf(p *uint32) uintptr {
	return uintptr(unsafe.Pointer(p)) - uintptr(unsafe.Pointer(unsafe.SliceData(b.data)))
}

// extentOf returns the blocks that hold some numbers of the section.
func extentOf[T Number](b *blocks, items []T) extent {
	if len(items) == 0 {
		return extent{}
	}
	return extent{b.blockAt(unsafe.Pointer(&items[0])), b.blockAt(unsafe.Pointer(&items[len(items)-1])) + 1}
}

// load returns a number of the section once it is verified. Numbers are aligned, so none lies in two blocks.
func load[T Number](b *blocks, item *T) T {
	if block := b.blockAt(unsafe.Pointer(item)); !b.has(block) {
		b.verify(block)
	}
	return *item
}

// loadAll returns numbers of the section once they are verified.
func loadAll[T Number](b *blocks, items []T) []T {
	if e := extentOf(b, items); e.hi != e.lo+1 || !b.has(e.lo) {
		b.verifyAll(e)
	}
	return items
}

// IsVerified reports whether a block of the section has been verified.
func (s Section) IsVerified(block int) bool { return s.blocks != nil && s.blocks.has(uint64(block)) }
