package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/mine/report"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// MineOptions say what Mine looks for. Class or Targets must be set, and the rest may be zero.
type MineOptions struct {
	// Class makes its members the targets. Here and in the lists, an IRI that is not
	// in the store is tried as a name with one of the store's prefixes.
	Class rdf.Term
	// Targets are the entities to describe.
	Targets []rdf.Term
	// Against are entities to tell the targets from.
	Against []rdf.Term

	// MinSupport is the share of the targets that a pattern must match, up to 1. Zero means 0.5, or for a cover 0.02.
	MinSupport float64
	// Depth is the most edges from the root to a condition, up to 8. Zero means 2.
	Depth int
	// Conditions is the most conditions in a pattern, up to 8. Zero means 3.
	Conditions int
	// Top is the most patterns to return, up to 100,000. Zero means 1,000.
	Top int
	// Timeout bounds the search. Zero means no bound.
	Timeout time.Duration
	// Memory bounds the bytes that the search keeps. Zero means half of the machine's memory.
	Memory int64

	// These mean what they do in QueryOptions.
	Device       string
	DeviceMemory int64
	DefaultGraph DefaultGraph
	Threads      int
	Warn         func(message string)

	// Progress, unless nil, is called often, and one call at a time.
	Progress func(MineProgress)

	// Thin leaves out the bookkeeping of RDF and OWL, and patterns that add next to nothing to those above them.
	Thin bool
	// Cover asks for a few patterns whose union tells Targets from Against. They may use absence and
	// counts, and each must match MinSupport of the targets beyond those of the others.
	Cover bool

	// againstClass is the page's way to name the others.
	againstClass rdf.Term
}

// MineProgress says how far a search has come.
type MineProgress struct {
	// Conditions is the size of the patterns being tried. It rises to MineOptions.Conditions.
	Conditions int
	// Tried counts the patterns and subtrees so far.
	Tried int64
}

// MineResult is what Mine found. It stays valid after the store is closed.
type MineResult struct {
	// Patterns has the best first.
	Patterns []MinedPattern
	// Class is the class that was mined, or the zero Term.
	Class rdf.Term
	// Targets and Against are the distinct entities that are in the store, and Missing the ones that are not.
	Targets, Against, Missing []rdf.Term
	// Prefixes maps the prefixes in the patterns' Text to IRIs.
	Prefixes map[string]string
	// Partial says that the search was stopped, so that these are only the best so far.
	Partial bool
	// Narrowed says that the search reached one of its limits, and went on with the best candidates.
	Narrowed bool
	// More says that there are patterns beyond MineOptions.Top.
	More bool
	// Cover says that the patterns are a cover. It is empty if none tells the sets apart better than luck would.
	Cover bool

	// positions has the bit in a pattern's matches for each of Targets, and then of Against.
	positions []int
}

// MinedPattern is a frequent tree pattern.
type MinedPattern struct {
	// Tree can be given to MatchTrees.
	Tree TreePattern
	// Text is the tree on one line, for people.
	Text string
	// SPARQL is a SELECT DISTINCT ?x query with full IRIs. If a class was mined it
	// asks for members only, and so has Support rows.
	SPARQL string
	// Support and Against count the entities matched in MineResult.Targets and MineResult.Against.
	Support, Against int64
	// Score is the share of the targets matched, less the share of the others.
	Score float64

	matches tree.Bits
}

// Mine finds the tree patterns that many of the targets match, as docs/mining.md
// defines them. The result does not depend on the device or the number of threads.
//
// If ctx ends or the time or memory runs out during the search, Mine returns the error together
// with the best patterns so far, marked as Partial. With any other error the result is nil.
func (s *Store) Mine(ctx context.Context, opts MineOptions) (*MineResult, error) {
	r, err := s.mine(ctx, opts)
	if r == nil {
		return nil, err
	}
	result := &MineResult{
		Patterns: make([]MinedPattern, len(r.Patterns)), Class: r.Class, Targets: r.Targets, Against: r.Against, Missing: r.Missing,
		Prefixes: r.Prefixes, Partial: r.Partial, Narrowed: r.Narrowed, More: r.More, Cover: r.Cover, positions: r.Positions,
	}
	for i, p := range r.Patterns {
		result.Patterns[i] = MinedPattern{publicTree(p.Tree), p.Text, p.SPARQL, p.Support, p.Against, p.Score, p.Matches}
	}
	return result, err
}

func (s *Store) mine(ctx context.Context, opts MineOptions) (*report.Report, error) {
	result := &report.Report{}
	err := s.withMineJob(ctx, opts, func(ctx context.Context, job mine.Job, entities mine.Entities) error {
		found, err := mine.Run(ctx, job)
		if errors.Is(err, mine.ErrMemory) {
			err = mineError(job, err)
		} else if err != nil {
			if err = cmp.Or(context.Cause(ctx), err); ctx.Err() == nil || errors.Is(err, ErrClosed) {
				return err
			}
		}
		result = report.New(job, entities, found, s.allPrefixes())
		result.Partial = err != nil
		return err
	})
	if err != nil && !result.Partial {
		return nil, err
	}
	return result, err
}

