package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/server"
	"github.com/sprinkledb/sprinkle/host/internal/update"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// UpdateOptions say how an update runs. The zero value works.
type UpdateOptions struct {
	// Query applies to the text and to each WHERE clause, Explain aside.
	//
	// Timeout bounds the whole request, with its wait for a turn. Memory bounds its text, documents and changes,
	// and a WHERE clause may hold as much again. From and FromNamed stand for USING and USING NAMED, and are an
	// error beside those or WITH. Bindings hold in templates too, where a blank node means the store's node of that label.
	Query QueryOptions
	// AllowFiles lets LOAD read any file that the process can. Leave it off for text that others write.
	AllowFiles bool
}

// UpdateReport says what an update did.
type UpdateReport struct {
	// Inserted and Deleted count the asserted quads that were added and removed. One that is deleted and put back counts in both.
	Inserted, Deleted int64
	// ClosedAfresh says that all inferred triples were worked out again, as after a change to the schema. A warning gives the reason.
	ClosedAfresh bool
}

// Update carries out a SPARQL 1.1 or 1.2 Update request, and keeps the inferred triples right. Without an error, all of it is on
// disk. With one, none of it has happened, unless the error, which is then the disk's, says otherwise.
// A fault in the text, or an operation that fails, gives a *QueryError, and bad RDF for LOAD an *InputError.
func (w *Writer) Update(ctx context.Context, text string, opts UpdateOptions) (*UpdateReport, error) {
	report, err := w.update(ctx, server.Update{Query: server.Query{Text: text}}, opts)
	if err != nil {
		return nil, err
	}
	return &UpdateReport{Inserted: report.Inserted, Deleted: report.Deleted, ClosedAfresh: report.ClosedAfresh}, nil
}

// preparedUpdate is a request on its way. Its query has the options, and nothing parsed.
type preparedUpdate struct {
	preparedQuery
	writer *Writer
	update.Request
}

func (w *Writer) update(ctx context.Context, asked server.Update, opts UpdateOptions) (report update.Report, err error) {
	u := &preparedUpdate{preparedQuery: preparedQuery{options: opts.Query}, writer: w}
	o := &u.options
	if err := u.check(); err != nil {
		return report, err
	}
	defer u.services.Close()
	ctx, stop := u.withTimeout(ctx)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	memory := budget.Open(u.memory(), o.SharedMemory.pool(), cancel)
	defer memory.Close()
	o.Explain, o.Warn = false, fewWarnings(o.Warn)
	u.Request = update.Request{
		Bindings: o.Bindings, Where: u.where, Union: o.DefaultGraph != DefaultGraphStrict, Threads: threadsOr(o.Threads),
		Meter: memory.Meter(ctx, "The update"), Warn: u.warn,
	}
	if asked.Prepare != nil {
		err = asked.Prepare(ctx, &u.Request)
	} else if err = u.parseUpdate(ctx, asked.Text, memory); err == nil {
		err = u.Fetch(ctx, update.Sources{Client: u.services, Files: opts.AllowFiles, Strict: o.Strict})
	}
	if err == nil {
		err = w.journal.Update(ctx, func(t *txn.Txn) (err error) {
			if asked.Check != nil {
				if err := asked.Check(t.Store()); err != nil {
					return err
				}
			}
			report, err = u.Apply(ctx, t, &w.keeper)
			return err
		})
	}
	if errors.Is(err, update.ErrFiles) || errors.As(err, new(*update.FailureError)) {
		return report, &QueryError{Message: err.Error()}
	}
	return report, writerError(loadError(publicQueryError(err)))
}

// fewWarnings drops repeats, and those past a number, since a request may have any number of operations.
func fewWarnings(warn func(string)) func(string) {
	const most = 50
	var given []string
	return func(message string) {
		if len(given) >= most {
			message = "there are more warnings"
		}
		if warn != nil && !slices.Contains(given, message) {
			given = append(given, message)
			warn(message)
		}
	}
}

func (u *preparedUpdate) parseUpdate(ctx context.Context, text string, memory *budget.Query) (err error) {
	if u.store, err = u.writer.Snapshot(); err != nil {
		return err
	}
	err = u.withSyntax(ctx, memory, func(o sparql.Options) (err error) {
		u.Operations, err = sparql.ParseUpdate(text, o)
		return err
	})
	if _ = u.store.Close(); err != nil { // it was only read
		return err
	}
	o, bound := &u.options, map[string]bool{}
	for _, operation := range u.Operations {
		m, ok := operation.(*sparql.Modify)
		if !ok {
			continue
		}
		if len(o.From)+len(o.FromNamed) > 0 && (m.With != "" || m.Where.Dataset != nil) {
			return fmt.Errorf("%w: an update that has USING or WITH cannot also be given graphs (using-graph-uri, QueryOptions.From)", ErrOption)
		}
		bindings := u.bindingsIn(m.Where)
		for v := range bindings {
			bound[m.Where.Vars[v].Name] = true
		}
		suggest.Unbound(m.Where, bindings, func(message string) { u.warn(strings.Replace(message, "selected", "in a template", 1)) })
		suggest.Traps(m.Where, u.warn)
	}
	for name, t := range o.Bindings {
		if !bound[name] {
			return fmt.Errorf("%w: Bindings has %q, but the update has no variable of that name", ErrOption, name)
		} else if !update.IsWellFormed(t) {
			return fmt.Errorf("%w: Bindings has %.100q for %q, which is not a term that a store can hold", ErrOption, t, name)
		}
	}
	return nil
}

func (u *preparedUpdate) bindingsIn(query *sparql.Query) map[sparql.Var]rdf.Term {
	bindings := map[sparql.Var]rdf.Term{}
	for v, variable := range query.Vars {
		if t, ok := u.options.Bindings[variable.Name]; ok && !variable.Hidden {
			bindings[sparql.Var(v)] = t
		}
	}
	return bindings
}

func (u *preparedUpdate) where(ctx context.Context, stored *load.Store, m *sparql.Modify, read func(*exec.Execution) error) (err error) {
	borrowed := *stored
	borrowed.Closer = io.NopCloser(nil)
	if u.store, err = u.writer.wrap(&borrowed); err != nil {
		return err
	}
	defer func() { _ = u.store.Close() }() // it was only read
	u.parsed, u.bindings = m.Where, u.bindingsIn(m.Where)
	u.store.limitDecoded(u.options.Memory)
	return u.store.read(ctx, func(ctx context.Context) error {
		options, err := u.execOptions(ctx)
		if err != nil {
			return err
		}
		if m.With != "" && m.Where.Dataset == nil {
			options.Dataset = u.store.views.Of(&sparql.Dataset{Default: []string{m.With}}, false)
			options.Dataset.Named = nil // WITH leaves GRAPH every graph
		}
		return exec.Run(ctx, m.Where, options, read)
	})
}
