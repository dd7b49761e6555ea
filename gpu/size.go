package gpu

// A size is a number that a kernel leaves on the device. Later kernels can read it there,
// and the first wait for any size brings down all that the session has left.
type size struct {
	slot    int
	pending bool
	value   uint64
}

// sizes holds a session's pending sizes, each in its slot of a block.
type sizes struct {
	block   *block
	pending []*size
}

const sizeSlots = 32

// newSize returns a size that the next launch must write, through the arguments returned.
func (s *session) newSize() (*size, []arg) {
	if len(s.sizes.pending) == sizeSlots {
		s.await(s.sizes.pending[0])
	}
	if s.sizes.block == nil {
		s.sizes.block = s.own.scratch(2 * sizeSlots)
	}
	z := &size{slot: len(s.sizes.pending), pending: true}
	s.sizes.pending = append(s.sizes.pending, z)
	return z, []arg{out(s.sizes.block), u32(z.slot)}
}

// await returns a size, which is 0 if the session has failed.
func (s *session) await(z *size) uint64 {
	if z.pending {
		values := make([]uint64, len(s.sizes.pending))
		if s.read(s.sizes.block, 0, bytesOf(values)); s.err != nil {
			clear(values)
		}
		for i, each := range s.sizes.pending {
			each.value, each.pending = values[i], false
		}
		s.sizes.pending = s.sizes.pending[:0]
	}
	return z.value
}

// An extent is a number of elements, up to a batch. It is most, unless it has a size.
// Launches are laid out for most, so they agree whenever the size comes down.
type extent struct {
	most int
	size *size
}

func exactly(n int) extent { return extent{most: n} }

// length waits for an extent, if need be.
func (s *session) length(e extent) int {
	if e.size == nil {
		return e.most
	}
	return int(min(s.await(e.size), uint64(e.most)))
}

// tightened returns e without a size, if that takes no wait.
func (s *session) tightened(e extent) extent {
	if e.size != nil && e.size.pending {
		return e
	}
	return exactly(s.length(e))
}

// unsizedRows is the largest result that is written before its size is known: half a million rows
// on a large card. Room for more, and launches over that room, would cost more than the wait.
func (b *backend) unsizedRows() int { return b.batch / 32 }

// produce has write make a result of up to most elements, whose number is the sum of some counts. write is
// told how much room to allow, and its kernel's last arguments, for the number written.
func (s *session) produce(most int, counts *block, write func(room int, written []arg)) extent {
	if most <= s.unsizedRows() {
		z, written := s.newSize()
		write(most, written)
		return extent{most, z}
	}
	n := s.length(extent{most, s.sum(counts)})
	if n > 0 {
		write(n, unwritten())
	}
	return exactly(n)
}

// unwritten stands for a size that nobody needs.
func unwritten() []arg { return []arg{out(nil), u32(0)} }
