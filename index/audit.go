package index

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"
)

const (
	// auditShare is how many times longer readers work than they check.
	auditShare = 8
	// leastAudit is the shortest stretch of checking, so that a lone small query does none.
	leastAudit = time.Millisecond
	auditSlice = 256 << 10
)

// Audit remembers damage that has been found in a file. Version 1 has no checksums for blocks,
// so there it also checks the pieces that are too large to check on first use. Readers pay
// for that with a share of the time that they took: one that read much of a piece
// checks all of it, and many small ones check it between them. It is safe for concurrent use.
type Audit struct {
	fault atomic.Pointer[error]
	// unchecked counts the pieces in waiting and current, and credit is the time owed to them.
	unchecked, credit atomic.Int64
	passed            atomic.Bool

	mu      sync.Mutex
	waiting []piece

	// checking guards current, whose data is what sum has not yet taken.
	checking sync.Mutex
	current  piece
	sum      *xxh3.Hasher
}

type piece struct {
	name     string
	data     []byte
	checksum uint64
}

func (a *Audit) add(p piece) {
	a.mu.Lock()
	defer a.mu.Unlock()
	// Smallest last, as that is taken first: a piece that is half checked tells nothing.
	at, _ := slices.BinarySearchFunc(a.waiting, len(p.data), func(q piece, size int) int { return size - len(q.data) })
	a.waiting = slices.Insert(a.waiting, at, p)
	a.unchecked.Add(1)
}

// Err returns the damage that has been found, if any.
func (a *Audit) Err() error {
	if fault := a.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Pass ends the audit, once the whole file has been checked in another way.
func (a *Audit) Pass() { a.passed.Store(true) }

// Fail records damage, which Err and Pay return from then on.
func (a *Audit) Fail(err error) { a.fault.CompareAndSwap(nil, &err) }

// Pay checks for a share of the time that a reader took, and returns Err. It runs under Guard.
func (a *Audit) Pay(took time.Duration) error {
	if a.passed.Load() || a.unchecked.Load() == 0 || a.credit.Add(int64(took/auditShare)) < int64(leastAudit) || !a.checking.TryLock() {
		return a.Err()
	}
	defer a.checking.Unlock()
	for end := time.Now().Add(time.Duration(a.credit.Swap(0))); a.unchecked.Load() > 0 && time.Now().Before(end); {
		a.advance()
	}
	return a.Err()
}

func (a *Audit) advance() {
	p := &a.current
	if len(p.data) == 0 {
		a.mu.Lock()
		last := len(a.waiting) - 1
		*p, a.waiting, a.sum = a.waiting[last], a.waiting[:last], xxh3.New()
		a.mu.Unlock()
	}
	n := min(len(p.data), auditSlice)
	_, _ = a.sum.Write(p.data[:n]) // it cannot fail
	if p.data = p.data[n:]; len(p.data) == 0 {
		if a.sum.Sum64() != p.checksum {
			a.Fail(damaged("%s fails its checksum", p.name))
		}
		a.unchecked.Add(-1)
	}
}
