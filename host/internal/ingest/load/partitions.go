package load

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// ErrTooManyEdges is wrapped by the error for a predicate with more statements than a partition holds.
var ErrTooManyEdges = errors.New("too many statements with one predicate")

// bytesPerEdge is about the most working memory that a partition takes, with its encoded form waiting to be written.
const bytesPerEdge = 48

// content is what goes into one predicate's partition.
type content struct {
	predicate index.ID
	asserted  radix.Rows
	inferred  []uint64
}

func (b *Builder) contents() (contents []content) {
	for i, p := range b.asserted.predicates {
		contents = append(contents, content{p, b.asserted.list(i), b.inferred[p]})
	}
	for p, pairs := range b.inferred {
		if _, ok := slices.BinarySearch(b.asserted.predicates, p); !ok && len(pairs) > 0 {
			contents = append(contents, content{predicate: p, inferred: pairs})
		}
	}
	slices.SortFunc(contents, func(x, y content) int { return int(x.predicate) - int(y.predicate) })
	return contents
}

// writePartitions writes the predicates and their CSR, in sections whose names have a prefix,
// and counts the triples into meta.
// Partitions go in order of falling size, so that those built side by side finish together.
func (b *Builder) writePartitions(ctx context.Context, out *index.Writer, prefix string, contents []content, meta *Meta) error {
	predicates, sizes := make([]index.ID, len(contents)), make([]int, len(contents))
	for i, c := range contents {
		if predicates[i], sizes[i] = c.predicate, len(c.asserted.Keys)+len(c.inferred); sizes[i] > b.MaxEdges {
			return fmt.Errorf("%w: %s has %d, and the limit is %d", ErrTooManyEdges, term.Decode(b.dict.AppendKey(nil, c.predicate)), sizes[i], b.MaxEdges)
		}
	}
	out.Section(prefix+index.SectionPredicates, index.Bytes(predicates))
	out.Begin(prefix + index.SectionCSR)
	records := make([]byte, len(contents)*index.RecordSize)
	order, total := largestFirst(sizes)
	for done := 0; len(order) > 0; {
		// A wave is as many partitions at a time as the budget has room for.
		largest := sizes[order[0]]
		workers := min(max(int(b.Space.Room())/(bytesPerEdge*largest), 1), b.Threads)
		wave := order
		if n := slices.IndexFunc(order, func(i int) bool { return sizes[i] < largest*3/4 }); n > 0 && workers < b.Threads {
			wave = order[:n]
		}
		order = order[len(wave):]
		buffers, encoded := make([]sortBuffers, workers), make([]spill.Scratch, parallel.Window(workers))
		err := parallel.Ordered(ctx, workers, len(wave), func(worker, n int) (func() error, error) {
			i := wave[n]
			threads := max(b.Threads/workers, (b.Threads*sizes[i]+total-1)/total)
			if sizes[i] > max(total/(2*b.Threads), 1<<16) {
				threads = b.Threads // the other workers would soon be waiting for it to be written
			}
			lists, err := b.lists(ctx, &buffers[worker], contents[i], threads)
			if err != nil {
				return nil, err
			}
			record, data, err := b.encode(ctx, &lists, &encoded[n%len(encoded)], threads)
			return func() error {
				record.Offset = out.Offset()
				record.Put(records[i*index.RecordSize:])
				meta.Triples, meta.Inferred = meta.Triples+int64(len(lists.Pairs[0])), meta.Inferred+int64(lists.InferredCount)
				if done += sizes[i]; prefix == "" {
					b.Progress(int64(done), int64(total))
				}
				return out.Append(data)
			}, err
		})
		if err != nil {
			return err
		}
		for i := range buffers {
			buffers[i].free()
		}
		freeAll(encoded)
	}
	out.Section(prefix+index.SectionPartitions, records)
	return nil
}

func (b *Builder) encode(ctx context.Context, lists *index.Lists, scratch *spill.Scratch, threads int) (record index.Record, data []byte, err error) {
	spread := func(n int, task func(i int)) error {
		return parallel.For(ctx, threads, n, func(_, i int) error {
			task(i)
			return nil
		})
	}
	if record, err = lists.Measure(spread); err != nil {
		return record, nil, err
	}
	if data, err = spill.Borrow[byte](b.Space, scratch, int(record.Size())); err == nil {
		err = lists.Encode(spread, &record, data)
	}
	return record, data, err
}

