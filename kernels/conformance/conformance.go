// Package conformance is an engine part: the suite that holds every operation of
// a kernels.Backend against a plain statement of what it means. Tests run it on
// each backend, and users run it on their own card.
package conformance

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sprinkledb/sprinkle/kernels"
)

// Size is the number of edges at the suite's largest vertex, which the other sizes follow.
type Size int

const (
	// Small is for simulators, which interpret each work-item.
	Small Size = 70
	// Full spans many work-groups, and several of the CPU's batches.
	Full Size = 9001
)

// Case checks one operation or one promise of a backend.
type Case struct {
	Name  string
	check func(*checker)
}

// Cases returns the suite.
func Cases() []Case {
	return []Case{
		{"sets", checkSets},
		{"intersect", checkIntersect},
		{"clip", checkClip},
		{"sprinkle", checkSprinkle},
		{"support", checkSupport},
		{"reach", checkReach},
		{"deep searches", checkDeepSearches},
		{"look-up and decode", checkLookUp},
		{"inverse climb", checkInverseClimb},
		{"walks", checkWalks},
		{"overlaps", checkOverlaps},
		{"join", checkJoin},
		{"long runs", checkLongRuns},
		{"nested joins", checkNestedJoins},
		{"filter", checkFilter},
		{"late matches", checkLateMatches},
		{"deferred sizes", checkDeferred},
		{"count", checkCount},
		{"large counts", checkLargeCounts},
		{"acyclic counts", checkAcyclic},
		{"columns", checkColumns},
		{"lexicon", checkLexicon},
		{"evaluate", checkEvaluate},
		{"group", checkGroup},
		{"reduce", checkReduce},
		{"top", checkTop},
		{"shared sets", checkSharedSets},
		{"stopping", checkStopping},
	}
}

// Run returns the backend's first error or wrong answer. The inputs are the same on every run.
func (c Case) Run(ctx context.Context, b kernels.Backend, size Size) (err error) {
	s, err := b.Begin(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	k := &checker{Session: s, ctx: ctx, backend: b, size: int(size), random: rand.New(rand.NewPCG(1, 2))}
	defer func() {
		switch p := recover().(type) {
		case nil:
		case failure:
			if err = p.error; k.doing != "" {
				err = fmt.Errorf("%s: %w", k.doing, err)
			}
		default:
			panic(p)
		}
	}()
	c.check(k)
	return nil
}

// checker is one run of a case. It ends the run by panicking with a failure.
type checker struct {
	kernels.Session
	ctx     context.Context
	backend kernels.Backend
	size    int
	random  *rand.Rand
	// doing names the inputs in hand, for the error.
	doing string
}

type failure struct{ error }

func failf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func succeed(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	succeed(err)
	return value
}

func (c *checker) at(format string, args ...any) { c.doing = fmt.Sprintf(format, args...) }

func same[T comparable](what string, got, want []T) {
	if slices.Equal(got, want) {
		return
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			failf("%s: entry %d is %v, want %v (%d entries, want %d)", what, i, got[i], want[i], len(got), len(want))
		}
	}
	failf("%s: %d entries, want %d", what, len(got), len(want))
}
