package load

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// A tableWriter is a method of dict.Table.
type tableWriter func(context.Context, *index.Writer) ([]index.ID, *spill.Block, error)

// sortChunk writes the chunk's dictionary with write, and returns its statements as a run with that dictionary's IDs.
func (b *Builder) sortChunk(ctx context.Context, write tableWriter, out *index.Writer, progress func(done, total int64)) (*run, error) {
	final, block, err := write(ctx, out)
	if err != nil {
		return nil, err
	}
	progress(2, 4)
	r, err := b.group(ctx, b.chunk.pages, final)
	if block.Free(); err != nil {
		return nil, err
	}
	progress(3, 4)
	return r, b.bySize(ctx, r.sizes(), func(i int, scratches []spill.Scratch) error {
		rows := r.list(i)
		spare, err := radix.Spare(b.Space, &scratches[0], rows)
		if err == nil {
			err = radix.Sort(ctx, len(scratches), rows, spare)
		}
		r.shorten(i, distinct(rows))
		return err
	})
}

// group renumbers the statements of pages, which it frees, and lists them by predicate.
func (b *Builder) group(ctx context.Context, pages []*page, final []index.ID) (*run, error) {
	shares := distribute(pages, b.Threads)
	histograms := make([]histogram, len(shares))
	err := parallel.For(ctx, b.Threads, len(shares), func(_, i int) error {
		var counts histogram
		for _, p := range shares[i] {
			p.count(&counts)
		}
		histograms[i] = counts
		return nil
	})
	if err != nil {
		return nil, err
	}
	r := &run{}
	total, named := r.place(histograms, final), false
	for _, p := range pages {
		if named = named || p.graphs != nil; p.ontology {
			r.addOntology(p.triples, final)
		}
	}
	if r.rows, r.block, err = radix.Make(b.Space, spill.Work, total, named); err != nil {
		return nil, err
	}
	return r, parallel.For(ctx, b.Threads, len(shares), func(_, i int) error {
		for _, p := range shares[i] {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			p.scatter(r.rows, &histograms[i], final)
			p.blocks[0].Free()
			p.blocks[1].Free()
		}
		return nil
	})
}

// distribute deals pages into at most n shares of about one size.
func distribute(pages []*page, n int) [][]*page {
	shares := make([][]*page, min(n, len(pages)))
	loads := make([]int, len(shares))
	slices.SortStableFunc(pages, func(p, q *page) int { return len(q.triples) - len(p.triples) })
	for _, p := range pages {
		i := slices.Index(loads, slices.Min(loads))
		shares[i], loads[i] = append(shares[i], p), loads[i]+len(p.triples)
	}
	return shares
}

// place gives r its predicates and their bounds, and returns the number of rows.
// It turns each histogram's counts into the rows where that share's pairs start.
func (r *run) place(histograms []histogram, final []index.ID) (total int) {
	var totals histogram
	for _, t := range histograms {
		for _, e := range t.entries {
			if e.id != 0 {
				*totals.of(final[e.id]) += e.n
			}
		}
	}
	for _, e := range totals.entries {
		if e.id != 0 {
			r.predicates = append(r.predicates, e.id)
		}
	}
	slices.Sort(r.predicates)
	for _, p := range r.predicates {
		next := totals.of(p)
		r.bounds = append(r.bounds, uint64(total), uint64(total+*next))
		*next, total = total, total+*next
	}
	for _, t := range histograms {
		for i, e := range t.entries {
			if e.id != 0 {
				next := totals.of(final[e.id])
				t.entries[i].n, *next = *next, *next+e.n
			}
		}
	}
	return total
}

func (p *page) count(counts *histogram) {
	for triples := p.triples; len(triples) >= 3; triples = triples[3:] {
		n := counts.atHome(triples[1])
		if n == nil {
			n = counts.of(triples[1])
		}
		*n++
	}
}

func (p *page) scatter(rows radix.Rows, next *histogram, final []index.ID) {
	for i, triples := 0, p.triples; i+3 <= len(triples); i += 3 {
		t := (*[3]index.ID)(triples[i : i+3])
		at := next.atHome(t[1])
		if at == nil {
			at = next.of(t[1])
		}
		rows.Keys[*at] = index.Pair(final[t[0]], final[t[2]])
		if p.graphs != nil {
			rows.Values[*at] = final[p.graphs[i/3]]
		}
		*at++
	}
}

// histogram keeps a number for each ID. It is looked up twice for every statement, where a map is too slow.
type histogram struct {
	entries []histogramEntry
	used    int
}

type histogramEntry struct {
	id index.ID
	n  int
}

func (t *histogram) home(id index.ID) int {
	return int(uint64(id*0x9e3779b1) * uint64(len(t.entries)) >> 32)
}

// atHome is of, but small enough to be inlined. It returns nil for an ID that is not in its first place.
func (t *histogram) atHome(id index.ID) *int {
	if at := t.home(id); at < len(t.entries) && t.entries[at].id == id {
		return &t.entries[at].n
	}
	return nil
}

func (t *histogram) of(id index.ID) *int {
	if t.entries == nil {
		t.entries = make([]histogramEntry, 256)
	}
	for at := t.home(id); ; at = (at + 1) & (len(t.entries) - 1) {
		switch e := &t.entries[at]; {
		case e.id == id:
			return &e.n
		case e.id == 0 && t.used < len(t.entries)/4:
			e.id = id
			t.used++
			return &e.n
		case e.id == 0:
			old := t.entries
			*t = histogram{entries: make([]histogramEntry, 2*len(old))}
			for _, e := range old {
				if e.id != 0 {
					*t.of(e.id) = e.n
				}
			}
			return t.of(id)
		}
	}
}
