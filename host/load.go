package host

import (
	"context"
	"errors"
	"fmt"
)

// ErrExists reports that Load found a store at its path, and had neither Force nor Append.
var ErrExists = errors.New("the store exists")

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
	message := fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Message)
	if e.Excerpt != "" {
		message += "\n" + e.Excerpt
	}
	return message
}

var errNotBuilt = errors.New("loading is not built yet")

// Load reads the inputs and writes a store at path. The store appears whole or
// not at all: after any failure, what was at path is as it was.
func Load(ctx context.Context, path string, inputs []Input, opts LoadOptions) (*LoadReport, error) {
	return nil, errNotBuilt
}

// Open maps a store file. It takes the same time at any size.
func Open(path string) (*Store, error) { return nil, errNotBuilt }

// OpenSources opens stores and RDF as one store. A single store is mapped, as
// by Open. Anything else is loaded into memory.
func OpenSources(ctx context.Context, inputs []Input, opts LoadOptions) (*Store, error) {
	return nil, errNotBuilt
}

// LoadReport returns the report of the load that OpenSources ran, or nil if it ran none.
func (s *Store) LoadReport() *LoadReport { return nil }
