package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/sprinkledb/sprinkle/host"
)

// threadTargets are all the threads and then, if that is more, one.
func threadTargets(store *host.Store) []*Target {
	one := Local("1 thread", store, host.QueryOptions{Device: "cpu", Threads: 1})
	n := runtime.GOMAXPROCS(0)
	if n == 1 {
		return []*Target{one}
	}
	return []*Target{Local(fmt.Sprintf("%d threads", n), store, host.QueryOptions{Device: "cpu", Threads: n}), one}
}

// Threads times queries on all the CPU's threads and on one, so that a ratio is a speed-up.
func Threads(ctx context.Context, s Settings, queries []Query, store *host.Store) (*Report, error) {
	targets := threadTargets(store)
	if len(targets) == 1 {
		return nil, errors.New("there is only one thread, so nothing to compare it with")
	}
	return s.compare(ctx, "threads", queries, targets, shape.judge)
}

// Growth times queries on two sizes of data, whose answers are not expected to agree.
func Growth(ctx context.Context, s Settings, queries []Query, smaller, larger *host.Store, device string) (*Report, error) {
	options := host.QueryOptions{Device: device}
	targets := []*Target{Local("smaller", smaller, options), Local("larger", larger, options)}
	return s.compare(ctx, "growth", queries, targets, func(shape, answer, answer) (Status, string) { return OtherData, "" })
}
