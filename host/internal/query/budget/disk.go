package budget

import "github.com/sprinkledb/sprinkle/host/internal/base/spill"

// UseDisk lets the query spill to a disk, which Close closes.
func (q *Query) UseDisk(disk *spill.Disk) { q.disk = disk }

// Disk returns where the query may spill, or nil. A folder that cannot be written is as good as
// none: the query goes on in memory, and gives the reason only if that runs out.
func (q *Query) Disk() *spill.Disk {
	q.tryDisk.Do(func() {
		if q.disk == nil {
			return
		}
		f, err := q.disk.Create()
		if err != nil {
			q.noDisk.Store(&err)
			return
		}
		f.Close()
	})
	if q.noDisk.Load() != nil {
		return nil
	}
	return q.disk
}

// Most returns the most bytes that the query could hold if it ran alone.
func (q *Query) Most() int64 { return q.tightest().Limit }

func (q *Query) tightest() *Pool {
	if q.shared != nil && q.shared.Limit < q.Limit {
		return q.shared
	}
	return &q.Pool
}

// DiskFailed cancels the query for a failure of its disk, and returns the error.
func (a *Account) DiskFailed(err error) error {
	pool := a.Query.tightest()
	return a.Fail(&Error{Limit: pool.Limit, Shared: pool == a.Query.shared, Operator: a.Operator, Disk: err})
}

// Overflow reports a charge past an account's share. It does not cancel the query.
type Overflow struct{ Account *Account }

func (o Overflow) Error() string { return o.Account.Operator + " needs more than its share of memory" }

// Share makes Charge return an Overflow where the account would hold more than some bytes
// and the query can spill. Zero lifts that bound.
func (a *Account) Share(bytes int64) { a.share.Store(bytes) }

// Held returns the bytes that the account holds.
func (a *Account) Held() int64 { return a.held.Load() }

func (a *Account) overflows(n int64) bool {
	share := a.share.Load()
	return share > 0 && a.Held()+n > share && a.Query.Disk() != nil
}
