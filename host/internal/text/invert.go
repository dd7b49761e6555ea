package text

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// An inverter has room for a distinct word, of wordBytes, for every tokensPerWord words that it reads.
	tokensPerWord, wordBytes = 8, 16
	// tokenBytes is the memory that all this takes for each word read, rounded up.
	tokenBytes = 20
	// batchWords is how many words have their cache misses overlapped.
	batchWords = 256
	// inlineBytes is the longest word that fits in a slot.
	inlineBytes = 12
	// hashed stands in a slot for the tail of a longer word. It is not UTF-8.
	hashed = math.MaxUint32
)

// inverter turns the words of consecutive documents into sorted runs of posting lists. When it is full it
// writes a run, even in the middle of a document.
//
// A run has an entry for each word, of varints: the word's length, its bytes, and its number of documents; the
// first document and its count; if there are two, the last and its count; and if there are three, the one before
// the last, the length of the postings between the first and the last, and those postings.
type inverter struct {
	space   *spill.Space
	counted bool
	seed    uint64
	// slots is a hash table, with a key and a word's number in each pair. Numbers start at 1.
	slots []uint64
	// Word n is arena[ends[n-1]:ends[n]].
	arena []byte
	ends  []uint32
	// tokens has the number of each word read since document first, and 0 after each document.
	tokens []uint32
	first  int

	batch []key
	warm  uint64

	// These serve only to write a run.
	starts, documents []uint32
	rows, spare       radix.Rows
	blocks            []*spill.Block

	out     *spill.Buffer
	runEnds []int64
	err     error
}

// key is a word's bytes, padded with zeros, or else its hash.
type key struct {
	word       []byte
	head       uint64
	tail, slot uint32
}

func allocate[T index.Number](v *inverter, n int) []T {
	if v.err != nil {
		return nil
	}
	var numbers []T
	var block *spill.Block
	numbers, block, v.err = spill.Make[T](v.space, spill.Work, n)
	v.blocks = append(v.blocks, block)
	return numbers[:len(numbers):len(numbers)]
}

// newInverter has room for so many tokens, which is a power of two. Unless counted, every count is 1.
func newInverter(space *spill.Space, tokens int, counted bool) (*inverter, error) {
	v, words := &inverter{space: space, counted: counted, seed: rand.Uint64()}, tokens/tokensPerWord
	v.slots, v.arena, v.ends = allocate[uint64](v, 4*words), allocate[byte](v, wordBytes*words)[:0], allocate[uint32](v, words)
	v.tokens, v.documents, v.starts = allocate[uint32](v, tokens)[:0], allocate[uint32](v, tokens), allocate[uint32](v, words)
	v.rows = radix.Rows{Keys: allocate[uint64](v, words), Values: allocate[uint32](v, words)}
	v.spare = radix.Rows{Keys: allocate[uint64](v, words), Values: allocate[uint32](v, words)}
	if v.err != nil {
		return nil, v.err
	}
	v.ends = v.ends[:1]
	return v, nil
}

func (v *inverter) free() {
	for _, block := range v.blocks {
		block.Free()
	}
}

// begin starts on the documents from first, whose runs go to out.
func (v *inverter) begin(first int, out *spill.Buffer) { v.first, v.out, v.runEnds = first, out, nil }

// add takes a word of the current document. Its bytes must last until endDocument.
func (v *inverter) add(word []byte) {
	k := key{word: word, tail: hashed}
	if n := len(word); n > inlineBytes {
		k.head = xxh3.HashSeed(word, v.seed)
	} else {
		if cap(word) < inlineBytes {
			word = append(make([]byte, 0, inlineBytes), word...)
		}
		word = word[:inlineBytes]
		k.head = binary.LittleEndian.Uint64(word) & (1<<(8*n) - 1)
		k.tail = binary.LittleEndian.Uint32(word[8:]) & (1<<(8*max(n-8, 0)) - 1)
	}
	hi, lo := bits.Mul64(k.head^v.seed, uint64(k.tail)^0x9e3779b97f4a7c15)
	k.slot = uint32(hi^lo>>32) & uint32(len(v.slots)-2)
	if v.batch = append(v.batch, k); len(v.batch) == batchWords {
		v.drain()
	}
}

func (v *inverter) endDocument() {
	v.drain()
	v.tokens = append(v.tokens, 0)
}

// drain numbers the words of the batch, and leaves room for one more token.
func (v *inverter) drain() {
	if len(v.tokens)+len(v.batch) >= cap(v.tokens) {
		v.writeRun()
	}
	slots, warm := v.slots, v.warm
	for i := range v.batch {
		warm += slots[v.batch[i].slot]
	}
	for i := range v.batch {
		k := &v.batch[i]
		at := k.slot
		for slots[at+1] != 0 && (slots[at] != k.head || uint32(slots[at+1]) != k.tail ||
			k.tail == hashed && !bytes.Equal(v.word(uint32(slots[at+1]>>32)), k.word)) {
			at = (at + 2) & uint32(len(slots)-1)
		}
		number := uint32(slots[at+1] >> 32)
		if number == 0 {
			number = v.insert(k, at)
		}
		v.tokens = append(v.tokens, number)
	}
	v.batch, v.warm = v.batch[:0], warm
}

