package main

import (
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func TestBenchCliffs(t *testing.T) {
	benchOnce(t, "cliffs", "--only", "nowhere").exits(cli.ExitUsage, "has-another")
	// 400 members, and then 4,000, each have another.
	cases := benchAgrees(t, 2, 0, bench.OtherData, "cliffs", "--size", "1", "--only", "has-another").Cases
	if scan, growth := cases[0].Results, cases[1].Results; scan[0].Rows != 400 || scan[1].Rows != 400 || growth[1].Rows != 4000 {
		t.Errorf("got %+v", cases)
	}
}

func TestEveryCliffHasRows(t *testing.T) {
	need.Long(t)
	for _, c := range benchAgrees(t, 2*len(bench.CliffNames()), 0, bench.OtherData, "cliffs", "--size", "1").Cases {
		if c.Results[0].Rows == 0 || c.Results[1].Rows == 0 {
			t.Errorf("%s, %s: %+v", c.Name, c.Workload, c.Results)
		}
	}
}
