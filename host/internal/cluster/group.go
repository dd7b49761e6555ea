// Package cluster is an engine part: it loads and queries data that is spread over
// the ranks of a job.
//
// Each term has an owner, found by its hash. Each triple lives with the owner of its subject,
// so it is held once, and patterns that share a subject match without any exchange. A rank's
// shard is an ordinary store. A query is cut into fragments that the ordinary planner and
// operators run on each shard (evaluate.go), and rows travel between them as keys (exchange.go).
//
// Every rank calls the same functions in the same order, and ends with Group.Finish.
package cluster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"math"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
)

// Comm is all that the algorithms need of MPI.
type Comm interface {
	Rank() int
	Size() int
	// AllToAll gives out[i] to rank i, and returns what each rank gave to this one.
	// It keeps nothing of out, and the result lasts until the next call. Calls may
	// come from any goroutine, but never overlap.
	AllToAll(out [][]byte) ([][]byte, error)
}

// ErrElsewhere says that the job failed on another rank, which reports why.
var ErrElsewhere = errors.New("another rank failed")

// Each message ends with its sender's state. A rank that fails sends one last
// message, which so meets the others in whatever exchange they have reached.
const (
	stateDone byte = iota
	stateMore
	stateFailed
)

var errTooManyRows = errors.New("the query has more solutions than 63 bits can count")

// roundBytes is about the most that a rank sends or receives in one exchange of a stream.
const roundBytes = 4 << 20

// Group is the ranks of a job, as one of them sees it.
type Group struct {
	comm       Comm
	rank, size int
	// partBytes is how much may wait for one rank before it is sent.
	partBytes int
	ended     bool

	// encoder and decoder are apart, since blocks arrive while others are being sent.
	encoder, decoder codec

	sentBytes int64
	waited    time.Duration
}

// NewGroup returns this rank's view of a job.
func NewGroup(comm Comm) *Group {
	return &Group{comm: comm, rank: comm.Rank(), size: comm.Size(), partBytes: max(roundBytes/comm.Size(), 4<<10)}
}

// LimitParts sets how many bytes may wait for one rank, so that a test can make little data take many exchanges.
func (g *Group) LimitParts(bytes int) { g.partBytes = bytes }

// Finish ends the job with this rank's outcome. If any rank failed, one gets its
// own error back and the rest get ErrElsewhere.
func (g *Group) Finish(err error) error {
	if g.ended {
		return ErrElsewhere
	}
	state := stateDone
	if err != nil {
		state = stateFailed
	}
	in, commErr := g.comm.AllToAll(slices.Repeat([][]byte{{state}}, g.size))
	if commErr != nil {
		return cmp.Or(err, commErr)
	}
	if first := slices.IndexFunc(in, func(m []byte) bool { return m[len(m)-1] == stateFailed }); first >= 0 && first != g.rank {
		return ErrElsewhere
	}
	return err
}

// exchange sends out[i] to rank i, and empties it. It returns what came, which
// lasts until the next exchange, and whether any rank said that it has more.
func (g *Group) exchange(ctx context.Context, out [][]byte, more bool) (in [][]byte, anyMore bool, err error) {
	if g.ended {
		return nil, false, ErrElsewhere
	}
	if ctx.Err() != nil {
		return nil, false, context.Cause(ctx)
	}
	state := stateDone
	if more {
		state = stateMore
	}
	for to := range out {
		if to != g.rank {
			g.sentBytes += int64(len(out[to]))
		}
		out[to] = append(out[to], state)
	}
	began := time.Now()
	in, err = g.comm.AllToAll(out)
	g.waited += time.Since(began)
	for to := range out {
		out[to] = out[to][:0]
	}
	for from, m := range in {
		in[from], state = m[:len(m)-1], m[len(m)-1]
		if anyMore = anyMore || state == stateMore; state == stateFailed {
			g.ended, err = true, ErrElsewhere
		}
	}
	return in, anyMore, err
}

func (g *Group) newParts() [][]byte { return make([][]byte, g.size) }

// gather gives every rank each rank's value, which is small.
func gather[T any](ctx context.Context, g *Group, value T) ([]T, error) {
	var message bytes.Buffer
	if err := gob.NewEncoder(&message).Encode(struct{ Value T }{value}); err != nil {
		return nil, err
	}
	in, _, err := g.exchange(ctx, slices.Repeat([][]byte{slices.Grow(message.Bytes(), 1)}, g.size), false)
	if err != nil {
		return nil, err
	}
	values := make([]T, g.size)
	for from, m := range in {
		var box struct{ Value T }
		if err := gob.NewDecoder(bytes.NewReader(m)).Decode(&box); err != nil {
			return nil, err
		}
		values[from] = box.Value
	}
	return values, nil
}

// fromFirst runs f on rank 0, and gives every rank the result.
func fromFirst[T any](ctx context.Context, g *Group, f func() (T, error)) (value T, err error) {
	if g.rank == 0 {
		if value, err = f(); err != nil {
			return value, err
		}
	}
	values, err := gather(ctx, g, value)
	if err != nil {
		return value, err
	}
	return values[0], nil
}

// sum adds up each of some numbers over the ranks.
func (g *Group) sum(ctx context.Context, numbers ...uint64) ([]uint64, error) {
	in, _, err := g.exchange(ctx, slices.Repeat([][]byte{appendWords(nil, numbers...)}, g.size), false)
	if err != nil {
		return nil, err
	}
	sums := make([]uint64, len(numbers))
	for _, m := range in {
		for i := range sums {
			if sums[i] += word(m, i); sums[i] > math.MaxInt64 {
				return nil, errTooManyRows
			}
		}
	}
	return sums, nil
}

// Resources is what one rank may use.
type Resources struct {
	// Threads is 1 unless set, since a job usually has a rank for each core.
	Threads int
	// Memory, unless set, is this rank's share of half of its machine's.
	Memory int64
}

func (r *Resources) complete(ctx context.Context, g *Group) error {
	name, _ := os.Hostname() // ranks with no name count as neighbours, and so get less
	names, err := gather(ctx, g, name)
	if err != nil {
		return err
	}
	neighbours := len(slices.DeleteFunc(names, func(other string) bool { return other != name }))
	r.Threads, r.Memory = min(max(r.Threads, 1), runtime.GOMAXPROCS(0)), cmp.Or(r.Memory, machine.Memory()/2/int64(neighbours))
	return nil
}
