package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// transientRows is how many rows a transient probe holds back, in the hope that they are all.
const transientRows = 2 * batchRows

// probeOnce probes with a matcher of its own, and closes that before it emits the last rows.
// So in a pipeline of thousands of patterns, only a few hold their buffers at a time.
func (m *patternMatch) probeOnce(pool *workerPool, bound, output plan.Vars, rows int, given [][]index.ID, emit func(match.Batch) error) error {
	m.mu.Lock()
	matcher, err := m.matcher(pool, bound, output, 1)
	m.mu.Unlock()
	if err != nil {
		return err
	}
	held := newTable(append(plan.Vars{noVariable}, output...))
	defer held.release(&m.memory)
	flush := func() error {
		found := match.Batch{Rows: held.rows, Origin: held.columns[0], Columns: held.columns[1:]}
		held.rows = 0
		return emit(found)
	}
	err = matcher.Probe(pool.ctx, rows, given, func(found match.Batch) error {
		at, err := held.grow(found.Rows, &m.memory)
		if err != nil {
			return err
		}
		copy(held.columns[0][at:], found.Origin[:found.Rows])
		for i, column := range found.Columns {
			copy(held.columns[i+1][at:], column[:found.Rows])
		}
		if held.rows < transientRows {
			return nil
		}
		return flush()
	})
	m.mu.Lock()
	m.finish(matcher)
	m.mu.Unlock()
	if err != nil {
		return err
	}
	return flush()
}
