package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

// Load reads the inputs and writes a store at path. An input may itself be a store,
// whose asserted triples are taken. The store appears whole or not at all: after any
// failure, what was at path is as it was, and those who have it open carry on. A path
// that is named as RDF, such as data.ttl, is refused, as is a file that holds anything but a store.
func Load(ctx context.Context, path string, inputs []Input, opts LoadOptions) (*LoadReport, error) {
	return (&loading{LoadOptions: opts, inputs: inputs, files: spill.OS{}}).toFile(ctx, path)
}

// buildStore is Load for statements of term keys, which feed gives to add. An empty graph is the default graph.
func buildStore(ctx context.Context, path string, prefixes map[string]string, opts LoadOptions, feed func(add func(s, p, o, g []byte) error) error) (*LoadReport, error) {
	l := &loading{LoadOptions: opts, files: spill.OS{}, feed: feed}
	l.addPrefixes(prefixes)
	return l.toFile(ctx, path)
}

// Open maps a store file. It takes the same time at any size.
func Open(path string) (*Store, error) {
	// Before the file is opened, so that a replacement in between shows as a change.
	file, _ := os.Stat(path) // load.Open reports what is wrong
	stored, err := load.Open(path)
	if err != nil {
		return nil, err
	}
	s := newStore(stored, nil)
	if absolute, err := filepath.Abs(path); err == nil {
		s.origin = origin{path: absolute, file: file}
	}
	return s, nil
}

// OpenSources opens stores and RDF as one store. A single store is mapped, as by
// Open, unless opts asks for other reasoning. Anything else is loaded into memory,
// and into the system's temporary folder as far as it does not fit opts.Memory.
func OpenSources(ctx context.Context, inputs []Input, opts LoadOptions) (*Store, error) {
	l := &loading{LoadOptions: opts, inputs: inputs, files: spill.OS{}}
	if err := l.check(); err != nil {
		return nil, err
	}
	if len(inputs) == 1 && inputs[0].isStore() && len(opts.Ontology) == 0 {
		s, err := Open(inputs[0].Path)
		if err != nil {
			return nil, err
		}
		if s.wasLoadedWith(opts) {
			s.origin.wanted = opts
			s.limitDecoded(opts.Memory)
			return s, nil
		}
		_ = s.Close()
	}
	space := l.newSpace(os.TempDir())
	stored, err := l.toMemory(ctx, space)
	if err != nil {
		_ = space.Close()
		return nil, err
	}
	stored.File.Audit.Pass() // this process has just written it
	s := newStore(stored, &l.report)
	s.limitDecoded(opts.Memory)
	return s, nil
}

func (s *Store) limitDecoded(memory int64) {
	if memory > 0 {
		s.stored.LimitDecoded(memory, os.TempDir())
	}
}

func (s *Store) wasLoadedWith(opts LoadOptions) bool {
	return (opts.Reason == "" || opts.Reason == Reasoning(s.stored.Reason)) && (!opts.TrustOntologyOnly || s.stored.OntologyOnly)
}

// LoadReport returns the report of the load that OpenSources ran, or nil if it ran none.
func (s *Store) LoadReport() *LoadReport { return s.report }

func (in Input) isStore() bool { return in.Reader == nil && load.IsStore(in.Path) }

func (l *loading) toMemory(ctx context.Context, space *spill.Space) (*load.Store, error) {
	file := space.NewBuffer()
	if err := l.build(ctx, space, file); err != nil {
		return nil, err
	}
	l.enter("")
	data, block, err := file.View()
	if err != nil {
		return nil, err
	}
	space.FreeExcept(block)
	return load.OpenBytes(data, space)
}

func (l *loading) toFile(ctx context.Context, path string) (*LoadReport, error) {
	if err := l.check(); err != nil {
		return nil, err
	}
	target, err := load.Claim(l.files, path)
	if err != nil {
		return nil, err
	}
	defer target.Release()
	if err := l.checkTarget(path, target.Old); err != nil {
		return nil, err
	}
	space := l.newSpace(target.Dir)
	err = l.build(ctx, space, space.FileBuffer(target.Draft))
	if _ = space.Close(); err != nil {
		return nil, err
	}
	if l.enter(phaseSync); ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	warning, err := target.Commit()
	if err != nil {
		return nil, err
	}
	if l.enter(""); warning != "" {
		l.report.Warnings = append(l.report.Warnings, warning)
	}
	return &l.report, nil
}

// checkTarget decides what becomes of old, the file at path, which is nil if there is none.
func (l *loading) checkTarget(path string, old os.FileInfo) error {
	switch {
	case rdfio.FormatOf(path) != rdfio.Auto && (old == nil || l.Force && !load.IsStore(path)):
		// As in "load --force -o *.ttl", which would cost the first file.
		return fmt.Errorf("%w: %s is named as RDF, and a store is not; give it a name such as data.spk", ErrOption, path)
	case old == nil && l.Append:
		l.report.Warnings = append(l.report.Warnings, fmt.Sprintf("there was no store at %s to append to, so this is a new one", path))
	case old == nil:
	case l.Append && !load.IsStore(path):
		return fmt.Errorf("%s: %w", path, ErrNotStore)
	case l.Append:
		l.inputs = append(Files(path), l.inputs...)
	default:
		return load.CheckReplace(path, old, l.Force)
	}
	return nil
}

func inputError(e *rdfio.Error) *InputError {
	return &InputError{File: e.File, Line: e.Line, Column: e.Column, Message: e.Cause, Excerpt: e.Excerpt, Skippable: e.Skippable}
}

// publicInputError turns a reader's error into an InputError, and leaves others as they are.
func publicInputError(err error) error {
	if e, ok := errors.AsType[*rdfio.Error](err); ok {
		return inputError(e)
	}
	return err
}
