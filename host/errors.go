package host

import (
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/base/outbound"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

var (
	// ErrTimeout is wrapped by the error of a query that ran past QueryOptions.Timeout.
	ErrTimeout = errors.New("the query timed out")
	// ErrOption is wrapped by errors that come from a bad option or format, rather than
	// from the query or the data. A strategy that cannot answer the query is a bad option.
	ErrOption = option.Err
	// ErrNoEntities is wrapped by the error of Mine when the class, or one of the lists, names nothing in the store.
	ErrNoEntities = mine.ErrNoEntities
)

// QueryError reports a query that is not valid SPARQL, or that asks for
// something refused, such as a SERVICE that is not allowed.
type QueryError struct {
	// Line and Column count from 1, and Column counts characters. They are 0
	// for a fault that has no one place, such as an unknown function.
	Line, Column int
	Message      string
	// Excerpt is the line of the query and, under it, a caret at the column. It is safe to print.
	Excerpt string
}

func (e *QueryError) Error() string {
	if e.Line == 0 {
		return "query: " + e.Message
	}
	message := fmt.Sprintf("query:%d:%d: %s", e.Line, e.Column, e.Message)
	if e.Excerpt != "" {
		message += "\n" + e.Excerpt
	}
	return message
}

// MemoryError reports a query that needed more memory than it may use, and could not spill the rest to disk.
type MemoryError struct {
	// Limit is the bound that was reached, in bytes.
	Limit int64
	// Shared says that the bound was QueryOptions.SharedMemory, not QueryOptions.Memory.
	Shared bool
	// Operator is the step that asked for more, such as "ORDER BY".
	Operator string
}

func (e *MemoryError) Error() string {
	limit := machine.FormatBytes(e.Limit)
	if e.Operator == miningOperator {
		return fmt.Sprintf("the search reached its memory limit of %s; raise the least support, lower the depth or the conditions, or raise the limit (--memory, MineOptions.Memory)", limit)
	}
	if e.Shared {
		return fmt.Sprintf("%s ran out of the %s that running queries share; try again, or raise the shared limit (--total-memory, QueryOptions.SharedMemory)", e.Operator, limit)
	}
	return fmt.Sprintf("%s needs more than the query's memory limit of %s; narrow the query, or raise the limit (--memory, QueryOptions.Memory)", e.Operator, limit)
}

// explainDisk adds to a MemoryError why the query could not spill, if it tried.
func explainDisk(memory *MemoryError, cause error) error {
	if full, ok := errors.AsType[*spill.LimitError](cause); ok {
		return fmt.Errorf("%w. Its temporary files are at their limit of %s too (--spill, QueryOptions.Spill)", memory, machine.FormatBytes(full.Limit))
	}
	if cause != nil {
		return fmt.Errorf("%w. It could not use temporary files in %w; make room there, or set TMPDIR to another folder", memory, cause)
	}
	return memory
}

// publicQueryError replaces the engine's errors with the ones that callers can name.
func publicQueryError(err error) error {
	if e, ok := errors.AsType[*sparql.Error](err); ok {
		return &QueryError{Line: e.Line, Column: e.Column, Message: e.Message, Excerpt: e.Excerpt}
	}
	if e, ok := errors.AsType[*exec.ExpressionError](err); ok {
		return &QueryError{Message: e.Error()}
	}
	if errors.As(err, new(*outbound.Refusal)) {
		return &QueryError{Message: err.Error()}
	}
	if e, ok := errors.AsType[*budget.Error](err); ok {
		return explainDisk(&MemoryError{Limit: e.Limit, Shared: e.Shared, Operator: e.Operator}, e.Disk)
	}
	if errors.Is(err, match.ErrNotTree) {
		return fmt.Errorf("%w: %w", ErrOption, err)
	}
	return err
}
