package host

import (
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/index"
)

// Errors that loading and opening give, to be tested with errors.Is.
var (
	// ErrExists reports that Load found a store or an empty file at its path, and had neither Force nor Append.
	ErrExists = load.ErrExists
	// ErrLocked reports that another load is writing the store, or that it is open for updates.
	ErrLocked = load.ErrLocked
	// ErrContradiction reports, under LoadOptions.Strict, data that cannot all be true.
	ErrContradiction = ingest.ErrContradiction
	// ErrNotStore reports a file that is not a store at all, where one was to be read or replaced.
	ErrNotStore = index.ErrNotStore
	// ErrNewer reports a store in a format that this version does not know.
	ErrNewer = index.ErrNewer
	// ErrDamaged reports a store file that is cut short or has wrong bytes.
	ErrDamaged = index.ErrDamaged
	// ErrClosed reports the use of a store after Close, or a query that Close stopped.
	ErrClosed = errors.New("the store is closed")
)

// InputError reports input that is not valid RDF.
type InputError struct {
	// File is the input's name. Line and Column count from 1, and are 0 where they are not known.
	File         string
	Line, Column int64
	Message      string
	// Excerpt is the line and, under it, a caret at the column. It is safe to print.
	Excerpt string
	// Skippable says that LoadOptions.SkipBad would pass over the statement.
	Skippable bool
}

func (e *InputError) Error() string {
	return (&rdfio.Error{File: e.File, Line: e.Line, Column: e.Column, Cause: e.Message, Excerpt: e.Excerpt}).Error()
}

func inputError(e *rdfio.Error) *InputError {
	return &InputError{File: e.File, Line: e.Line, Column: e.Column, Message: e.Cause, Excerpt: e.Excerpt, Skippable: e.Skippable}
}

// loadError turns the engine's errors into the library's, and leaves others as they are.
func loadError(err error) error {
	if e, ok := errors.AsType[*rdfio.Error](err); ok {
		return inputError(e)
	}
	if e, ok := errors.AsType[ingest.OptionError](err); ok {
		return fmt.Errorf("%w: %s", ErrOption, string(e))
	}
	return err
}
