// Package update is an engine part: it carries out the operations of SPARQL Update on a transaction.
package update

import (
	"context"
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/update/closure"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Request is a list of operations, and their surroundings.
type Request struct {
	// Operations has no Load: Fetch replaces those.
	Operations []sparql.Operation
	// Bindings fix the variables of templates, by name.
	Bindings map[string]rdf.Term
	// Where runs an operation's query on a store, as exec.Run does.
	Where func(ctx context.Context, s *load.Store, m *sparql.Modify, read func(*exec.Execution) error) error
	// Union says that queries see the named graphs' triples in the default graph.
	Union   bool
	Threads int
	// Meter is told of the memory that documents and changes take, and can stop the request.
	Meter *budget.Meter
	Warn  func(message string)
}

// Report says what a request did.
type Report struct {
	// Inserted and Deleted count the asserted quads that the operations added and removed, each in its turn.
	Inserted, Deleted int64
	ClosedAfresh      bool
}

// FailureError reports an operation that the store's contents don't allow.
type FailureError struct{ message string }

func (e *FailureError) Error() string { return e.message }

// What a change and a new term are reckoned to hold, in the transaction and the log. A change has room for what follows from it.
const changeBytes, termBytes = 96, 64

// applier is one run of a request.
type applier struct {
	*Request
	Report
	ctx    context.Context
	txn    *txn.Txn
	keeper *closure.Keeper
	// unsettled says that the inferred triples have yet to follow some change.
	unsettled bool
	// doubtful are triples that were to be deleted, and may be left as inferred.
	doubtful []index.Triple
	// inferred and elsewhere are those that were left: as inferred, and in named graphs.
	inferred, elsewhere tally
	// unmetered is the memory that the meter has yet to hear of, and steps the work since it last did.
	unmetered, steps int64
}

// Apply carries out the operations in order, and leaves the inferred triples right. After an error, t must be dropped.
func (r *Request) Apply(ctx context.Context, t *txn.Txn, keeper *closure.Keeper) (Report, error) {
	a := &applier{Request: r, ctx: ctx, txn: t, keeper: keeper}
	for _, operation := range r.Operations {
		if err := a.apply(operation); err != nil {
			return Report{}, err
		}
	}
	if err := a.settle(); err != nil {
		return Report{}, err
	}
	a.inferred.warn(a, "an inferred triple stays as long as it follows from others; delete those instead")
	a.elsewhere.warn(a, "without GRAPH or WITH, DELETE changes only the default graph; to delete from the named graphs, use GRAPH ?g { ... }")
	return a.Report, nil
}

func (a *applier) apply(operation sparql.Operation) (err error) {
	switch o := operation.(type) {
	case *sparql.Data:
		err = a.data(o)
	case *sparql.Modify:
		err = a.modify(o)
	case *sparql.Clear:
		err = a.clear(o)
	case *sparql.Create:
		if !o.Silent && HasGraph(a.txn.Store(), o.Graph) {
			err = &FailureError{fmt.Sprintf("CREATE: the graph %.200s exists already", rdf.IRI(o.Graph))}
		}
	case *sparql.Transfer:
		err = a.transfer(o)
	default:
		err = fmt.Errorf("internal error: cannot apply %T", o)
	}
	if err != nil {
		return err
	}
	return a.meter()
}

// settle brings the inferred triples up to date. Only a WHERE clause can tell, so the changes between two share the work.
func (a *applier) settle() error {
	if a.unsettled {
		report, err := a.keeper.Settle(a.ctx, a.txn, a.Threads)
		if err != nil {
			return err
		}
		if a.unsettled = false; report.Afresh != "" {
			a.ClosedAfresh = true
			a.Warn("worked out all inferred triples afresh: " + report.Afresh)
		}
		for _, warning := range slices.Concat(report.Warnings, report.Contradictions) {
			a.Warn(warning)
		}
	}
	for _, triple := range a.doubtful {
		if a.txn.State(triple) == txn.Inferred {
			a.inferred.add(triple)
		}
	}
	a.doubtful = a.doubtful[:0]
	return nil
}

func (a *applier) insert(q index.Quad) error {
	if a.txn.Insert(q) {
		a.Inserted, a.unsettled, a.unmetered = a.Inserted+1, true, a.unmetered+changeBytes
	}
	return a.step()
}

func (a *applier) remove(q index.Quad) (removed bool, _ error) {
	if removed = a.txn.Delete(q); removed {
		a.Deleted, a.unsettled, a.unmetered = a.Deleted+1, true, a.unmetered+changeBytes
	}
	return removed, a.step()
}

// delete removes a quad that the user has named, who will want to know if its triple is still to be seen.
func (a *applier) delete(q index.Quad) error {
	removed, err := a.remove(q)
	if !removed && q.G != 0 {
		return err
	}
	switch triple := q.Triple(); a.txn.State(triple) {
	case txn.Inferred:
		a.doubtful, a.unmetered = append(a.doubtful, triple), a.unmetered+24
	case txn.Asserted:
		if !removed && a.Union {
			a.elsewhere.add(triple)
		}
	case txn.Absent:
	}
	return err
}

// step counts a little work, and now and then asks whether to go on.
func (a *applier) step() error {
	if a.steps++; a.steps < 1024 && a.unmetered < 1<<20 {
		return nil
	}
	return a.meter()
}

func (a *applier) meter() error {
	n := a.unmetered
	a.unmetered, a.steps = 0, 0
	return a.Meter.Add(n)
}

// tally gathers triples for one warning.
type tally struct {
	first index.Triple
	more  bool
}

func (t *tally) add(triple index.Triple) {
	if t.first.P == 0 {
		t.first = triple
	}
	t.more = t.more || triple != t.first
}

func (t *tally) warn(a *applier, reason string) {
	if t.first.P == 0 {
		return
	}
	of := func(id index.ID) rdf.Term { return term.Decode(a.txn.AppendKey(nil, id)) }
	verb := "is"
	if t.more {
		verb = "and other triples are"
	}
	a.Warn(fmt.Sprintf("%.200s %.200s %.200s %s still in the store: %s", of(t.first.S), of(t.first.P), of(t.first.O), verb, reason))
}
