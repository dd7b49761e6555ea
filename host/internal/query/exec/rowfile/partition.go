package rowfile

import (
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// Scheme says which partition a row's keys belong to.
type Scheme struct {
	Count int
	// Depth is how often the rows have been partitioned before. Each depth has its own hash.
	Depth int
}

// PagedDepths is how many depths keep the single keys of one hashtable.Page together,
// so that a partition can still be indexed by an array.
const PagedDepths = 2

// Splitter sorts the rows of batches by partition, on one goroutine.
type Splitter struct {
	Scheme
	hashes       []uint64
	starts, rows []uint32
}

// Split passes use, for each partition, those of some rows that are in it, in order.
func (s *Splitter) Split(keys [][]index.ID, rows []uint32, use func(partition int, rows []uint32) error) error {
	s.hashes, s.rows, s.starts = vector.Sized(s.hashes, len(rows)), vector.Sized(s.rows, len(rows)), vector.Sized(s.starts, s.Count+2)
	hashes, starts, shift := s.hashes, s.starts, 0
	if len(keys) == 1 && s.Depth < PagedDepths {
		shift = hashtable.PageBits
	}
	// The multiplier is not the hash tables', whose top bits must still vary within a partition.
	const multiplier = 0xD6E8FEB86659FD93
	seed := uint64(s.Depth+1) * hashtable.Golden
	clear(hashes)
	for _, column := range keys {
		for i, r := range rows {
			h := (hashes[i] ^ seed ^ uint64(column[r]>>(shift&31))) * multiplier
			hashes[i] = h ^ h>>32
		}
	}
	clear(starts)
	for i, h := range hashes {
		hashes[i] = h * multiplier >> 32 * uint64(s.Count) >> 32
		starts[hashes[i]+2]++
	}
	for p := 2; p < len(starts); p++ {
		starts[p] += starts[p-1]
	}
	for i, p := range hashes {
		s.rows[starts[p+1]] = rows[i]
		starts[p+1]++
	}
	for p := range s.Count {
		if from, to := starts[p], starts[p+1]; from < to {
			if err := use(p, s.rows[from:to]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Partitions is a file with a run for each partition. Rows that one worker adds stay in order.
type Partitions struct {
	*File
	Scheme
	Runs []*Run

	blockRows int
	mu        sync.Mutex
	writers   []*Partitioner
	charged   int64
}

const (
	// blockBytes is enough to hide the cost of a write.
	blockBytes     = 8 << 10
	leastBlockRows = 16
	// A scheme that is left to the buffers' size has between so many partitions.
	fewPartitions, manyPartitions = 16, 128
)

// Partition starts partitions of rows of some width, with about so many bytes of buffers for each
// worker. If the scheme has no Count, it gets as many partitions as those bytes serve well.
func Partition(memory *budget.Account, width int, scheme Scheme, bytes int64) (*Partitions, error) {
	f, err := Create(memory, width)
	if err != nil {
		return nil, err
	}
	if scheme.Count == 0 {
		scheme.Count = int(min(max(bytes/blockBytes, fewPartitions), manyPartitions))
	}
	p := &Partitions{File: f, Scheme: scheme, Runs: make([]*Run, scheme.Count)}
	p.blockRows = int(min(max(bytes/int64(scheme.Count*idBytes*max(width, 1)), leastBlockRows), vector.Rows))
	for i := range p.Runs {
		p.Runs[i] = f.NewRun()
	}
	return p, nil
}

// Partitioner is one worker's way into Partitions.
type Partitioner struct {
	splitter Splitter
	writers  []Writer
}

// Partitioner returns a new way in. If its buffers are past the budget, the query is cancelled.
func (p *Partitions) Partitioner() *Partitioner {
	w := &Partitioner{splitter: Splitter{Scheme: p.Scheme}, writers: make([]Writer, p.Count)}
	for i, run := range p.Runs {
		w.writers[i] = *run.Writer(p.blockRows)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writers = append(p.writers, w)
	_ = p.memory.Track(&p.charged, int64(len(p.writers)*p.Count*p.blockRows*p.width*idBytes))
	return w
}

// Add adds some rows of columns to the partitions of their keys.
func (w *Partitioner) Add(columns, keys [][]index.ID, rows []uint32) error {
	return w.splitter.Split(keys, rows, func(p int, rows []uint32) error { return w.writers[p].Add(columns, rows) })
}

// Flush writes what the partitioners hold, and ends their use.
func (p *Partitions) Flush() error {
	for _, w := range p.writers {
		for i := range w.writers {
			if err := w.writers[i].Flush(); err != nil {
				return err
			}
		}
		w.writers = nil
	}
	p.writers = nil
	return p.memory.Track(&p.charged, 0)
}
