package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// OrderSearch says how the best and worst orders of a query's triples are found.
type OrderSearch struct {
	// Sample is how many orders may run up to the timeout, in search of the worst.
	// The others are stopped once they can't be the best.
	Sample int
	Seed   uint64
}

// finalists is how many of the fastest orders are timed properly, since one run of each may mislead.
const finalists = 5

// An order is one arrangement of a query's triples, and what one run of it showed.
type order struct {
	positions []int
	text      string
	took      time.Duration
	size      uint64
	finished  bool
}

// Orders times the auto and sprinkle strategies against the best and worst naive
// order, as in tables I and II of Goodman 2014. Ratios are to the best order.
func Orders(ctx context.Context, s Settings, queries []Query, store *host.Store, device string, search OrderSearch) (*Report, error) {
	target := func(name string, strategy host.Strategy) *Target {
		return Local(name, store, host.QueryOptions{Device: device, Strategy: strategy})
	}
	naive := target("best naive", host.StrategyNaive)
	targets := []*Target{naive, target("auto", host.StrategyAuto), target("sprinkle", host.StrategySprinkle), target("worst naive", host.StrategyNaive)}
	r := s.begin(ctx, "orders")
	for _, q := range queries {
		s.Progress(q.Workload + " " + q.Name)
		orders, err := s.screen(ctx, q, naive, search)
		if err != nil {
			return nil, fmt.Errorf("%s %s: %w", q.Workload, q.Name, err)
		}
		best, worst := s.fastest(ctx, q, naive, orders), slices.MaxFunc(orders, byTime)
		texts := []string{best.text, q.Text, q.Text, worst.text}
		var contenders []contender
		for i, t := range targets {
			contenders = append(contenders, s.asking(t, texts[i]))
		}
		c := s.measure(ctx, q, shape{}.judge, contenders)
		for i, t := range targets {
			s.addSize(ctx, &c.Results[i], t, texts[i])
		}
		best.annotate(&c.Results[0], len(orders))
		worst.annotate(&c.Results[3], len(orders))
		r.Cases, r.Figures = append(r.Cases, c), append(r.Figures, sizeRange(q, orders)...)
	}
	return r.finish(ctx, targets)
}

func byTime(a, b order) int { return cmp.Compare(a.took, b.took) }

// screen runs each connected order once, in a seeded shuffle.
func (s Settings) screen(ctx context.Context, q Query, naive *Target, search OrderSearch) ([]order, error) {
	if q.pattern == nil {
		return nil, errors.New("only the triples of the built-in LUBM and R-MAT queries can be reordered")
	}
	all := q.pattern.connectedOrders()
	rand.New(rand.NewPCG(search.Seed, 0)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	// The first order must not pay for reading the store in.
	if _, err := s.intermediateSize(ctx, naive, q.Text, s.Timeout); err != nil && !errors.Is(err, host.ErrTimeout) {
		return nil, err
	}
	orders := make([]order, len(all))
	var best time.Duration
	for i, positions := range all {
		o, limit := order{positions: positions, text: q.pattern.inOrder(positions).text()}, s.Timeout
		if hopeless := 2*best + time.Millisecond; i >= search.Sample && best > 0 && (limit == 0 || hopeless < limit) {
			limit = hopeless
		}
		start := time.Now()
		size, err := s.intermediateSize(ctx, naive, o.text, limit)
		if err != nil && !errors.Is(err, host.ErrTimeout) {
			return nil, err
		}
		o.took, o.size, o.finished = time.Since(start), size, err == nil
		if o.finished && (best == 0 || o.took < best) {
			best = o.took
		}
		orders[i] = o
	}
	return orders, nil
}

// fastest races the finalists. The winner is timed again afterwards, so that luck here does not count.
func (s Settings) fastest(ctx context.Context, q Query, naive *Target, orders []order) order {
	orders = slices.SortedFunc(slices.Values(orders), byTime)
	orders = orders[:min(finalists, len(orders))]
	if len(orders) == 1 {
		return orders[0]
	}
	var contenders []contender
	for _, o := range orders {
		contenders = append(contenders, s.asking(naive, o.text))
	}
	s.Budget /= 2
	for i, result := range s.measure(ctx, q, shape{}.judge, contenders).Results {
		orders[i].took = cmp.Or(result.Median, time.Hour)
	}
	return slices.MinFunc(orders, byTime)
}

func (o order) annotate(r *Result, orders int) {
	label := "order"
	for _, position := range o.positions {
		label += fmt.Sprint(" ", position+1)
	}
	r.Note = strings.TrimPrefix(fmt.Sprintf("%s; %s, out of %d", r.Note, label, orders), "; ")
}

// sizeRange is needed because the fastest order need not have the least sum.
func sizeRange(q Query, orders []order) []Figure {
	var sizes []float64
	for _, o := range orders {
		if o.finished {
			sizes = append(sizes, float64(o.size))
		}
	}
	if len(sizes) == 0 {
		return nil
	}
	name, among := q.Workload+" "+q.Name, fmt.Sprintf(" naive sum in %d finished orders", len(sizes))
	return []Figure{{name + ": least" + among, slices.Min(sizes), "cells"}, {name + ": greatest" + among, slices.Max(sizes), "cells"}}
}

// addSize takes a run of its own, so that explaining does not count in the times.
func (s Settings) addSize(ctx context.Context, r *Result, t *Target, query string) {
	if !r.timed() {
		return
	}
	var err error
	if r.Intermediate, err = s.intermediateSize(ctx, t, query, s.Timeout); err != nil {
		r.Note = "no intermediate size: " + err.Error()
	}
}

func (s Settings) intermediateSize(ctx context.Context, t *Target, query string, limit time.Duration) (uint64, error) {
	options := t.options
	options.Explain, options.Timeout = true, limit
	result, err := t.store.Query(ctx, query, options)
	if err == nil {
		_, err = result.Write(io.Discard, s.Format)
	}
	if err != nil {
		return 0, err
	}
	return sumOfSizes(result.Plan()), nil
}

// sumOfSizes is Goodman's measure: each join's rows times the variables bound so far.
func sumOfSizes(p *host.Plan) (sum uint64) {
	columns := 0
	for _, join := range p.Joins {
		columns += len(join.Binds)
		sum += uint64(join.Rows) * uint64(columns)
	}
	for _, child := range p.Children {
		sum += sumOfSizes(child)
	}
	return sum
}
