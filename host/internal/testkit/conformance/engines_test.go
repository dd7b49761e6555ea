package conformance

import (
	"context"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// forEachEngine runs a test on every way of answering that must agree. A new
// strategy, layout or device needs only a line here.
func forEachEngine(t *testing.T, test func(*testing.T, Engine)) {
	for _, e := range []struct {
		name string
		slow bool
		Engine
	}{
		{"cpu", false, Engine{Query: host.QueryOptions{Device: "cpu", Threads: 4}}},
		{"sprinkle", false, Engine{Query: host.QueryOptions{Device: "cpu", Strategy: host.StrategySprinkle}}},
		{"compact", false, Engine{Load: host.LoadOptions{Layout: host.LayoutCompact}, Query: host.QueryOptions{Device: "cpu"}}},
		{"updated", false, Engine{Updated: true, Query: host.QueryOptions{Device: "cpu"}}},
		{"compact and updated", true, Engine{Updated: true, Load: host.LoadOptions{Layout: host.LayoutCompact}, Query: host.QueryOptions{Device: "cpu"}}},
		{"bitmat", true, Engine{Query: host.QueryOptions{Device: "cpu", Strategy: host.StrategyBitMat}}},
		{"naive", true, Engine{Query: host.QueryOptions{Device: "cpu", Strategy: host.StrategyNaive, Threads: 1}}},
		{"opencl", true, Engine{Query: host.QueryOptions{Device: "opencl", Strategy: host.StrategySprinkle}}},
		{"opencl and updated", true, Engine{Updated: true, Query: host.QueryOptions{Device: "opencl"}}},
		{"opencl in slices", true, Engine{Query: host.QueryOptions{Device: "opencl", DeviceMemory: 256 << 10}}},
	} {
		t.Run(e.name, func(t *testing.T) {
			if e.slow {
				need.Long(t)
			}
			if e.Query.Device != "cpu" {
				if _, err := ask(t, e.Open(t, "nt", "<a:s> <a:p> <a:o> ."), "ASK { ?s <a:p> ?o }", e.Query); err != nil {
					need.Missing(t, err.Error())
				}
			}
			test(t, e.Engine)
		})
	}
}

func ask(t *testing.T, store *host.Store, query string, options host.QueryOptions) (answer, error) {
	return askUnder(t.Context(), store, query, options)
}

func askUnder(ctx context.Context, store *host.Store, query string, options host.QueryOptions) (answer, error) {
	result, err := store.Query(ctx, query, options)
	if err != nil {
		return answer{}, err
	}
	return collect(result)
}
