package index

import (
	"errors"
	"fmt"
	"math/bits"
	"runtime"
	"runtime/debug"
)

// ErrDamaged is wrapped by every error that comes from a store's bytes being wrong.
var ErrDamaged = errors.New("the store is damaged")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

type abort struct{ reason error }

// Abort makes the Guard that it runs under return an error. It is for rare failures deep in look-ups.
func Abort(err error) { panic(abort{err}) }

// Guard runs f, which reads a store. Opening a store does not read all of it, so damage
// first shows as a panic: with ErrDamaged from a block's checksum, as a fault in the mapping,
// or in version 1 as an index out of range. Guard turns those into an error. It covers only
// the calling goroutine.
func Guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.reason
		case runtime.Error:
			err = fmt.Errorf("%w, or else this is a bug (info --verify tells which): %w in %s", ErrDamaged, cause, panicSite())
		case error:
			if !errors.Is(cause, ErrDamaged) {
				panic(cause)
			}
			err = cause
		default:
			panic(cause)
		}
	}()
	return f()
}

// panicSite names the function that the running panic began in.
func panicSite() string {
	callers := make([]uintptr, 16)
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)])
	for {
		frame, more := frames.Next()
		if name := frame.Function; !more || len(name) < 8 || name[:8] != "runtime." {
			return fmt.Sprintf("%s, line %d", name, frame.Line)
		}
	}
}

// Check reads the whole adjacency and returns ErrDamaged unless it keeps its
// invariants. Code that indexes it without bounds checks, as a device does, calls this first.
func (a *CSR) Check() error {
	sound := len(a.Offsets) == 0 && len(a.Keys) == len(a.Neighbours) ||
		len(a.Offsets) == len(a.Keys)+1 && a.Offsets[0] == 0 && int(a.Offsets[len(a.Keys)]) == len(a.Neighbours)
	if !sound || !ascending(a.Keys) || !ascending(a.Offsets) {
		return damaged("an adjacency's keys or offsets are out of order")
	}
	for i := 1; i < len(a.Offsets); i++ {
		if !ascending(a.Neighbours[a.Offsets[i-1]:a.Offsets[i]]) {
			return damaged("an adjacency's neighbours are out of order")
		}
	}
	if len(a.Ranks) == 0 {
		return nil
	}
	next := 0
	for w, word := range a.Ranks {
		sound = sound && int(word>>32) == next
		for marks := uint32(word); marks != 0 && sound; marks &= marks - 1 {
			sound = next < len(a.Keys) && a.Keys[next] == (a.Keys[0]>>5+ID(w))<<5+ID(bits.TrailingZeros32(marks))
			next++
		}
	}
	if !sound || next != len(a.Keys) {
		return damaged("an adjacency's ranks disagree with its keys")
	}
	return nil
}

func ascending(ids []uint32) bool {
	for i := 1; i < len(ids); i++ {
		if ids[i-1] >= ids[i] {
			return false
		}
	}
	return true
}

// Check reads the whole partition and returns ErrDamaged unless its adjacencies
// keep their invariants and its vertices are IDs from 1 to terms.
func (p *Partition) Check(terms ID) error {
	for _, a := range p.adjacencies() {
		if err := a.Check(); err != nil {
			return err
		}
	}
	for _, a := range p.Edges {
		for _, v := range a.Arrays().Neighbours {
			if v-1 >= terms {
				return damaged("an edge leads to %d, which is no term", v)
			}
		}
	}
	return nil
}
