package cluster

import (
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// With these, a Bloom filter lets through under 1% of what it lacks.
	bitsPerKey, probesPerKey = 10, 7
	// mostCellBytes is a generous guess at what one variable of one row takes in a block.
	mostCellBytes = 16
	// Each rank weighs some rows as a block, and tries fewer on the filters.
	weighedRows, triedRows = 4096, 64
	// sieveShare is the part of a rank's memory that all ranks' filters may take.
	sieveShare = 8
)

// A bloom is a Bloom filter of hashes.
type bloom []uint64

func (b bloom) bit(hash *uint64) (word *uint64, mask uint64) {
	*hash = mix(*hash)
	at, _ := bits.Mul64(*hash, uint64(len(b)))
	return &b[at], 1 << (*hash & 63)
}

func (b bloom) add(hash uint64) {
	for range probesPerKey {
		word, mask := b.bit(&hash)
		*word |= mask
	}
}

func (b bloom) has(hash uint64) bool {
	for range probesPerKey {
		if word, mask := b.bit(&hash); *word&mask == 0 {
			return false
		}
	}
	return true
}

// A sieve is sprinkle across ranks: a filter of each rank's candidates for the variables of a join.
type sieve struct {
	key     variables
	filters []bloom
}

// sieveFor returns the candidates that a relation has where it is, for another that is about to
// join it by moving. It returns nil unless they take fewer bytes than the rows that they hold back.
func (q *query) sieveFor(staying, moving *relation, key variables, to placement) *sieve {
	// A filter goes to every other rank, so these are the bytes for each.
	filterBytes := func(keys float64) float64 { return keys * bitsPerKey / 8 }
	share, before := 1/float64(q.g.size), q.g.sentBytes
	if to.everywhere {
		share = 1
	}
	if len(key) == 0 || q.g.size == 1 {
		return nil
	}
	worthwhile := max(2*filterBytes(q.size(staying)), float64(q.g.partBytes/256))
	if share*q.size(moving)*float64(len(moving.vars))*mostCellBytes < worthwhile {
		return nil
	}
	rowBytes := share * q.weigh(moving)
	if rowBytes < worthwhile {
		return nil
	}
	keys := q.hold(q.keysOf(staying, key))
	if q.err != nil || filterBytes(keys.rows) > float64(q.leastMemory/sieveShare) {
		return nil
	}
	memory := budget.Account{Query: q.x.Budget(), Operator: q.memory.Operator}
	defer memory.Release()
	q.fail(memory.Charge(int64(filterBytes(keys.rows))))
	candidates, columns := keys.held().Table, positions(key, keys.held().Vars)
	own := make(bloom, candidates.Rows*bitsPerKey/64+1)
	for row := range candidates.Rows {
		own.add(q.hasher.row(candidates.Columns, columns, row))
	}
	if (1-q.passRate(own, moving, key, to))*rowBytes < filterBytes(keys.rows) {
		q.recordLine("Sample "+q.names(key)+", and find filters not worth sending", 0, before)
		return nil
	}
	s := &sieve{key: key, filters: make([]bloom, q.g.size)}
	out := q.g.newStream(func(from int, records []byte) error {
		for at := range len(records) / 8 {
			s.filters[from] = append(s.filters[from], word(records, at))
		}
		return nil
	})
	for piece := range slices.Chunk(own, q.g.partBytes/8) {
		if q.err == nil {
			q.fail(out.sendWords(q.ctx, everyone, piece...))
		}
	}
	q.closeStream(out)
	q.recordLine("Sprinkle "+q.names(key)+" as Bloom filters", candidates.Rows, before)
	return s
}

// weigh holds a relation, and estimates from its first rows the bytes that it would take as blocks.
func (q *query) weigh(r *relation) float64 {
	if q.hold(r); q.err != nil {
		return 0
	}
	values, bytes := r.held(), 0
	columns := mapped(positions(r.vars, values.Vars), func(i int) []index.ID { return values.Table.Columns[i] })
	rows := min(values.Table.Rows, weighedRows)
	q.fail(q.eachBlock(columns, 0, rows, func(data []byte) error {
		bytes += len(data)
		return nil
	}))
	return float64(q.sum(bytes * values.Table.Rows / max(rows, 1))[0])
}

// passRate tries a sample of a table's rows on the filters of the ranks that they would go to.
func (q *query) passRate(own bloom, r *relation, key variables, to placement) float64 {
	tried, passed := 0, 0
	out := q.g.newWordStream(func(hashes []uint64) error {
		for _, hash := range hashes {
			if tried++; own.has(hash) {
				passed++
			}
		}
		return nil
	})
	values := r.held()
	by, columns, rows := positions(to.by, values.Vars), positions(key, values.Vars), values.Table.Rows
	hash := func(picked []int, row int) uint64 { return q.hasher.row(values.Table.Columns, picked, row) }
	for row := 0; row < rows; row += rows/triedRows + 1 {
		lo, hi := q.g.ranksFor(to, hash(by, row))
		if q.err == nil {
			q.fail(out.sendWords(q.ctx, lo+int(mix(uint64(row))%uint64(hi-lo)), hash(columns, row)))
		}
	}
	q.closeStream(out)
	sums := q.sum(passed, tried)
	return float64(sums[0]) / float64(max(sums[1], 1))
}
