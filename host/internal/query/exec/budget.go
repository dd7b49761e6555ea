package exec

import (
	"fmt"
	"sync/atomic"
)

// Budget is a number of bytes that operators draw on. It is safe for concurrent use.
type Budget struct {
	Limit int64
	used  atomic.Int64
	// queries counts the running queries that share the budget.
	queries atomic.Int64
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

// account is the memory that one operator holds. It is safe for concurrent use.
type account struct {
	x        *Execution
	operator string
	held     atomic.Int64
}

// charge draws n bytes, or gives them back if n is negative. A refusal also
// cancels the query, so a caller that checks its context may ignore the error.
func (a *account) charge(n int64) error {
	x := a.x
	switch shared := x.options.Shared; {
	case n == 0:
		return nil
	case n < 0:
		x.giveBack(-n)
	case !x.budget.take(n):
		return a.refuse(x.budget.Limit, false)
	case shared != nil && !shared.take(n):
		x.budget.used.Add(-n)
		return a.refuse(shared.Limit, true)
	}
	a.held.Add(n)
	return nil
}

func (a *account) refuse(limit int64, shared bool) error {
	err := &MemoryError{Limit: limit, Shared: shared, Operator: a.operator}
	a.x.cancel(err)
	return err
}

// track charges for the change in size of something that was last charged at *was.
func (a *account) track(was *int64, now int64) error {
	err := a.charge(now - *was)
	if err == nil {
		*was = now
	}
	return err
}

func (a *account) release() { a.x.giveBack(a.held.Swap(0)) }

func (x *Execution) giveBack(n int64) {
	x.budget.used.Add(-n)
	if shared := x.options.Shared; shared != nil {
		shared.used.Add(-n)
	}
}
