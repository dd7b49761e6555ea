package match

import (
	"cmp"
	"context"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// part matches one connected part of a pattern.
type part struct {
	*Matcher
	*query

	mu       sync.Mutex
	programs [countRows + 1]*program
	// probing, or probed under BitMat, lasts from the first Probe to Close.
	probing *execution
	probed  *pruned
}

func (p *part) program(goal goal) (*program, error) { return p.sampledProgram(goal, !p.isTiny()) }

// sampledProgram returns the program for a goal. Unless sampled, its estimates may be from sizes alone.
func (p *part) sampledProgram(goal goal, sampled bool) (*program, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.programs[goal] == nil {
		seed := unitSample()
		if len(p.given) > 0 {
			seed = givenSample(p.query, 0, nil)
		} else if !sampled || p.isPlain() {
			seed.weights = nil
		}
		planned, err := plan(p.query, p.options.Strategy, goal, seed)
		if err != nil {
			return nil, err
		}
		p.programs[goal] = planned
	}
	return p.programs[goal], nil
}

func (p *part) estimate() (float64, error) {
	if p.isPlain() && !p.empty && !p.distinct {
		if len(p.edges) == 0 && len(p.sources) == 1 {
			return float64(p.sources[0].size), nil
		} else if len(p.edges) == 1 {
			return float64(p.edges[0].partition.Edges[index.Out].EdgeCount()), nil
		}
	}
	planned, err := p.sampledProgram(listRows, true)
	if err != nil {
		return 0, err
	}
	return planned.rows, nil
}

func (p *part) run(ctx context.Context, workers int, emit func(int, Batch) error) error {
	planned, err := p.program(listRows)
	if err != nil {
		return err
	}
	options := p.options
	options.Workers = workers
	if planned, err = p.withoutTrees(ctx, planned, &options); err == nil {
		_, err = p.execute(ctx, planned, &options, emit)
	}
	return err
}

func (p *part) count(ctx context.Context) (uint64, error) {
	if n, ok, err := p.countEdges(ctx); ok {
		return n, err
	}
	planned, err := p.program(countRows)
	if err != nil {
		return 0, err
	}
	if n, ok, err := p.countAcyclic(ctx, planned); ok {
		return n, err
	}
	return p.execute(ctx, planned, &p.options, nil)
}

// countEdges answers from the sizes of partitions where the part is one triple with nothing else asked of its ends.
func (p *part) countEdges(ctx context.Context) (n uint64, ok bool, err error) {
	if len(p.triples) != 1 || len(p.edges) != 1 || p.options.Strategy == Naive {
		return 0, false, nil
	}
	e := p.edges[0]
	for _, v := range e.ends {
		if p.vars[v].ranges != nil || p.vars[v].predicate || len(p.explicit(v)) > 0 || e.ends[0] == e.ends[1] {
			return 0, false, nil
		}
	}
	if e.partition != nil {
		return uint64(e.partition.Edges[index.Out].EdgeCount()), true, nil
	}
	for _, predicate := range p.graph.Predicates() {
		if !p.vars[e.predicate].admits(predicate) {
			continue
		}
		partition, err := p.graph.Partition(predicate)
		if err != nil || ctx.Err() != nil {
			return 0, true, cmp.Or(err, context.Cause(ctx))
		}
		if partition != nil {
			n += uint64(partition.Edges[index.Out].EdgeCount())
		}
	}
	return n, true, nil
}

func (p *part) execute(ctx context.Context, planned *program, options *Options, emit func(int, Batch) error) (uint64, error) {
	if planned.empty {
		return 0, nil
	}
	if options.Strategy == BitMat {
		return p.matchBitMats(ctx, planned, options.Workers, emit)
	}
	x, err := newExecution(ctx, planned, options, &p.record)
	if err != nil {
		return 0, err
	}
	defer x.close()
	return x.schedule(emit)
}

func (p *part) probe(ctx context.Context, rows int, given [][]index.ID, emit func(int, Batch) error) error {
	if p.options.Strategy == BitMat {
		return p.probeBitMats(ctx, rows, given, emit)
	}
	x, err := p.startProbing(ctx, rows, given)
	if err != nil {
		return err
	}
	columns := make([][]index.ID, 0, len(given)+1)
	for _, c := range given {
		columns = append(columns, c[:rows])
	}
	w := x.newWorker(ctx, 0, emit)
	defer w.close()
	defer w.clock(len(x.steps))
	return w.run(task{rows: rows, columns: append(columns, rowNumbers(rows))})
}

// startProbing plans from the first rows given. Their context may end before
// later probes do, so the shared candidates don't depend on it.
func (p *part) startProbing(ctx context.Context, rows int, given [][]index.ID) (*execution, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.probing == nil {
		planned, err := plan(p.query, p.options.Strategy, probeRows, givenSample(p.query, rows, given))
		if err != nil {
			return nil, err
		}
		x, err := newExecution(context.WithoutCancel(ctx), planned, &p.options, &p.record)
		if err != nil {
			return nil, err
		}
		p.probing = x
	}
	return p.probing, nil
}

var firstNumbers = sync.OnceValue(func() []uint32 { return numbersBelow(emitRows) })

// rowNumbers returns 0 to n-1, read-only.
func rowNumbers(n int) []uint32 {
	if n <= emitRows {
		return firstNumbers()[:n]
	}
	return numbersBelow(n)
}

func numbersBelow(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}
