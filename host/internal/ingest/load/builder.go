// Package load is an engine part: it turns statements into a store, within a
// memory budget, and opens one.
//
// Statements are encoded a chunk at a time. Each chunk becomes a part: a sorted
// dictionary, and a run of sorted pairs for each predicate. An existing store is a
// part too. IDs follow term order in every part, so the runs stay sorted when the
// dictionaries are merged. Input that fits the budget is one chunk, and needs no merge.
package load

import (
	"context"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// Options says what a Builder may use.
type Options struct {
	Space *spill.Space
	// Threads is at least 1.
	Threads int
	// MaxTerms and MaxEdges lower dict.MaxTerms and index.MaxEdges, unless they are 0.
	MaxTerms, MaxEdges int
	// KeepInferred makes AddStore take a store's inferred triples too, in place of Reason.
	KeepInferred bool
	// Progress, unless nil, hears how far Sort and Index have come, from any goroutine.
	Progress func(done, total int64)
	// Extra write optional sections. Index calls them in order, once the graph is written and its memory is free.
	Extra []func(ctx context.Context, b *Builder, out *index.Writer) error
}

// Builder writes one store. Its stages are called in this order: Sinks, Intern and
// AddStore, as often as needed; Sort; Reason, if wanted; Index. After an error it
// is of no more use, and closing its Space frees what it held.
type Builder struct {
	Options
	file *spill.Buffer
	out  *index.Writer

	// sealing is held shared to add to the chunk, and alone to replace it.
	sealing sync.RWMutex
	chunk   *chunk
	failure error
	// spilled holds the sealed chunks, each laid out as a store file that ends at spillEnds[i].
	spilled   *spill.Buffer
	spillEnds []int64
	parts     []part

	dict     *dict.Dict
	asserted *run
	inferred reason.Triples
	pile     spill.Pile
	rules    userRules
}

// NewBuilder returns a builder that writes to an empty buffer.
func NewBuilder(file *spill.Buffer, opts Options) *Builder {
	if opts.MaxEdges == 0 {
		opts.MaxEdges = index.MaxEdges
	}
	if opts.Progress == nil {
		opts.Progress = func(_, _ int64) {}
	}
	b := &Builder{Options: opts, file: file, out: index.NewWriter(file), spilled: opts.Space.NewBuffer()}
	b.pile.Space = opts.Space
	b.chunk = b.newChunk()
	return b
}

func (b *Builder) dictWork() dict.Work {
	return dict.Work{Space: b.Space, Threads: b.Threads, MaxTerms: b.MaxTerms}
}

// Sort ends the input. It writes the dictionary, and sorts each predicate's pairs.
func (b *Builder) Sort(ctx context.Context) (err error) {
	if len(b.spillEnds) == 0 && len(b.parts) == 0 {
		b.asserted, err = b.sortChunk(ctx, b.chunk.table.Write, b.out, b.Progress)
	} else {
		b.asserted, err = b.mergeParts(ctx)
	}
	if err != nil {
		return err
	}
	written, err := ReadBack(b.out, b.file)
	if err == nil {
		b.dict, err = dict.Open(written)
	}
	return err
}

// Dict returns the dictionary, once Sort has run.
func (b *Builder) Dict() *dict.Dict { return b.dict }

// Runs returns how many chunks have been spilled.
func (b *Builder) Runs() int { return len(b.spillEnds) }

// ReadBack returns the sections that out has written to file so far.
func ReadBack(out *index.Writer, file *spill.Buffer) (*index.File, error) {
	sections, err := out.Flush()
	if err != nil {
		return nil, err
	}
	data, _, err := file.View()
	return index.Written(data, sections), err
}

// largestFirst returns the numbers of sizes, by falling size and then in order, and the sum of sizes.
func largestFirst(sizes []int) (order []int, total int) {
	order = make([]int, len(sizes))
	for i, size := range sizes {
		order[i], total = i, total+size
	}
	slices.SortStableFunc(order, func(i, j int) int { return sizes[j] - sizes[i] })
	return order, total
}

// bySize runs a task for each size. A task may use as many threads as it is given
// scratches: all of them if it is too large to run beside the others, and otherwise one.
func (b *Builder) bySize(ctx context.Context, sizes []int, task func(i int, scratches []spill.Scratch) error) error {
	scratches := make([]spill.Scratch, b.Threads)
	defer freeAll(scratches)
	order, total := largestFirst(sizes)
	for ; len(order) > 0 && sizes[order[0]] > max(total/(2*b.Threads), 1<<16); order = order[1:] {
		if err := task(order[0], scratches); err != nil {
			return err
		}
	}
	return parallel.For(ctx, b.Threads, len(order), func(worker, i int) error {
		return task(order[i], scratches[worker:worker+1])
	})
}

func freeAll(scratches []spill.Scratch) {
	for i := range scratches {
		scratches[i].Free()
	}
}
