package rdfio

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// list turns the inputs into sources, so that a missing file is found before any is read.
func (r *run) list(ctx context.Context, inputs []Input) (warnings []string, err error) {
	known := true
	for _, in := range inputs {
		if in.Reader != nil {
			r.add(in, 0)
			known = false
			continue
		}
		switch info, err := os.Stat(in.Path); {
		case err != nil:
			return nil, pathError(in.Path, err)
		case info.Mode().IsRegular():
			r.add(in, info.Size())
		case !info.IsDir():
			r.add(in, 0)
			known = false
		default:
			before := len(r.sources)
			others, err := r.walk(ctx, in)
			if err != nil {
				return nil, err
			}
			if len(r.sources) == before {
				return nil, fmt.Errorf("%s: the folder holds no RDF files", printable(in.Path))
			}
			if len(others) > 0 {
				warnings = append(warnings, printable(in.Path)+": left out what is not an RDF file: "+someOf(others))
			}
		}
	}
	if !known {
		r.meter.total = 0
	}
	r.meter.report, r.stopped = r.opts.Progress, len(r.sources)
	return warnings, nil
}

func someOf(paths []string) string {
	const shown = 3
	names := strings.Join(paths[:min(len(paths), shown)], ", ")
	if len(paths) > shown {
		names += fmt.Sprintf(" and %d more", len(paths)-shown)
	}
	return printable(names)
}

// walk adds the RDF files under a folder in name order, and returns the paths of the rest.
// It does not follow links to folders, which could make a cycle.
func (r *run) walk(ctx context.Context, folder Input) (others []string, err error) {
	entries, err := os.ReadDir(folder.Path)
	if err != nil {
		return nil, pathError(folder.Path, err)
	}
	for _, entry := range entries {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		in := folder
		in.Path = filepath.Join(folder.Path, entry.Name())
		if entry.IsDir() {
			if isLoadInProgress(in.Path) {
				continue
			}
			more, err := r.walk(ctx, in)
			if err != nil {
				return nil, err
			}
			others = append(others, more...)
			continue
		}
		switch info, err := os.Stat(in.Path); {
		case err != nil && namedAsRDF(in.Path):
			return nil, pathError(in.Path, err)
		case err == nil && info.Mode().IsRegular() && (namedAsRDF(in.Path) || r.holdsRDF(in.Path)):
			r.add(in, info.Size())
		default:
			others = append(others, in.Path)
		}
	}
	return others, nil
}

// isLoadInProgress recognises the folder that package load works in, for a store written among its own inputs.
func isLoadInProgress(folder string) bool {
	if !strings.HasSuffix(folder, ".loading") {
		return false
	}
	_, err := os.Stat(filepath.Join(folder, "lock"))
	return err == nil
}

// namedAsRDF leaves out .xml and .json, which mostly hold other things.
func namedAsRDF(path string) bool {
	ext := extension(path)
	return FormatOf(path) != Auto && ext != "xml" && ext != "json"
}

// holdsRDF also says yes to a file that cannot be read, so that the failure is reported.
func (r *run) holdsRDF(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer func() { _ = file.Close() }()
	text, err := openText(file, r.sizes.head)
	if err != nil {
		return !errors.Is(err, errNotText)
	}
	defer text.close()
	_, sure := detect(text.rest, text.ended, Auto)
	return sure
}

func (r *run) add(in Input, size int64) {
	index := len(r.sources)
	s := &source{index: index, input: in, size: size, ledger: ledger{name: in.Path}}
	s.doc = document{
		format: in.Format, base: r.opts.Base, strict: r.opts.Strict, skipBad: r.opts.SkipBad, maxTerm: r.sizes.maxTerm,
		scope: r.opts.FirstScope + index,
	}
	if !r.opts.ShareBlanks {
		s.doc.labelScope = s.doc.scope
	}
	if in.Format == Auto {
		s.doc.format = r.opts.Format
	}
	if r.opts.Graph != "" {
		s.doc.graph = append([]byte{byte(term.IRI)}, r.opts.Graph...)
	}
	if in.Reader != nil && (in.Path == "" || in.Path == "-") {
		s.ledger.name = "stdin"
	}
	if s.doc.base == "" {
		s.doc.base = iri.FromPath(s.ledger.name)
	}
	r.sources = append(r.sources, s)
	r.meter.total += size
}

func pathError(path string, err error) error {
	return fmt.Errorf("%s: %w", printable(path), withoutPath(err))
}

// withoutPath drops the system call and path that package os puts before a cause.
func withoutPath(err error) error {
	if e, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one is about another file
		return e.Err
	}
	return err
}
