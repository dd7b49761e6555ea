package decompress

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"
	"sync"
)

const (
	blockSize   = 900_000
	longestCode = 20
	// tableBits is the length of the codes that one look-up decodes.
	tableBits = 10
	groupSize = 50
)

var (
	errChecksum = errors.New("a checksum is wrong")
	errBlock    = errors.New("a block makes no sense")
)

// bitReader reads from the top bit down, and gives zeros past the end.
type bitReader struct {
	data []byte
	at   uint
}

func (s *segment) bits() bitReader { return bitReader{s.data, uint(s.from)} }

// peek returns at least 56 bits, at the top of a word.
func (r *bitReader) peek() uint64 {
	if i := r.at >> 3; i+8 <= uint(len(r.data)) {
		return binary.BigEndian.Uint64(r.data[i:]) << (r.at & 7)
	}
	return r.peekAtEnd()
}

func (r *bitReader) peekAtEnd() uint64 {
	var tail [8]byte
	copy(tail[:], r.data[min(r.at>>3, uint(len(r.data))):])
	return binary.BigEndian.Uint64(tail[:]) << (r.at & 7)
}

func (r *bitReader) read(n uint) int {
	word := r.peek()
	r.at += n
	return int(word >> (64 - n))
}

// code is a canonical Huffman code.
type code struct {
	// table has a symbol and, in its low 5 bits, the length of its code. It is 0 for a longer code.
	table [1 << tableBits]uint16
	// The codes of each length are those from first up to limit, and their symbols start at base.
	first, limit, base [longestCode + 1]int
	symbols            [258]uint16
}

func (c *code) build(lengths []uint8) {
	clear(c.table[:])
	next, n := 0, 0
	for length := 1; length <= longestCode; length++ {
		c.first[length], c.base[length] = next, n
		for symbol, own := range lengths {
			if int(own) != length {
				continue
			}
			if length <= tableBits && next < 1<<length {
				for i := next << (tableBits - length); i < (next+1)<<(tableBits-length); i++ {
					c.table[i] = uint16(symbol<<5 | length)
				}
			}
			c.symbols[n], n, next = uint16(symbol), n+1, next+1
		}
		c.limit[length], next = next, 2*next
	}
}

// long is the table's entry for a code that it is too short for, or 0 if there is no such code.
func (c *code) long(word uint64) uint16 {
	for length := tableBits + 1; length <= longestCode; length++ {
		if n := int(word >> (64 - length)); n >= c.first[length] && n < c.limit[length] {
			return c.symbols[c.base[length]+n-c.first[length]]<<5 | uint16(length)
		}
	}
	return 0
}

// blockDecoder is the memory for decoding one block at a time.
type blockDecoder struct {
	codes     [6]code
	selectors []uint8
	// order is the move-to-front list, of which used bytes occur.
	order  [256]byte
	used   int
	counts [256]uint32
	text   [blockSize]byte
	links  [1 << 20]uint32
	walked [lanes][]byte
}

var blockDecoders = sync.Pool{New: func() any { return new(blockDecoder) }}

// decode appends the text of the block that is all of s. If it runs past the end, the error is io.ErrUnexpectedEOF.
func (s *segment) decode(dst []byte) ([]byte, error) {
	d := blockDecoders.Get().(*blockDecoder)
	defer blockDecoders.Put(d)
	in := s.bits()
	sum, randomised, origin := in.read(32), in.read(1), in.read(24)
	n, ok := 0, d.readCodes(&in)
	if ok {
		n, ok = d.readSymbols(&in)
	}
	switch {
	case int(in.at) > s.to || s.last && ok && s.to-int(in.at) < 80:
		return dst, io.ErrUnexpectedEOF
	case !ok || int(in.at) < s.to || origin >= n:
		return dst, errBlock
	case randomised != 0:
		return dst, errors.New("it has a randomised block, of a bzip2 from before 1999")
	}
	d.unsort(n, uint32(origin))
	if dst = expandRuns(dst, d.text[:n]); checksum(dst) != uint32(sum) {
		return dst, errChecksum
	}
	return dst, nil
}

func (d *blockDecoder) readCodes(in *bitReader) bool {
	d.used = 0
	for high, rows := 0, in.read(16); high < 16; high++ {
		if rows<<high&0x8000 == 0 {
			continue
		}
		for low, row := 0, in.read(16); low < 16; low++ {
			if row<<low&0x8000 != 0 {
				d.order[d.used], d.used = byte(high<<4|low), d.used+1
			}
		}
	}
	codes, groups := in.read(3), in.read(15)
	if d.used == 0 || codes < 2 || codes > len(d.codes) {
		return false
	}
	recent := [...]uint8{0, 1, 2, 3, 4, 5}
	for d.selectors = d.selectors[:0]; len(d.selectors) < groups; {
		i := bits.LeadingZeros64(^in.peek())
		if i >= codes {
			return false
		}
		chosen := recent[i]
		copy(recent[1:], recent[:i])
		recent[0], d.selectors, in.at = chosen, append(d.selectors, chosen), in.at+uint(i)+1
	}
	var lengths [258]uint8
	for c := range codes {
		length := in.read(5)
		for symbol := range d.used + 2 {
			for length >= 1 && length <= longestCode && in.read(1) != 0 {
				length += 1 - 2*in.read(1)
			}
			if length < 1 || length > longestCode {
				return false
			}
			lengths[symbol] = uint8(length)
		}
		d.codes[c].build(lengths[:d.used+2])
	}
	return true
}

