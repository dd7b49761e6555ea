package conformance_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
)

func TestCPUConforms(t *testing.T) {
	for _, c := range conformance.Cases() {
		t.Run(c.Name, func(t *testing.T) {
			for _, size := range []conformance.Size{conformance.Small, conformance.Full} {
				if err := c.Run(kernels.WithWorkers(t.Context(), 2), cpuref.New(), size); err != nil {
					t.Errorf("size %d: %v", size, err)
				}
			}
		})
	}
}

// lossy is a backend that loses the last row of any long table that is read.
type lossy struct{ kernels.Backend }

type lossySession struct{ kernels.Session }

func (b lossy) Begin(ctx context.Context) (kernels.Session, error) {
	s, err := b.Backend.Begin(ctx)
	return lossySession{s}, err
}

func (s lossySession) ReadTable(t kernels.Table) ([][]index.ID, error) {
	columns, err := s.Session.ReadTable(t)
	if columns = slices.Clone(columns); t.Len() > 40 && len(columns) > 0 {
		columns[0] = append(slices.Clone(columns[0][:t.Len()-1]), 0)
	}
	return columns, err
}

func TestAWrongRowIsReportedWithItsInputs(t *testing.T) {
	cases := conformance.Cases()
	join := cases[slices.IndexFunc(cases, func(c conformance.Case) bool { return c.Name == "join" })]
	err := join.Run(t.Context(), lossy{cpuref.New()}, conformance.Small)
	if err == nil || !strings.Contains(err.Error(), `1 dense rows with ["hubs"]: column 0: entry`) {
		t.Fatalf("got %v", err)
	}
}
