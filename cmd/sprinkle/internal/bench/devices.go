package bench

import (
	"context"
	"errors"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
)

// Devices generates LUBM data, and times the standard workloads on each device. Ratios are to the first.
func Devices(ctx context.Context, s Settings, universities int, devices []string) (*Report, error) {
	var queries []Query
	for _, name := range []string{"lubm", "lubm-count", "operators"} {
		more, err := Workload(name)
		if err != nil {
			return nil, err
		}
		queries = append(queries, more...)
	}
	store, err := generate(ctx, gen.LUBM{Universities: universities, Axioms: true}.Write, host.LoadOptions{Reason: host.ReasonOWLRL})
	if err != nil {
		return nil, err
	}
	var targets []*Target
	for _, device := range devices {
		targets = append(targets, Local(device, store, host.QueryOptions{Device: device}))
	}
	report, err := s.compare(ctx, "devices", queries, targets, shape.judge)
	return report, errors.Join(err, store.Close())
}
