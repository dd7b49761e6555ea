package exec

import (
	"math"
	"math/bits"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	pileBits     = 8
	chunkEntries = 128
	entryBytes   = 12
	// mostSlack is how many entries a pile may take before it is first condensed.
	mostSlack = 1 << 14
	// slackShare is the part of the query's memory that slack may take.
	slackShare = 32
)

// pairTally counts rows by two columns. A hash table of millions of pairs misses the cache
// on every row, so rows are dealt onto piles by hash, and each pile is added up in the cache.
type pairTally struct {
	piles  [1 << pileBits]pile
	slack  int
	memory *account
}

// pairCount is some of the rows that have a pair. A pile may have many for one pair.
type pairCount struct {
	a, b index.ID
	rows uint32
}

type pile struct {
	mu     sync.Mutex
	chunks [][]pairCount
	// condensed is the size after repeats were last added up.
	size, condensed int
}

// dealer is one worker's way into a pairTally.
type dealer struct {
	*pairTally
	// recent adds up repeats that come close together. Like the piles, it goes by a hash's top bits.
	recent [1 << recentBits]pairCount
	open   [1 << pileBits][]pairCount

	// These hold the sums of one pile. A slot has a row of them plus one.
	slots   []uint32
	a, b    []index.ID
	sums    []uint64
	charged int64
}

// suitsPairTally reports whether there are enough rows to pay for the piles, and memory for each worker's open chunks.
func suitsPairTally(keys plan.Vars, input *operator) bool {
	x := input.program.x
	open := int64(x.options.Threads) * chunkEntries * entryBytes << pileBits
	return len(keys) == 2 && input.Rows >= chunkEntries<<pileBits && open <= x.budget.Limit/slackShare
}

func (op *operator) pairTally() *pairTally {
	slack := min(op.program.x.budget.Limit/slackShare/entryBytes>>pileBits, mostSlack)
	return &pairTally{slack: int(slack), memory: &op.memory}
}

func (d *dealer) add(as, bs []index.ID) error {
	for r, a := range as {
		b := bs[r]
		at := hashPair(a, b) >> (64 - recentBits)
		e := &d.recent[at]
		if e.a == a && e.b == b && e.rows < math.MaxUint32 {
			e.rows++
			continue
		}
		if e.rows > 0 {
			p := at >> (recentBits - pileBits)
			if d.open[p] = append(d.open[p], *e); len(d.open[p]) == chunkEntries {
				if err := d.hand(int(p)); err != nil {
					return err
				}
				d.open[p] = make([]pairCount, 0, chunkEntries)
			}
		}
		*e = pairCount{a, b, 1}
	}
	return nil
}

// hand puts an open chunk on its pile, which it condenses if that has doubled.
func (d *dealer) hand(i int) error {
	p := &d.piles[i]
	p.mu.Lock()
	defer p.mu.Unlock()
	p.chunks, p.size = append(p.chunks, d.open[i]), p.size+len(d.open[i])
	if err := d.memory.charge(entryBytes * int64(len(d.open[i]))); err != nil || p.size <= 2*p.condensed+d.slack {
		return err
	}
	if err := d.addUp(p); err != nil {
		return err
	}
	before, entries := p.size, make([]pairCount, 0, len(d.sums))
	for r, sum := range d.sums {
		for ; sum > 0; sum -= min(sum, math.MaxUint32) {
			entries = append(entries, pairCount{d.a[r], d.b[r], uint32(min(sum, math.MaxUint32))})
		}
	}
	p.chunks, p.size, p.condensed = [][]pairCount{entries}, len(entries), len(entries)
	return d.memory.charge(entryBytes * int64(p.size-before))
}

// take moves all that the dealers still hold for a pile onto it, and leaves its sums in d.
func (d *dealer) take(i int, dealers []*dealer) error {
	const places = 1 << (recentBits - pileBits)
	p := &d.piles[i]
	for _, other := range dealers {
		if other != nil {
			p.chunks = append(p.chunks, other.open[i], other.recent[i*places:][:places])
			p.size += len(other.open[i]) + places
		}
	}
	err := d.addUp(p)
	p.chunks = nil
	return err
}

func (d *dealer) addUp(p *pile) error {
	if uint64(p.size) > mostRows/4 {
		return errTooManyRows
	}
	width := bits.Len(uint(2 * p.size))
	if err := d.memory.track(&d.charged, max(d.charged, 4<<width+16*int64(p.size))); err != nil {
		return err
	}
	d.slots = extended(d.slots[:0], 1<<width)
	slots, as, bs, sums, n := d.slots, extended(d.a[:0], p.size), extended(d.b[:0], p.size), extended(d.sums[:0], p.size), uint32(0)
	clear(slots)
	for _, chunk := range p.chunks {
		for _, e := range chunk {
			for at := int(hashPair(e.a, e.b) << pileBits >> (64 - width)); e.rows > 0; at = (at + 1) & (len(slots) - 1) {
				if r := slots[at]; r == 0 {
					as[n], bs[n], sums[n] = e.a, e.b, uint64(e.rows)
					n++
					slots[at] = n
					break
				} else if as[r-1] == e.a && bs[r-1] == e.b {
					sums[r-1] += uint64(e.rows)
					break
				}
			}
		}
	}
	d.a, d.b, d.sums = as[:n], bs[:n], sums[:n]
	return nil
}

// tallyPairs makes a row for each distinct value of two keys in the input, and gives its count to every aggregate.
func (op *operator) tallyPairs(c *crew, keys plan.Vars, aggregates []plan.Aggregate, out outlet) error {
	t, dealers := op.pairTally(), make([]*dealer, c.widest)
	if err := c.hire(c.widest).run(op.input, func(w *worker) sink {
		d := &dealer{pairTally: t}
		dealers[w.index] = d
		return func(b *batch) error { return d.add(b.column(keys[0]), b.column(keys[1])) }
	}); err != nil {
		return err
	}
	writers := make([]func(pile int) error, c.size())
	return c.each(len(t.piles), func(w *worker, i int) error {
		if writers[w.index] == nil {
			d, view, terms, next := &dealer{pairTally: t}, op.builder(), op.program.x.terms.reader(), out(w)
			writers[w.index] = func(pile int) error {
				err := d.take(pile, dealers)
				for from := 0; from < len(d.sums) && err == nil; from += batchRows {
					to := min(from+batchRows, len(d.sums))
					view.rows, view.columns[keys[0]], view.columns[keys[1]] = to-from, d.a[from:to], d.b[from:to]
					for _, a := range aggregates {
						terms.integers(view.own(a.Var), d.sums[from:to], a.Exact)
					}
					err = next(&view.batch)
				}
				return err
			}
		}
		return op.work(func() error { return writers[w.index](i) })
	})
}
