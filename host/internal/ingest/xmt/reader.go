package xmt

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

// Reader reads a dataset as N-Triples, so that its terms are checked as any others are. Line n is triple n.
type Reader struct {
	name  string
	order binary.ByteOrder
	// terms is sorted by number.
	terms []entry

	// mu keeps Close from unmapping under a Read that a failed load has left running.
	mu             sync.Mutex
	files          [3]*load.Mapping
	triples, words []byte
	line, unread   []byte
}

type entry struct{ number, offset uint64 }

// NewReader opens a dataset. It holds 16 bytes for each term.
func NewReader(name string) (_ *Reader, err error) {
	r := &Reader{name: name, order: binary.LittleEndian}
	for i, ending := range [...]string{Triples, Words, Numbers} {
		if r.files[i], err = load.Map(name + ending); err != nil {
			r.Close()
			return nil, err
		}
	}
	r.triples, r.words = r.files[0].MMap, r.files[1].MMap
	if err := r.readTerms(r.files[2].MMap); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Reader) readTerms(numbers []byte) error {
	if len(r.triples)%24 != 0 {
		return fmt.Errorf("%s%s: it ends inside a triple", r.name, Triples)
	}
	if count := bytes.Count(r.words, []byte{0}); 8*count != len(numbers) || len(r.words) > 0 && r.words[len(r.words)-1] != 0 {
		return fmt.Errorf("%s%s: its %d bytes do not number the terms of %s%s, which has %d whole ones", r.name, Numbers, len(numbers), r.name, Words, count)
	}
	// The Cray XMT is big-endian. Numbers count up from 1, so the right order gives the smaller.
	if len(numbers) > 0 && binary.BigEndian.Uint64(numbers) < binary.LittleEndian.Uint64(numbers) {
		r.order = binary.BigEndian
	}
	r.terms = make([]entry, len(numbers)/8)
	for i, at := 0, 0; i < len(r.terms); i++ {
		word := r.word(uint64(at))
		if len(word) == 0 || bytes.ContainsAny(word, "\r\n") {
			return fmt.Errorf("%s%s: term %d is empty or holds a line end", r.name, Words, i+1)
		}
		r.terms[i], at = entry{r.order.Uint64(numbers[8*i:]), uint64(at)}, at+len(word)+1
	}
	slices.SortFunc(r.terms, func(a, b entry) int { return cmp.Compare(a.number, b.number) })
	for i := 1; i < len(r.terms); i++ {
		if r.terms[i].number == r.terms[i-1].number {
			return fmt.Errorf("%s%s: two terms have the number %d", r.name, Numbers, r.terms[i].number)
		}
	}
	return nil
}

func (r *Reader) word(offset uint64) []byte {
	rest := r.words[offset:]
	return rest[:bytes.IndexByte(rest, 0)]
}

func (r *Reader) find(number uint64) (int, bool) {
	if i := number - 1; i < uint64(len(r.terms)) && r.terms[i].number == number {
		return int(i), true
	}
	return slices.BinarySearchFunc(r.terms, number, func(e entry, n uint64) int { return cmp.Compare(e.number, n) })
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (n int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	err = index.Guard(func() error {
		for n < len(p) {
			if len(r.unread) == 0 {
				if err := r.nextLine(); err != nil {
					return err
				}
			}
			copied := copy(p[n:], r.unread)
			n, r.unread = n+copied, r.unread[copied:]
		}
		return nil
	})
	return n, err
}

func (r *Reader) nextLine() error {
	if len(r.triples) == 0 {
		return io.EOF
	}
	r.line = r.line[:0]
	for at := 0; at < 24; at += 8 {
		number := r.order.Uint64(r.triples[at:])
		i, ok := r.find(number)
		if !ok {
			return fmt.Errorf("triple %d has the number %d, which is not in %s%s", (len(r.files[0].MMap)-len(r.triples))/24+1, number, r.name, Numbers)
		}
		r.line = append(append(r.line, r.word(r.terms[i].offset)...), ' ')
	}
	r.line = append(r.line, ".\n"...)
	r.unread, r.triples = r.line, r.triples[24:]
	return nil
}

// Close unmaps the files.
func (r *Reader) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range r.files {
		if f != nil {
			_ = f.Close()
		}
	}
	r.triples = nil
}
