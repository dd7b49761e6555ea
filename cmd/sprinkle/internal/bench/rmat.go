package bench

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
)

// RMAT is the study of Goodman 2014: paths of each length, on one graph labelled in several ways.
func RMAT(ctx context.Context, s Settings, graph gen.RMAT, labels []int, targetsOn func(*host.Store) []*Target) (*Report, error) {
	r := s.begin(ctx, "rmat")
	var targets []*Target
	for _, graph.Labels = range labels {
		workload := fmt.Sprintf("%d labels", graph.Labels)
		s.Progress(workload)
		store, err := generate(ctx, graph.Write, host.LoadOptions{})
		if err != nil {
			return nil, err
		}
		targets = targetsOn(store)
		for _, q := range queriesOf(workload, rmatPaths(), false) {
			c := s.measure(ctx, q, shape{}.judge, s.allAsking(targets, q.Text))
			for i, t := range targets {
				s.addSize(ctx, &c.Results[i], t, q.Text)
			}
			r.Cases = append(r.Cases, c)
		}
		if err := store.Close(); err != nil {
			return nil, err
		}
	}
	r.Figures = []Figure{{"vertices", float64(int64(1) << graph.Scale), ""}, {"edges drawn", float64(int64(graph.EdgeFactor) << graph.Scale), ""}}
	return r.finish(ctx, targets)
}

func generate(ctx context.Context, write func(context.Context, io.Writer, int) error, options host.LoadOptions) (*host.Store, error) {
	r, w := io.Pipe()
	go func() { w.CloseWithError(write(ctx, w, 0)) }()
	store, err := host.OpenSources(ctx, []host.Input{{Path: "generated.nt", Reader: r}}, options)
	return store, errors.Join(err, r.Close())
}
