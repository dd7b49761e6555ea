package budget

import (
	"context"
	"math"
	"sync/atomic"
)

// Meter is how work that grows with a query's text, such as parsing and planning, keeps to the query's
// limits: it says what it is about to allocate, and learns whether to go on. A nil Meter allows everything.
// It is safe for concurrent use.
type Meter struct {
	ctx     context.Context
	account Account
	// pending is what has been added and not yet charged.
	pending atomic.Int64
}

// meterStep is the least that a Meter charges at a time, so that a small query never touches a shared pool for it.
const meterStep = 64 << 10

// Meter returns a meter that stops with ctx, and that an Error names as work.
func (q *Query) Meter(ctx context.Context, work string) *Meter {
	return &Meter{ctx: ctx, account: Account{Query: q, Operator: work}}
}

// Fork returns a meter like m, whose bytes are released apart from m's.
func (m *Meter) Fork() *Meter {
	if m == nil {
		return nil
	}
	return m.account.Query.Meter(m.ctx, m.account.Operator)
}

// Add counts n more bytes, or fewer if n is negative. It returns an error once the work should stop.
func (m *Meter) Add(n int64) error {
	if m == nil {
		return nil
	}
	if m.ctx.Err() != nil {
		return context.Cause(m.ctx)
	}
	if pending := m.pending.Add(n); pending >= meterStep || pending <= -meterStep {
		return m.account.Charge(m.pending.Swap(0))
	}
	return nil
}

// Release gives back all that has been counted.
func (m *Meter) Release() {
	if m != nil {
		m.pending.Store(0)
		m.account.Release()
	}
}

// Room returns the bytes that could be added now.
func (m *Meter) Room() int64 {
	if m == nil {
		return math.MaxInt64
	}
	room, _ := m.account.Query.room()
	return room
}

// Spills reports whether the query may put what is past Room on disk.
func (m *Meter) Spills() bool { return m != nil && m.account.Query.Disk() != nil }

// Refuse ends the query for work that needs more than Room, and returns the error.
func (m *Meter) Refuse() error {
	_, pool := m.account.Query.room()
	return m.account.refuse(pool.Limit, pool == m.account.Query.shared)
}

// room returns the bytes left in the fuller of the query's pools, and that pool.
func (q *Query) room() (int64, *Pool) {
	own := q.Limit - q.Used()
	if s := q.shared; s != nil && s.Limit-s.Used() < own {
		return s.Limit - s.Used(), s
	}
	return own, &q.Pool
}