func (v *inverter) insert(k *key, at uint32) uint32 {
	if len(v.ends) == cap(v.ends) || len(v.arena)+len(k.word) > cap(v.arena) {
		v.writeRun()
		if at = k.slot; len(k.word) > cap(v.arena) {
			v.arena = allocate[byte](v, 2*len(k.word))[:0]
		}
	}
	number := uint32(len(v.ends))
	v.arena = append(v.arena, k.word...)
	v.ends = append(v.ends, uint32(len(v.arena)))
	v.slots[at], v.slots[at+1] = k.head, uint64(number)<<32|uint64(k.tail)
	return number
}

func (v *inverter) word(number uint32) []byte { return v.arena[v.ends[number-1]:v.ends[number]] }

// sortKey orders words as far as their first 8 bytes tell.
func sortKey(word []byte) uint64 {
	if cap(word) < 8 {
		word = append(make([]byte, 0, 8), word...)
	}
	return binary.BigEndian.Uint64(word[:8]) &^ (math.MaxUint64 >> (8 * min(len(word), 8)))
}

// sortedWords returns the words' numbers, in the order of their bytes.
func (v *inverter) sortedWords() []uint32 {
	n := len(v.ends) - 1
	rows := v.rows.Slice(0, n)
	for i := range uint32(n) {
		rows.Keys[i], rows.Values[i] = sortKey(v.word(i+1)), i+1
	}
	new(radix.Sorter).Sort(rows, v.spare.Slice(0, n))
	for from, to, fetched := 0, 0, 0; from < n; from = to {
		if from >= fetched {
			fetched = min(from+batchWords, n)
			v.prefetch(rows.Values[from:fetched])
		}
		for to < n && rows.Keys[to] == rows.Keys[from] {
			to++
		}
		if to-from > 1 {
			slices.SortFunc(rows.Values[from:to], func(a, b uint32) int { return bytes.Compare(v.word(a), v.word(b)) })
		}
	}
	return rows.Values
}

// prefetch brings some words into the cache, with the misses overlapped.
func (v *inverter) prefetch(numbers []uint32) {
	warm := v.warm
	for _, number := range numbers {
		warm += uint64(v.arena[v.ends[number-1]]) + uint64(v.starts[number])
	}
	v.warm = warm
}

// writeRun empties the inverter, with a counting sort of the tokens by their words.
func (v *inverter) writeRun() {
	order, starts := v.sortedWords(), v.starts[:len(v.ends)]
	clear(starts)
	for _, number := range v.tokens {
		starts[number]++
	}
	sum := uint32(0)
	for _, number := range order {
		starts[number], sum = sum, sum+starts[number]
	}
	documents, document := v.documents, uint32(v.first)
	for _, number := range v.tokens {
		if number == 0 {
			document++
		} else {
			documents[starts[number]] = document
			starts[number]++
		}
	}
	var entries, middle []byte
	from := uint32(0)
	for i, number := range order {
		if i%batchWords == 0 {
			v.prefetch(order[i:min(i+batchWords, len(order))])
		}
		word := v.word(number)
		entries = append(binary.AppendUvarint(entries, uint64(len(word))), word...)
		entries, middle = v.appendList(entries, middle[:0], documents[from:starts[number]])
		if from = starts[number]; len(entries) >= 64<<10 || i == len(order)-1 {
			if v.err == nil {
				_, v.err = v.out.WriteAt(entries, v.out.Len())
			}
			entries = entries[:0]
		}
	}
	clear(v.slots)
	v.arena, v.ends, v.tokens, v.first, v.runEnds = v.arena[:0], v.ends[:1], v.tokens[:0], int(document), append(v.runEnds, v.out.Len())
}

// appendList appends the rest of an entry, given a document for each time that its word was read. middle is scratch.
func (v *inverter) appendList(dst, middle []byte, documents []uint32) (_, _ []byte) {
	var n, first, firstCount, previous, last, count int
	for i := 0; i < len(documents); n++ {
		if n > 1 {
			middle = appendPosting(middle, last-previous, count)
		}
		previous, last, count = last, int(documents[i]), 1
		for i++; i < len(documents) && documents[i] == documents[i-1]; i++ {
			count++
		}
		if !v.counted {
			count = 1
		}
		if n == 0 {
			first, firstCount = last, count
		}
	}
	if dst = appendNumbers(dst, n, first, firstCount); n > 1 {
		dst = appendNumbers(dst, last, count)
	}
	if n > 2 {
		dst = append(appendNumbers(dst, previous, len(middle)), middle...)
	}
	return dst, middle
}
