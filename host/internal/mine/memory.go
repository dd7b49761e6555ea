package mine

import "errors"

// ErrMemory reports a search that would hold more than Job.Memory.
var ErrMemory = errors.New("the search ran out of memory")

// About what the search holds for each of these, in bytes. An edge brings at most one vertex.
const (
	edgeBytes      = 16
	seenBytes      = 80
	candidateBytes = 160
)

// bytes is what a candidate holds.
func (c *candidate) bytes() int64 { return candidateBytes + 8*int64(len(c.matches)) }

// checkMemory is called between batches, so that the search stops at the same place at any thread count.
func (m *miner) checkMemory() error {
	if m.memoryWith(0) > m.Memory {
		return ErrMemory
	}
	return nil
}

func (m *miner) memoryWith(more int64) int64 {
	if len(m.best) > 0 {
		more += int64(len(m.best)) * m.best[0].bytes()
	}
	return m.held + edgeBytes*int64(m.edges) + more
}
