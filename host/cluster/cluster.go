// Package cluster is an engine part, and no promise: it may change in any release.
// It is here only because cmd/sprinkle-mpi cannot import host/internal/cluster,
// whose work it puts in terms of host's options and errors.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/cluster"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

type (
	// Comm is a job's way to exchange bytes.
	Comm = cluster.Comm
	// Group is the ranks of a job. Each calls the same function here, and then Finish.
	Group = cluster.Group
	// Request is a query, and the folder that it is put to.
	Request = cluster.Request
	// RankReport is what one rank did in a load.
	RankReport = cluster.RankReport
)

// ErrElsewhere says that the job failed on another rank, which reports why.
var ErrElsewhere = cluster.ErrElsewhere

// NewGroup returns this rank's view of a job.
func NewGroup(comm Comm) *Group { return cluster.NewGroup(comm) }

// Load writes a folder of shards from files. Only rank 0 gets the reports.
func Load(ctx context.Context, g *Group, dir string, inputs []host.Input, o host.LoadOptions) (*host.LoadReport, []RankReport, error) {
	format, err := syntax.ParseFormat(string(o.InputFormat))
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", host.ErrOption, err)
	}
	r, err := cluster.Load(ctx, g, dir, paths(inputs), cluster.LoadOptions{
		Resources: cluster.Resources{Threads: o.Threads, Memory: o.Memory},
		Read:      rdfio.Options{Format: format, Base: o.Base, Graph: o.Graph, Strict: o.Strict, SkipBad: o.SkipBad, Contexts: o.Contexts, ShareBlanks: o.SharedBlankNodes},
		Reason:    string(o.Reason), Ontology: paths(o.Ontology), TrustOntologyOnly: o.TrustOntologyOnly, Force: o.Force,
	})
	if r == nil || err != nil {
		return nil, nil, public(err)
	}
	report := &host.LoadReport{
		Statements: r.Statements, Triples: r.Triples, Inferred: r.Inferred, Terms: r.Terms, Bytes: r.Bytes, SkippedCount: r.Skipped, Warnings: r.Warnings,
	}
	for _, bad := range r.Bad {
		report.Skipped = append(report.Skipped, inputError(bad))
	}
	return report, r.Ranks, nil
}

// Answer answers a query. Only rank 0 writes to w.
func Answer(ctx context.Context, g *Group, r Request, w io.Writer, format host.Format) error {
	return public(cluster.Answer(ctx, g, r, w, string(format)))
}

// Reduce writes a store or an RDF file. Only rank 0 gets the number of triples.
func Reduce(ctx context.Context, g *Group, r Request, path string, force bool) (int64, error) {
	triples, err := cluster.Reduce(ctx, g, r, path, force)
	return triples, public(err)
}

func paths(inputs []host.Input) (paths []string) {
	for _, in := range inputs {
		paths = append(paths, in.Path)
	}
	return paths
}

func inputError(e *rdfio.Error) *host.InputError {
	return &host.InputError{File: e.File, Line: e.Line, Column: e.Column, Message: e.Cause, Excerpt: e.Excerpt, Skippable: e.Skippable}
}

func public(err error) error {
	if e, ok := errors.AsType[*rdfio.Error](err); ok {
		return inputError(e)
	}
	if e, ok := errors.AsType[*sparql.Error](err); ok {
		return &host.QueryError{Line: e.Line, Column: e.Column, Message: e.Message, Excerpt: e.Excerpt}
	}
	if e, ok := errors.AsType[*exec.ExpressionError](err); ok {
		return &host.QueryError{Message: e.Error()}
	}
	if e, ok := errors.AsType[*budget.Error](err); ok {
		if err = (&host.MemoryError{Limit: e.Limit, Operator: e.Operator}); e.Disk != nil {
			return fmt.Errorf("%w. It could not spill the rest (--spill, TMPDIR): %w", err, e.Disk)
		}
	}
	if errors.Is(err, cluster.ErrOWL) || errors.Is(err, load.ErrReducedName) {
		return fmt.Errorf("%w: %w", host.ErrOption, err)
	}
	return err
}
