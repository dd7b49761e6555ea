package host

import "github.com/sprinkledb/sprinkle/host/internal/query/budget"

// MemoryBudget bounds the memory of several queries together. It is safe for concurrent use.
type MemoryBudget struct {
	budget budget.Pool
}

// NewMemoryBudget returns a budget of limit bytes, for QueryOptions.SharedMemory.
func NewMemoryBudget(limit int64) *MemoryBudget {
	return &MemoryBudget{budget: budget.Pool{Limit: limit}}
}

// Limit returns the bytes that running queries may hold.
func (b *MemoryBudget) Limit() int64 { return b.budget.Limit }

// Used returns the bytes that running queries hold.
func (b *MemoryBudget) Used() int64 { return b.budget.Used() }
