package exec

import (
	"fmt"
	"sync/atomic"
)

// Budget is a number of bytes that operators draw on. It is safe for concurrent use.
type Budget struct {
	Limit int64
	used  atomic.Int64
}

// Used returns the bytes drawn and not yet given back.
func (b *Budget) Used() int64 { return b.used.Load() }

func (b *Budget) take(n int64) bool {
	if b.used.Add(n) > b.Limit {
		b.used.Add(-n)
		return false
	}
	return true
}

// MemoryError reports an operator that a budget refused.
type MemoryError struct {
	Limit    int64
	Shared   bool
	Operator string
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("%s needs more than %d bytes", e.Operator, e.Limit)
}
