package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Mine finds the tree patterns that many of the targets match, as docs/mining.md
// defines them. The result does not depend on the device or the number of threads.
//
// If ctx ends or the time or memory runs out during the search, Mine returns the error together
// with the best patterns so far, marked as Partial. With any other error the result is nil.
func (s *Store) Mine(ctx context.Context, opts MineOptions) (*MineResult, error) {
	q := &preparedQuery{store: s, parsed: &sparql.Query{}, options: QueryOptions{
		Device: opts.Device, DeviceMemory: opts.DeviceMemory, DefaultGraph: opts.DefaultGraph,
		Threads: opts.Threads, Timeout: opts.Timeout, Memory: opts.Memory, Warn: opts.Warn,
	}}
	if err := cmp.Or(q.check(), opts.complete()); err != nil {
		return nil, err
	}
	if opts.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, opts.Timeout, mineTimeout{opts.Timeout.String()})
		defer cancel()
	}
	result := &MineResult{}
	err := s.read(ctx, func(ctx context.Context) error {
		job, err := q.mineJob(&opts, result)
		if err != nil {
			return err
		}
		found, err := mine.Run(ctx, job)
		if errors.Is(err, mine.ErrMemory) {
			err = &MemoryError{Limit: job.Memory, Operator: miningOperator}
		} else if err != nil {
			if err = cmp.Or(context.Cause(ctx), err); ctx.Err() == nil || errors.Is(err, ErrClosed) {
				return err
			}
		}
		s.fillMined(result, job, found)
		result.Partial = err != nil
		return err
	})
	if err != nil && !result.Partial {
		return nil, err
	}
	return result, err
}

// miningOperator is the Operator of a search's MemoryError.
const miningOperator = "mining"

// mineTimeout is ErrTimeout, in words that fit a search.
type mineTimeout struct{ limit string }

func (e mineTimeout) Error() string { return "the search reached its time limit of " + e.limit }
func (mineTimeout) Unwrap() error   { return ErrTimeout }

// complete checks the options, and fills in the defaults.
func (o *MineOptions) complete() error {
	o.MinSupport, o.Depth, o.Conditions, o.Top = cmp.Or(o.MinSupport, 0.5), cmp.Or(o.Depth, 2), cmp.Or(o.Conditions, 3), cmp.Or(o.Top, 1000)
	var fault string
	switch {
	case o.Class.IsZero() == (len(o.Targets) == 0):
		fault = "mining needs either a class or targets"
	case !o.Class.IsZero() && o.Class.Kind() != rdf.KindIRI:
		fault = "the class to mine must be an IRI"
	case !(o.MinSupport > 0 && o.MinSupport <= 1):
		fault = "the least support is a share of the targets, above 0 and at most 1"
	case o.Depth < 1 || o.Depth > 8:
		fault = "the depth must be from 1 to 8"
	case o.Conditions < 1 || o.Conditions > 8:
		fault = "the number of conditions must be from 1 to 8"
	case o.Top < 1 || o.Top > 100_000:
		fault = "the number of patterns must be from 1 to 100,000"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrOption, fault)
}

func (q *preparedQuery) mineJob(o *MineOptions, result *MineResult) (mine.Job, error) {
	options, err := q.execOptions()
	if err != nil {
		return mine.Job{}, err
	}
	job := mine.Job{
		Dict: q.store.dict, Graph: options.Dataset.Default, Depth: o.Depth, Conditions: o.Conditions, Top: o.Top, Memory: options.Memory,
		Match: tree.Options{Chooser: options.Chooser, Workers: options.Threads, Warn: options.Warn},
	}
	if o.Progress != nil {
		job.Progress = func(conditions int, tried int64) { o.Progress(MineProgress{conditions, tried}) }
	}
	err = q.findEntities(o, &job, result)
	// In floating point 0.07 × 100 is a little over 7.
	job.MinSupport = max(1, int(math.Ceil(o.MinSupport*float64(len(job.Targets))*(1-1e-12))))
	return job, err
}

func (s *Store) fillMined(r *MineResult, job mine.Job, found mine.Result) {
	r.Narrowed, r.More = found.Narrowed, found.More
	for _, ids := range [][]index.ID{job.Targets, job.Against} {
		for _, id := range ids {
			r.positions = append(r.positions, index.Search(found.Roots, id))
		}
	}
	r.Patterns = make([]MinedPattern, len(found.Patterns))
	for i, p := range found.Patterns {
		pattern := s.minedTree(p.Edges)
		r.Patterns[i] = MinedPattern{
			Tree: pattern, SPARQL: treeQuery(pattern, r.Class), Support: int64(p.Support), Against: int64(p.Against), matches: p.Matches,
			Score: float64(p.Support)/float64(len(job.Targets)) - float64(p.Against)/float64(max(1, len(job.Against))),
		}
	}
	r.Prefixes = nameTrees(r.Patterns, s.prefixes)
}

func (s *Store) minedTree(edges []*mine.Edge) (p TreePattern) {
	decode := func(id index.ID) rdf.Term { return term.Decode(s.dict.AppendKey(nil, id)) }
	for _, e := range edges {
		to := s.minedTree(e.Below)
		switch e.End {
		case mine.Constant:
			to.Is = decode(e.Term)
		case mine.AtLeast:
			to.AtLeast = decode(e.Term)
		case mine.AtMost:
			to.AtMost = decode(e.Term)
		case mine.Anything, mine.Subtree:
		}
		p.Edges = append(p.Edges, TreeEdge{Predicate: decode(e.Predicate), Inverse: e.Direction == index.In, To: to})
	}
	return p
}
