package ingest

import (
	"context"
	"fmt"
	"os"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/index"
)

// ToMemory loads the inputs into memory, and into the system's temporary folder as far as they do not fit.
func ToMemory(ctx context.Context, inputs []Input, opts Options) (*load.Store, *Report, error) {
	l := newJob(inputs, opts)
	stored, err := l.inMemory(ctx)
	if err != nil {
		return nil, nil, err
	}
	return stored, &l.report, nil
}

func (l *job) inMemory(ctx context.Context) (*load.Store, error) {
	space := l.newSpace(os.TempDir())
	stored, err := l.toMemory(ctx, space)
	if err != nil {
		_ = space.Close()
		return nil, err
	}
	stored.File.Audit.Pass() // this process has just written it
	return stored, nil
}

func (l *job) toMemory(ctx context.Context, space *spill.Space) (*load.Store, error) {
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

// ToFile loads the inputs into a store at path, which appears whole or not at all.
func ToFile(ctx context.Context, path string, inputs []Input, opts Options) (*Report, error) {
	l := newJob(inputs, opts)
	target, err := load.Claim(l.Files, path)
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
func (l *job) checkTarget(path string, old os.FileInfo) error {
	switch {
	case syntax.FormatOf(path) != rdfio.Auto && (old == nil || l.Force && !load.IsStore(path)):
		// As in "load --force -o *.ttl", which would cost the first file.
		return OptionError(path + " is named as RDF, and a store is not; give it a name such as data.spk")
	case old == nil && l.Append:
		l.report.Warnings = append(l.report.Warnings, fmt.Sprintf("there was no store at %s to append to, so this is a new one", path))
	case old == nil:
	case l.Append && !load.IsStore(path):
		return fmt.Errorf("%s: %w", path, index.ErrNotStore)
	case l.Append:
		l.inputs = append([]Input{{Path: path}}, l.inputs...)
	default:
		l.replacing = path
		return load.CheckReplace(path, old, l.Force)
	}
	return nil
}