// readSymbols undoes the Huffman codes, the runs of zeros and the move to front, and returns the length of the text.
func (d *blockDecoder) readSymbols(in *bitReader) (n int, ok bool) {
	clear(d.counts[:])
	run, weight := 0, 1
	for _, selector := range d.selectors {
		c := &d.codes[selector]
		for range groupSize {
			word := in.peek()
			entry := c.table[word>>(64-tableBits)]
			if entry == 0 {
				if entry = c.long(word); entry == 0 {
					in.at += longestCode
					return 0, false
				}
			}
			in.at += uint(entry & 31)
			symbol := int(entry >> 5)
			if symbol < 2 {
				if run, weight = run+weight<<symbol, 2*weight; run > blockSize {
					return 0, false
				}
				continue
			}
			if n+run > blockSize {
				return 0, false
			}
			if run > 0 {
				fill(d.text[n:], run, d.order[0])
				d.counts[d.order[0]] += uint32(run)
				n += run
			}
			if symbol > d.used {
				return n, true
			}
			b := d.order[byte(symbol-1)]
			if symbol <= 8 {
				front, moved := binary.LittleEndian.Uint64(d.order[:]), ^uint64(0)>>(64-8*symbol)
				binary.LittleEndian.PutUint64(d.order[:], front&^moved|front<<8&moved)
			} else {
				copy(d.order[1:], d.order[:symbol-1])
			}
			d.order[0], run, weight = b, 1, 1 // it starts the next run
		}
	}
	return 0, false
}

// fill sets the first n bytes of text, and perhaps a few after them.
func fill(text []byte, n int, b byte) {
	i := 0
	for word := uint64(b) * 0x0101010101010101; i < n && i+8 <= len(text); i += 8 {
		binary.LittleEndian.PutUint64(text[i:], word)
	}
	for ; i < n; i++ {
		text[i] = b
	}
}

const (
	// Each step of the inverse transform waits for memory, so lanes of them are taken at once, from starts that lie stride apart.
	lanes, stride = 8, 2048
	isStart       = 1 << 31
)

// stretch is the text from one start to the next.
type stretch struct{ lane, from, to, next int }

// unsort undoes the Burrows-Wheeler transform of the text.
func (d *blockDecoder) unsort(n int, origin uint32) {
	var total uint32
	for b, count := range d.counts {
		d.counts[b], total = total, total+count
	}
	const within = uint32(len(d.links) - 1)
	for i := 0; i < n; {
		b, at := d.text[i], d.counts[d.text[i]]
		for ; i < n && d.text[i] == b; i, at = i+1, at+1 {
			d.links[at&within] = uint32(i)<<8 | uint32(b)
		}
		d.counts[b] = at
	}
	first := origin % stride
	var stretches [blockSize/stride + 1]stretch
	for at := first; at < uint32(n); at += stride {
		d.links[at] |= isStart
	}
	idle := uint32(n)
	d.links[idle] = idle << 8
	var at [lanes]uint32
	var own [lanes]*stretch
	for step, unwalked, busy := 0, first, 1; busy > 0; {
		// One careful step, in which a lane that has come to a start takes another.
		busy = 0
		for lane := range at {
			if s := own[lane]; s == nil || d.links[at[lane]]&isStart != 0 {
				if s != nil {
					s.to, s.next = step, int(at[lane]/stride)
				}
				if own[lane], at[lane] = nil, idle; unwalked < uint32(n) {
					own[lane], at[lane] = &stretches[unwalked/stride], unwalked
					own[lane].lane, own[lane].from, unwalked = lane, step, unwalked+stride
				}
			}
			if own[lane] != nil {
				busy++
			}
			d.walked[lane] = slices.Grow(d.walked[lane][:step], stride)[:step+stride]
			link := d.links[at[lane]]
			d.walked[lane][step], at[lane] = byte(link), link>>8&within
		}
		step++
		for end := step + stride - 1; step < end && busy > 0; step++ {
			var next [lanes]uint32
			var any uint32
			for lane := range next {
				next[lane] = d.links[at[lane]&within]
				any |= next[lane]
			}
			if any&isStart != 0 {
				break
			}
			for lane, link := range next {
				d.walked[lane][step], at[lane] = byte(link), link>>8
			}
		}
	}
	for s, done := &stretches[origin/stride], 0; done < n; s = &stretches[s.next] {
		done += copy(d.text[done:n], d.walked[s.lane][s.from:s.to])
	}
}

// expandRuns appends text, in which a count follows any four equal bytes.
func expandRuns(dst, text []byte) []byte {
	from := 0
	// Of any four equal bytes, two lie at one of every third place and the next.
	for i := 2; i+1 < len(text); i += 3 {
		if text[i] != text[i+1] {
			continue
		}
		start := i
		for start > max(from, i-2) && text[start-1] == text[i] {
			start--
		}
		if start+4 >= len(text) || text[start+2] != text[i] || text[start+3] != text[i] {
			continue
		}
		dst = append(dst, text[from:start+4]...)
		for range text[start+4] {
			dst = append(dst, text[i])
		}
		from = start + 5
		i = from - 1
	}
	return append(dst, text[from:]...)
}

// checksum is bzip2's CRC. That is the usual one, which the CPU has instructions for, with the bits of each byte reversed.
func checksum(text []byte) (sum uint32) {
	var reversed [4096]byte
	for chunk := range slices.Chunk(text, len(reversed)) {
		copy(reversed[:], chunk)
		for i := 0; i < len(chunk); i += 8 {
			binary.BigEndian.PutUint64(reversed[i:], bits.Reverse64(binary.LittleEndian.Uint64(reversed[i:])))
		}
		sum = crc32.Update(sum, crc32.IEEETable, reversed[:len(chunk)])
	}
	return bits.Reverse32(sum)
}
