package rules

import (
	"encoding/binary"
	"encoding/hex"
	"maps"
	"math/bits"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// harvest is the distinct triples that one rule gives in one step.
type harvest struct {
	*world
	rule *rule
	// known is the triples to leave out.
	known changes
	// check, unless nil, hears how many triples, new terms and bytes of those there are so far, and may stop the step.
	check func(triples, terms, bytes int) error

	mu    sync.Mutex
	found changes
	size  int
	// keys are the terms that the dictionary lacks. Until settle, keys[i] has the ID dict.Len()+1+i.
	keys     [][]byte
	ids      map[xxh3.Uint128]index.ID
	keyBytes int
	slab     []byte
}

func (w *world) harvest(r *rule, known changes) *harvest {
	if w.workers == nil {
		w.workers = make([]gatherer, w.threads)
	}
	return &harvest{world: w, rule: r, known: known, found: changes{}}
}

// gatherer fills in the template on one worker. It keeps its memory from one harvest to the next.
type gatherer struct {
	*harvest
	terms *termtable.Reader
	// computed has the harvest's IDs for those that the running query made.
	computed    map[index.ID]index.ID
	buffers     map[index.ID]*buffer
	columns     [3][]index.ID
	idle        []*buffer
	sorter      radix.Sorter
	spare, kept []uint64
	text        []byte
	// marks, which is clear between uses, and narrowed are the memory of a search.
	marks    []uint64
	narrowed runs
}

// buffer is pairs of one predicate that have not been sorted.
type buffer struct {
	pairs []uint64
	// recent holds pairs that have come before, by their hashes. Most repeats come close together, and end here.
	recent []uint64
	shift  uint
	taken  int
}

const (
	bufferPairs = 1 << 18
	slabPairs   = 1 << 20
	mostIdle    = 4
	mostRecent  = 1 << 17
)

// gather adds what the template makes of a pattern's solutions.
func (h *harvest) gather(pattern sparql.Pattern) error {
	return h.query(h.rule.query, pattern, h.rule.reads, nil, func(x *exec.Execution) error {
		return x.EachWorker(func(worker int) func([][]index.ID, int) error {
			g := &h.workers[worker]
			if g.harvest, g.terms, g.computed = h, x.TermTable().Reader(), nil; g.buffers == nil {
				g.buffers = map[index.ID]*buffer{}
			}
			return g.take
		})
	})
}

func (g *gatherer) take(solutions [][]index.ID, rows int) error {
	blanks := map[rdf.Term][]index.ID{} // each is in several triples, and costs a look-up a row
	for _, t := range g.rule.query.Template {
		var filled [3][]index.ID
		for i, n := range nodes(t) {
			if filled[i] = blanks[n.Term]; filled[i] != nil {
				continue
			}
			if filled[i] = g.fill(i, n, solutions, rows); n.Term.Kind() == rdf.KindBlank {
				blanks[n.Term] = slices.Clone(filled[i])
			}
		}
		for from, to := 0, 0; from < rows; from = to {
			p := filled[1][from]
			for to++; to < rows && filled[1][to] == p; {
				to++
			}
			if p != 0 && g.kind(p) == term.IRI {
				if err := g.add(p, filled[0][from:to], filled[2][from:to]); err != nil {
					return err
				}
			}
		}
	}
	if g.check == nil || !g.rule.computes {
		return nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.check(g.size, len(g.keys), g.keyBytes)
}

// fill returns the IDs that one place of the template has in each solution, with 0 for none.
func (g *gatherer) fill(place int, n sparql.Node, solutions [][]index.ID, rows int) []index.ID {
	of := func(v sparql.Var) []index.ID { return solutions[slices.Index(g.rule.reads, v)] }
	if n.IsVar() && (!g.rule.computes || slices.Max(of(n.Var)) <= g.terms.Stored) {
		return of(n.Var)
	}
	g.columns[place] = slices.Grow(g.columns[place][:0], rows)[:rows]
	ids := g.columns[place]
	switch {
	case n.IsVar():
		for r, id := range of(n.Var) {
			ids[r] = g.adopt(id)
		}
	case n.Term.Kind() == rdf.KindBlank:
		for r := range ids {
			g.text = g.rule.blank(g.text[:0], n.Term, func(v sparql.Var) []byte { return g.terms.Key(of(v)[r]) })
			ids[r] = g.intern(g.text)
		}
	default:
		g.text = term.Append(g.text[:0], n.Term)
		id := g.intern(g.text)
		for r := range ids {
			ids[r] = id
		}
	}
	return ids
}

// blank returns, in the memory of buffer, the key that a template's blank node has in a solution.
func (r *rule) blank(buffer []byte, node rdf.Term, key func(sparql.Var) []byte) []byte {
	buffer = append(append(append(buffer, r.identity[:]...), node.Value()...), 0)
	for _, v := range r.decides {
		value := key(v)
		if len(value) > 0 {
			value = term.Identity(value)
		}
		buffer = append(binary.AppendUvarint(buffer, uint64(len(value))), value...)
	}
	hash := xxh3.Hash128(buffer).Bytes()
	return hex.AppendEncode(append(buffer[:0], byte(term.Blank), 'r'), hash[:])
}

// adopt returns the harvest's ID for one of the query's.
func (g *gatherer) adopt(id index.ID) index.ID {
	if id <= g.terms.Stored {
		return id
	}
	own, ok := g.computed[id]
	if !ok && !g.terms.IsRelative(id) {
		// Of two spellings of a language tag, the query keeps whichever came first.
		if own = g.intern(term.Identity(g.terms.Key(id))); g.computed == nil {
			g.computed = map[index.ID]index.ID{}
		}
		g.computed[id] = own
	}
	return own
}

func (h *harvest) intern(key []byte) index.ID {
	if id := h.dict.Lookup(key); id != 0 {
		return id
	}
	hash := xxh3.Hash128(term.Identity(key))
	h.mu.Lock()
	defer h.mu.Unlock()
	id, ok := h.ids[hash]
	if !ok {
		if id = index.ID(h.dict.Len() + 1 + len(h.keys)); h.ids == nil {
			h.ids = map[xxh3.Uint128]index.ID{}
		}
		if h.keyBytes += len(key); cap(h.slab) < len(key) {
			h.slab = make([]byte, 0, max(len(key), min(h.keyBytes, 1<<20)))
		}
		if h.slab = append(h.slab, key...); len(h.keys) == cap(h.keys) {
			h.keys = slices.Grow(h.keys, len(h.keys))
		}
		h.ids[hash], h.keys, h.slab = id, append(h.keys, slices.Clip(h.slab)), h.slab[len(key):]
	}
	return id
}

func (h *harvest) kind(id index.ID) term.Kind {
	if int(id) <= h.dict.Len() {
		return h.dict.Kind(id)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return term.KindOf(h.keys[int(id)-h.dict.Len()-1])
}

func (g *gatherer) add(p index.ID, subjects, objects []index.ID) error {
	b := g.buffers[p]
	if b == nil {
		if b = new(buffer); len(g.idle) > 0 {
			b, g.idle = g.idle[len(g.idle)-1], g.idle[:len(g.idle)-1]
		}
		g.buffers[p] = b
	}
	if b.taken += len(subjects); b.taken > 4*len(b.recent) && len(b.recent) < mostRecent {
		width := bits.Len(uint(min(4*b.taken, mostRecent-1)))
		b.recent, b.shift = resized(b.recent[:0], 1<<width), uint(64-width)
		clear(b.recent)
	}
	pairs, n := resized(b.pairs, len(b.pairs)+len(subjects)), len(b.pairs)
	recent, shift, lastIRI := b.recent, b.shift&63, g.terms.IRIs.Hi-1
	for i, s := range subjects {
		o := objects[i]
		if o == 0 || s-1 >= lastIRI && (s == 0 || !g.kind(s).CanBeSubject()) {
			continue
		}
		pair := index.Pair(s, o)
		slot := &recent[pair*hashtable.Golden>>shift]
		if pairs[n] = pair; *slot != pair {
			n++
		}
		*slot = pair
	}
	if b.pairs = pairs[:n]; n < bufferPairs {
		return nil
	}
	return g.flush(p, b)
}

// resized returns a list with another length, and with much room if it has to move.
func resized(list []uint64, n int) []uint64 {
	if n > cap(list) {
		list = append(spill.OnHeap[uint64](max(n, min(8*n, bufferPairs+vector.Rows)))[:0], list...)
	}
	return list[:n]
}

// keep copies a run. Long ones share slabs, which are large enough for huge pages.
func (g *gatherer) keep(run []uint64) []uint64 {
	if len(run) < slabPairs/32 {
		return slices.Clone(run)
	}
	if len(g.kept) < len(run) {
		g.kept = spill.OnHeap[uint64](max(slabPairs, len(run)))
	}
	run, g.kept = append(g.kept[:0:len(run)], run...), g.kept[len(run):]
	return run
}

func (g *gatherer) flush(p index.ID, b *buffer) error {
	g.spare = resized(g.spare[:0], len(b.pairs))
	g.sorter.Sort(radix.Rows{Keys: b.pairs}, radix.Rows{Keys: g.spare})
	run := g.known[p].lacking(slices.Compact(b.pairs))
	b.pairs = b.pairs[:0]
	g.mu.Lock()
	defer g.mu.Unlock()
	if run = g.found[p].lacking(run); len(run) > 0 {
		g.found[p], g.size = g.found[p].with(g.threads, g.keep(run)), g.size+len(run)
	}
	if g.check == nil {
		return nil
	}
	return g.check(g.size, len(g.keys), g.keyBytes)
}

// settle ends the step and returns its triples. It gives intern the new terms that those have,
// in the order of their hashes so that no ID depends on the threads, and drops the triples of any that gets 0.
func (h *harvest) settle(intern func(key []byte) index.ID) (changes, error) {
	var busy []*gatherer
	for i := range h.workers {
		if len(h.workers[i].buffers) > 0 {
			busy = append(busy, &h.workers[i])
		}
	}
	err := parallel.For(h.ctx, h.threads, len(busy), func(_, i int) error {
		g := busy[i]
		for p, b := range g.buffers {
			if err := g.flush(p, b); err != nil {
				return err
			}
			if len(g.idle) < mostIdle {
				g.idle = append(g.idle, &buffer{pairs: b.pairs, recent: b.recent[:0]})
			}
		}
		clear(g.buffers)
		return nil
	})
	if err != nil || len(h.keys) == 0 {
		return h.found, err
	}
	first, final := index.ID(h.dict.Len()+1), make([]index.ID, len(h.keys))
	var used radix.Rows
	h.found.each(func(t index.Triple) {
		for _, id := range [...]index.ID{t.S, t.P, t.O} {
			if id >= first && final[id-first] == 0 {
				final[id-first] = id
				used.Keys, used.Values = append(used.Keys, xxh3.Hash(h.keys[id-first])), append(used.Values, id-first)
			}
		}
	})
	new(radix.Sorter).Sort(used, radix.Rows{Keys: slices.Clone(used.Keys), Values: slices.Clone(used.Values)})
	for _, i := range used.Values {
		final[i] = intern(h.keys[i])
	}
	renumbered := func(id index.ID) index.ID {
		if id < first {
			return id
		}
		return final[id-first]
	}
	lists := map[index.ID][]uint64{}
	h.found.each(func(t index.Triple) {
		if s, p, o := renumbered(t.S), renumbered(t.P), renumbered(t.O); min(s, p, o) != 0 {
			lists[p] = append(lists[p], index.Pair(s, o))
		}
	})
	return h.sorted(lists)
}

// sorted makes runs of lists of pairs.
func (w *world) sorted(lists map[index.ID][]uint64) (changes, error) {
	all := changes{}
	for p, list := range lists {
		run, err := sortPairs(w.ctx, w.threads, list)
		if all[p] = (runs{run}); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (c changes) each(visit func(index.Triple)) {
	for _, p := range slices.Sorted(maps.Keys(c)) {
		for _, run := range c[p] {
			for _, pair := range run {
				visit(index.Triple{S: index.ID(pair >> 32), P: p, O: index.ID(pair)})
			}
		}
	}
}
