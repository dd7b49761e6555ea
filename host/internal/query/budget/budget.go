// Package budget is an engine part: it accounts for the memory that queries hold.
package budget

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
)

// Pool is a number of bytes that queries draw on. It is safe for concurrent use.
type Pool struct {
	Limit int64
	used  atomic.Int64
	// queries counts the running queries that share the pool.
	queries atomic.Int64
}

// Used returns the bytes drawn and not yet given back.
func (p *Pool) Used() int64 { return p.used.Load() }

func (p *Pool) take(n int64) bool {
	if p.used.Add(n) > p.Limit {
		p.used.Add(-n)
		return false
	}
	return true
}

// Error reports an operator that a budget refused.
type Error struct {
	Limit    int64
	Shared   bool
	Operator string
	// Disk, if set, is why the operator could not spill.
	Disk error
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s needs more than %d bytes", e.Operator, e.Limit)
}

// Query is the budget of one query. It is safe for concurrent use.
type Query struct {
	Pool
	shared *Pool
	cancel func(cause error)

	disk    *spill.Disk
	tryDisk sync.Once
	noDisk  atomic.Pointer[error]
}

// Open starts a budget of limit bytes, which also draws on shared unless that is nil. A refusal calls cancel.
func Open(limit int64, shared *Pool, cancel func(cause error)) *Query {
	if shared != nil {
		shared.queries.Add(1)
	}
	return &Query{Pool: Pool{Limit: limit}, shared: shared, cancel: cancel}
}

// Close gives back all that the query holds.
func (q *Query) Close() {
	q.giveBack(q.Used())
	if q.disk != nil {
		q.disk.Close()
	}
	if q.shared != nil {
		q.shared.queries.Add(-1)
	}
}

// Contended reports whether other queries are drawing on the shared pool.
func (q *Query) Contended() bool { return q.shared != nil && q.shared.queries.Load() > 1 }

func (q *Query) giveBack(n int64) {
	q.used.Add(-n)
	if q.shared != nil {
		q.shared.used.Add(-n)
	}
}

// Account is the memory that one operator holds. It is safe for concurrent use.
type Account struct {
	Query *Query
	// Operator names the holder in an Error.
	Operator    string
	held, share atomic.Int64
}

// Charge draws n bytes, or gives them back if n is negative. A refusal also
// cancels the query, so a caller that checks its context may ignore the error.
func (a *Account) Charge(n int64) error {
	switch q := a.Query; {
	case n == 0:
		return nil
	case n < 0:
		q.giveBack(-n)
	case a.overflows(n):
		return Overflow{a}
	case !q.take(n):
		return a.refuse(q.Limit, false)
	case q.shared != nil && !q.shared.take(n):
		q.used.Add(-n)
		return a.refuse(q.shared.Limit, true)
	}
	a.held.Add(n)
	return nil
}

// Spare draws n bytes for something that the query can do without, if that leaves
// it at least as much again. It reports whether it did.
func (a *Account) Spare(n int64) bool {
	q := a.Query
	if q.Used()+2*n > q.Limit || q.shared != nil && q.shared.Used()+2*n > q.shared.Limit {
		return false
	}
	return a.Charge(n) == nil
}

func (a *Account) refuse(limit int64, shared bool) error {
	e := &Error{Limit: limit, Shared: shared, Operator: a.Operator}
	if cause := a.Query.noDisk.Load(); cause != nil {
		e.Disk = *cause
	}
	return a.Fail(e)
}

// Fail cancels the query with an error, and returns it.
func (a *Account) Fail(err error) error {
	a.Query.cancel(err)
	return err
}

// Track charges for the change in size of something that was last charged at *was.
func (a *Account) Track(was *int64, now int64) error {
	err := a.Charge(now - *was)
	if err == nil {
		*was = now
	}
	return err
}

// Release gives back all that the account holds.
func (a *Account) Release() { a.Query.giveBack(a.held.Swap(0)) }