// sortBuffers is one worker's memory for the lists of a partition.
type sortBuffers struct {
	lists           [4]spill.Scratch
	inferred, spare spill.Scratch
}

func (w *sortBuffers) free() {
	freeAll(w.lists[:])
	w.inferred.Free()
	w.spare.Free()
}

func (b *Builder) lists(ctx context.Context, w *sortBuffers, c content, threads int) (l index.Lists, err error) {
	if !slices.ContainsFunc(c.asserted.Values, func(graph index.ID) bool { return graph != 0 }) {
		c.asserted.Values = nil
	}
	if l.Pairs[0] = c.asserted.Keys; len(c.inferred) > 0 || c.asserted.Values != nil {
		n := len(c.asserted.Keys) + len(c.inferred)
		var errs [3]error
		l.Pairs[0], errs[0] = spill.Borrow[uint64](b.Space, &w.lists[0], n)
		l.Pairs[2], errs[1] = spill.Borrow[uint64](b.Space, &w.lists[2], len(c.asserted.Values))
		l.Inferred, errs[2] = spill.Borrow[uint64](b.Space, &w.inferred, (n+63)/64)
		if err := errors.Join(errs[:]...); err != nil {
			return l, err
		}
		c.interleave(&l)
	}
	for i := 0; i < len(l.Pairs) && err == nil; i += 2 {
		l.Pairs[i+1], err = b.reverse(ctx, l.Pairs[i], &w.lists[i+1], &w.spare, threads)
	}
	return l, err
}

// interleave numbers the asserted and inferred pairs as edges, into lists that have room for them all.
func (c content) interleave(l *index.Lists) {
	edges, members, n := l.Pairs[0], l.Pairs[2][:0], 0
	pairs, graphs, inferred := c.asserted.Keys, c.asserted.Values, c.inferred
	clear(l.Inferred)
	for i := 0; i < len(pairs) || len(inferred) > 0; n++ {
		if i == len(pairs) || len(inferred) > 0 && inferred[0] < pairs[i] {
			edges[n], inferred = inferred[0], inferred[1:]
			l.Inferred[n>>6] |= 1 << (n & 63)
			continue
		}
		edges[n] = pairs[i]
		if graphs == nil || graphs[i] == 0 && (i+1 == len(pairs) || pairs[i+1] != pairs[i]) {
			i++
			continue
		}
		for ; i < len(pairs) && pairs[i] == edges[n]; i++ {
			members = append(members, index.Pair(uint32(n), graphs[i]))
		}
	}
	l.Pairs[0], l.Pairs[2], l.InferredCount = edges[:n], members, len(c.inferred)
}

// reverse returns sorted pairs with their halves swapped, sorted again, in the memory of result.
// A list too long for the budget is sorted in runs, which are then merged.
func (b *Builder) reverse(ctx context.Context, pairs []uint64, result, spare *spill.Scratch, threads int) ([]uint64, error) {
	if len(pairs) == 0 {
		return nil, nil
	}
	swapped, err := spill.Borrow[uint64](b.Space, result, len(pairs))
	if err != nil {
		return nil, err
	}
	var runs []list
	runRows := max(int(b.Space.Budget()/64), sliceRows)
	for at := 0; at < len(pairs); at += runRows {
		rows := radix.Rows{Keys: swapped[at:min(at+runRows, len(pairs))]}
		for i := range rows.Keys {
			rows.Keys[i] = bits.RotateLeft64(pairs[at+i], 32)
		}
		room, err := radix.Spare(b.Space, spare, rows)
		if err != nil {
			return nil, err
		}
		if err := radix.Sort(ctx, threads, rows, room); err != nil {
			return nil, err
		}
		runs = append(runs, list{Rows: rows})
	}
	if len(runs) == 1 {
		return swapped, nil
	}
	merged, err := radix.Spare(b.Space, spare, radix.Rows{Keys: swapped})
	if err != nil {
		return nil, err
	}
	scratches := make([]spill.Scratch, threads)
	defer freeAll(scratches)
	_, err = b.merge(ctx, merged, runs, scratches)
	*result, *spare = *spare, *result
	spare.Free()
	return merged.Keys, err
}
