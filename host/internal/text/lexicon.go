package text

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"sort"

	"github.com/sprinkledb/sprinkle/index"
)

// A lexicon's other sections are named by adding these to that of its entries.
const (
	suffixBuckets  = ".buckets"
	suffixPostings = ".postings"
)

// bucketWords is how many words are front-coded together.
const bucketWords = 16

var errMalformed = fmt.Errorf("%w: the text index is malformed", index.ErrDamaged)

// lexicon is sorted words, each with a posting list: the documents that have it, and how often.
// For words the documents are literals, and for trigrams they are the buckets of the words.
type lexicon struct {
	entries, postings index.Array[byte]
	// buckets has an offset in entries and one in postings for each bucket, and for the end.
	buckets index.Array[uint64]
}

// list is where a posting list lies, and its number of documents.
type list struct{ from, to, documents int }

func openLexicon(f *index.File, name string) lexicon {
	return lexicon{index.ArrayOf[byte](f, name), index.ArrayOf[byte](f, name+suffixPostings), index.ArrayOf[uint64](f, name+suffixBuckets)}
}

// varints reads numbers from the front of bytes.
type varints []byte

func (v *varints) next() int {
	n, size := binary.Uvarint(*v)
	if size <= 0 {
		panic(errMalformed)
	}
	*v = (*v)[size:]
	return int(n)
}

// bytes reads a length, and then that many bytes.
func (v *varints) bytes() []byte {
	n := v.next()
	taken := (*v)[:n]
	*v = (*v)[n:]
	return taken
}

// entry reads the entry of the word after previous, whose bytes it reuses. Its postings start at an offset.
func (v *varints) entry(previous []byte, offset int) ([]byte, list) {
	word := append(previous[:v.next()], v.bytes()...)
	documents, size := v.next(), v.next()
	return word, list{offset, offset + size, documents}
}

func appendNumbers(dst []byte, numbers ...int) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	return dst
}

func (l *lexicon) bucketCount() int { return l.buckets.Len()/2 - 1 }

// bucket yields the words of a bucket. Each is built in buffer, and lasts until the next.
func (l *lexicon) bucket(b int, buffer *[]byte) iter.Seq2[[]byte, list] {
	return func(yield func([]byte, list) bool) {
		bounds := l.buckets.Slice(2*b, 2*b+3)
		entries, at := varints(l.entries.Slice(int(bounds[0]), int(bounds[2]))), int(bounds[1])
		for len(entries) > 0 {
			var found list
			*buffer, found = entries.entry(*buffer, at)
			if at = found.to; !yield(*buffer, found) {
				return
			}
		}
	}
}

// withPrefix yields, in order, the words that start with prefix.
func (l *lexicon) withPrefix(prefix []byte) iter.Seq2[[]byte, list] {
	return func(yield func([]byte, list) bool) {
		var buffer []byte
		after := sort.Search(l.bucketCount(), func(b int) bool {
			for first := range l.bucket(b, &buffer) {
				return bytes.Compare(first, prefix) > 0
			}
			panic(errMalformed)
		})
		for b := max(after-1, 0); b < l.bucketCount(); b++ {
			for word, list := range l.bucket(b, &buffer) {
				if bytes.Compare(word, prefix) >= 0 && (!bytes.HasPrefix(word, prefix) || !yield(word, list)) {
					return
				}
			}
		}
	}
}

// A posting is a varint: twice the gap from the document before, plus 1 if the word's count follows. Otherwise that is 1.
func appendPosting(dst []byte, gap, count int) []byte {
	if count == 1 {
		return binary.AppendUvarint(dst, uint64(gap)<<1)
	}
	return binary.AppendUvarint(binary.AppendUvarint(dst, uint64(gap)<<1|1), uint64(count))
}

// read yields each document of a list, with the word's count in it.
func (l *lexicon) read(at list) iter.Seq2[uint32, uint32] {
	return func(yield func(document, count uint32) bool) {
		postings, document := varints(l.postings.Slice(at.from, at.to)), uint32(0)
		for len(postings) > 0 {
			code, count := int(postings[0]), 1
			if code < 0x80 {
				postings = postings[1:]
			} else {
				code = postings.next()
			}
			if code&1 != 0 {
				count = postings.next()
			}
			if document += uint32(code >> 1); !yield(document, uint32(count)) {
				return
			}
		}
	}
}
