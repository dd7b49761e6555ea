package text

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// runReader stands in a run, just after the word of an entry.
type runReader struct {
	key   uint64
	word  []byte
	rest  varints
	order int
}

func (r *runReader) advance() {
	r.word = r.rest.bytes()
	r.key = sortKey(r.word)
}

func compareReaders(a, b *runReader) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Or(bytes.Compare(a.word, b.word), a.order-b.order)
}

// merge joins runs, which are in the order of their documents. Where the runs were cut does not show in the result.
func merge(ctx context.Context, runs [][]byte, w *lexiconWriter) error {
	var heap []*runReader
	for i, run := range runs {
		if len(run) > 0 {
			heap = append(heap, &runReader{rest: run, order: i})
			heap[len(heap)-1].advance()
		}
	}
	slices.SortFunc(heap, compareReaders)
	for step := 0; len(heap) > 0 && w.err == nil; step++ {
		if step%4096 == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		r := heap[0]
		if w.addEntry(r.word, &r.rest); len(r.rest) > 0 {
			r.advance()
		} else {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		for at, child := 0, 1; child < len(heap); at, child = child, 2*child+1 {
			if child+1 < len(heap) && compareReaders(heap[child+1], heap[child]) < 0 {
				child++
			}
			if compareReaders(heap[at], heap[child]) < 0 {
				break
			}
			heap[at], heap[child] = heap[child], heap[at]
		}
	}
	return w.err
}

// lexiconWriter streams postings to the store's open section, and keeps the entries and buckets for later ones.
type lexiconWriter struct {
	out     *index.Writer
	counted bool
	// Each of these buffers is followed by the bytes of its namesake below.
	entryBuffer, bucketBuffer  *spill.Buffer
	postings, entries, buckets []byte

	words          int
	word, previous []byte
	// start is the offset of the word's postings.
	start int
	// The last posting is held back, as the next run may go on with its document.
	documents, written, held, count int
	err                             error
}

func (w *lexiconWriter) offset() int { return int(w.out.Offset()) + len(w.postings) }

func (w *lexiconWriter) addEntry(word []byte, entry *varints) {
	if !bytes.Equal(word, w.word) {
		w.endWord()
		w.word = word
	}
	n := entry.next()
	if w.add(entry.next(), entry.next()); n == 1 {
		return
	}
	last, count := entry.next(), entry.next()
	if n > 2 {
		w.release()
		w.written, w.documents = entry.next(), w.documents+n-2
		w.postings = append(w.postings, entry.bytes()...)
	}
	if w.add(last, count); len(w.postings) >= 64<<10 {
		w.flush()
	}
}

func (w *lexiconWriter) add(document, count int) {
	if document != w.held {
		w.release()
	}
	if w.held, w.count = document, w.count+count; !w.counted {
		w.count = 1
	}
}

func (w *lexiconWriter) release() {
	if w.count > 0 {
		w.postings = appendPosting(w.postings, w.held-w.written, w.count)
		w.written, w.count, w.documents = w.held, 0, w.documents+1
	}
}

func (w *lexiconWriter) endWord() {
	if w.release(); w.documents == 0 {
		return
	}
	shared := 0
	if w.words%bucketWords == 0 {
		w.markBucket()
	} else {
		for shared < len(w.previous) && w.previous[shared] == w.word[shared] {
			shared++
		}
	}
	w.entries = append(appendNumbers(w.entries, shared, len(w.word)-shared), w.word[shared:]...)
	w.entries = appendNumbers(w.entries, w.documents, w.offset()-w.start)
	w.words, w.previous, w.start, w.documents, w.written = w.words+1, w.word, w.offset(), 0, 0
	if len(w.entries) >= 64<<10 {
		w.flush()
	}
}

func (w *lexiconWriter) markBucket() {
	w.buckets = binary.LittleEndian.AppendUint64(w.buckets, uint64(w.entryBuffer.Len())+uint64(len(w.entries)))
	w.buckets = binary.LittleEndian.AppendUint64(w.buckets, uint64(w.start))
}

func (w *lexiconWriter) flush() {
	w.err = cmp.Or(w.err, w.out.Append(w.postings), appendTo(w.entryBuffer, w.entries), appendTo(w.bucketBuffer, w.buckets))
	w.postings, w.entries, w.buckets = w.postings[:0], w.entries[:0], w.buckets[:0]
}

func (w *lexiconWriter) finish() error {
	w.endWord()
	w.markBucket()
	w.flush()
	return w.err
}

func appendTo(b *spill.Buffer, p []byte) error {
	_, err := b.WriteAt(p, b.Len())
	return err
}
