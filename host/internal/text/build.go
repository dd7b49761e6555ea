package text

import (
	"context"
	"encoding/json"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// The bounds of a run, in words read. A longer one has fewer entries to merge, but misses the cache more.
const minRunTokens, maxRunTokens = 1 << 12, 1 << 23

// gramPadding follows each word, so that every byte of it starts a trigram.
const gramPadding = "  "

type builder struct {
	space   *spill.Space
	threads int
	out     *index.Writer

	mu sync.Mutex
	// views are the blocks that are being read.
	views []*spill.Block
}

// Build writes the index of a dictionary's strings. Its bytes do not depend on the threads or the memory.
func Build(ctx context.Context, d *dict.Dict, space *spill.Space, threads int, out *index.Writer) error {
	b, literals := &builder{space: space, threads: threads, out: out}, literalsOf(d)
	defer b.freeViews()
	lengths, block, err := spill.Make[uint16](space, spill.Rest, int(literals.Hi-literals.Lo))
	if err != nil {
		return err
	}
	defer block.Free()
	entries, buckets, err := b.writeLexicon(ctx, sectionWords, len(lengths), func() readFunc {
		cursor, text := d.Cursor(), []byte(nil)
		return func(literal int, v *inverter) {
			text = normalise(text, term.Lexical(cursor.Key(literals.Lo+index.ID(literal))))
			length := 0
			for rest := text[1:]; len(rest) > 0; length++ {
				var word []byte
				word, rest = nextWord(rest)
				v.add(word)
			}
			lengths[literal] = uint16(min(length, mostLength))
		}
	})
	if err != nil {
		return err
	}
	_, _, err = b.writeLexicon(ctx, sectionGrams, len(buckets)/2-1, func() readFunc {
		var word, text []byte
		return func(bucket int, v *inverter) {
			text = text[:0]
			for rest := varints(entries[buckets[2*bucket]:buckets[2*bucket+2]]); len(rest) > 0; {
				// An unspaced word is only ever sought from its start.
				if word, _ = rest.entry(word, 0); !startsUnspaced(word) {
					text = append(append(text, word...), gramPadding...)
				}
			}
			for i, c := range text {
				if c != ' ' {
					v.add(text[i : i+gramSize])
				}
			}
		}
	})
	if err != nil {
		return err
	}
	m := meta{Unicode: unicodeVersion}
	for _, length := range lengths {
		m.Words += int64(length)
	}
	text, err := json.Marshal(m)
	out.Section(sectionLengths, index.Bytes(lengths))
	out.Section(sectionMeta, text)
	return err
}

// readFunc adds a document's words to an inverter.
type readFunc func(document int, v *inverter)

// writeLexicon inverts documents, with a reader for each stripe of them. What it returns lasts until freeViews.
func (b *builder) writeLexicon(ctx context.Context, name string, documents int, newReader func() readFunc) (entries []byte, buckets []uint64, err error) {
	w := &lexiconWriter{out: b.out, counted: name == sectionWords, entryBuffer: b.space.NewBuffer(), bucketBuffer: b.space.NewBuffer()}
	runs, err := b.invert(ctx, documents, w.counted, newReader)
	if err != nil {
		return nil, nil, err
	}
	b.out.Begin(name + suffixPostings)
	if err := merge(ctx, runs, w); err != nil {
		return nil, nil, err
	}
	if err := w.finish(); err != nil {
		return nil, nil, err
	}
	b.freeViews()
	if entries, err = b.view(w.entryBuffer); err != nil {
		return nil, nil, err
	}
	offsets, err := b.view(w.bucketBuffer)
	b.out.Section(name, entries)
	b.out.Section(name+suffixBuckets, offsets)
	return entries, index.View[uint64](offsets), err
}

// invert returns runs, in the order of their documents. The inverters take half of the memory that is left.
func (b *builder) invert(ctx context.Context, documents int, counted bool, newReader func() readFunc) ([][]byte, error) {
	stripes := min(2*b.threads, documents/256+1)
	inverters := make([]*inverter, min(b.threads, stripes))
	tokens := min(int(b.space.Room()/2/tokenBytes)/len(inverters), 256*documents/stripes, maxRunTokens)
	for i := range inverters {
		v, err := newInverter(b.space, 1<<(bits.Len(uint(max(tokens, minRunTokens)))-1), counted)
		if err != nil {
			return nil, err
		}
		defer v.free()
		inverters[i] = v
	}
	runs := make([][][]byte, stripes)
	err := parallel.For(ctx, len(inverters), stripes, func(worker, stripe int) error {
		v, read := inverters[worker], newReader()
		from, to := parallel.Stripe(documents, stripes, stripe)
		v.begin(from, b.space.NewBuffer())
		for document := from; document < to && v.err == nil; document++ {
			if document%256 == 0 && ctx.Err() != nil {
				return context.Cause(ctx)
			}
			read(document, v)
			v.endDocument()
		}
		if v.writeRun(); v.err != nil {
			return v.err
		}
		written, err := b.view(v.out)
		if err != nil {
			return err
		}
		start := int64(0)
		for _, end := range v.runEnds {
			runs[stripe], start = append(runs[stripe], written[start:end]), end
		}
		return nil
	})
	return slices.Concat(runs...), err
}

func (b *builder) view(buffer *spill.Buffer) ([]byte, error) {
	defer buffer.Close()
	written, block, err := buffer.View()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.views = append(b.views, block)
	return written, err
}

func (b *builder) freeViews() {
	for _, block := range b.views {
		block.Free()
	}
	b.views = nil
}