// withMineJob checks the options, and runs a search within their timeout.
func (s *Store) withMineJob(ctx context.Context, opts MineOptions, search func(context.Context, mine.Job, mine.Entities) error) error {
	q := &preparedQuery{store: s, parsed: &sparql.Query{}, options: QueryOptions{
		Device: opts.Device, DeviceMemory: opts.DeviceMemory, DefaultGraph: opts.DefaultGraph,
		Threads: opts.Threads, Timeout: opts.Timeout, Memory: opts.Memory, Warn: opts.Warn,
	}}
	if err := cmp.Or(q.check(), opts.complete()); err != nil {
		return err
	}
	if opts.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, opts.Timeout, mineTimeout{opts.Timeout.String()})
		defer cancel()
	}
	return s.readFolded(ctx, opts.Threads, func(ctx context.Context, s *Store) error {
		q.store = s
		job, entities, err := q.mineJob(ctx, &opts)
		if err != nil {
			return err
		}
		return search(ctx, job, entities)
	})
}

func mineError(job mine.Job, err error) error {
	if errors.Is(err, mine.ErrMemory) {
		return &MemoryError{Limit: job.Memory, Operator: miningOperator}
	}
	return err
}

// miningOperator is the Operator of a search's MemoryError.
const miningOperator = "mining"

// mineTimeout is ErrTimeout, in words that fit a search.
type mineTimeout struct{ limit string }

func (e mineTimeout) Error() string { return "the search reached its time limit of " + e.limit }
func (mineTimeout) Unwrap() error   { return ErrTimeout }

// complete checks the options, and fills in the defaults.
func (o *MineOptions) complete() error {
	if o.Cover {
		o.MinSupport = cmp.Or(o.MinSupport, 0.02)
	}
	o.MinSupport, o.Depth, o.Conditions, o.Top = cmp.Or(o.MinSupport, 0.5), cmp.Or(o.Depth, 2), cmp.Or(o.Conditions, 3), cmp.Or(o.Top, 1000)
	var fault string
	switch {
	case o.Class.IsZero() == (len(o.Targets) == 0):
		fault = "mining needs either a class or targets"
	case !o.Class.IsZero() && o.Class.Kind() != rdf.KindIRI:
		fault = "the class to mine must be an IRI"
	case o.Cover && len(o.Against) == 0 && o.againstClass.IsZero():
		fault = "a cover needs entities to compare against"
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

func (q *preparedQuery) mineJob(ctx context.Context, o *MineOptions) (mine.Job, mine.Entities, error) {
	options, err := q.execOptions(ctx)
	if err != nil {
		return mine.Job{}, mine.Entities{}, err
	}
	s := q.store
	job := mine.Job{
		Dict: s.dict, Graph: options.Dataset.Default, Depth: o.Depth, Conditions: o.Conditions, Top: o.Top, Memory: options.Memory,
		Thin: o.Thin, Cover: o.Cover, Match: tree.Options{Chooser: options.Chooser, Workers: options.Threads, Warn: options.Warn},
	}
	if o.Progress != nil {
		job.Progress = func(conditions int, tried int64) { o.Progress(MineProgress{conditions, tried}) }
	}
	finder := mine.Finder{Dict: s.dict, Union: s.graph, Prefixes: s.allPrefixes(), Warn: q.warn}
	entities, err := finder.Find(mine.Entities{Class: o.Class, Targets: o.Targets, Against: o.Against, AgainstClass: o.againstClass}, &job)
	// In floating point 0.07 × 100 is a little over 7.
	job.MinSupport = max(1, int(math.Ceil(o.MinSupport*float64(len(job.Targets))*(1-1e-12))))
	return job, entities, err
}

// Write writes the patterns as FormatTable (the default), FormatJSON, FormatSPARQL, FormatSHACL
// or FormatCSV. Each marks a partial result. One that has no pattern to mark is an error.
func (r *MineResult) Write(w io.Writer, format Format) error {
	out := report.Report{
		Entities: mine.Entities{Class: r.Class, Targets: r.Targets, Against: r.Against},
		Prefixes: r.Prefixes, Partial: r.Partial, Cover: r.Cover, Positions: r.positions,
	}
	for _, p := range r.Patterns {
		pattern, err := p.Tree.internal(0)
		if err != nil {
			return err
		}
		out.Patterns = append(out.Patterns, report.Pattern{
			Tree: pattern, Text: p.Text, SPARQL: p.SPARQL, Support: p.Support, Against: p.Against, Score: p.Score, Matches: p.matches,
		})
	}
	return out.Write(w, string(format))
}
