package rdfio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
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
			return nil, syntax.PathError(in.Path, err)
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
				return nil, fmt.Errorf("%s: the folder holds no RDF files", syntax.Printable(in.Path))
			}
			if len(others) > 0 {
				warnings = append(warnings, syntax.Printable(in.Path)+": left out what is not an RDF file: "+someOf(others))
			}
		}
	}
	if !known {
		r.progress.total = 0
	}
	r.progress.report, r.stopped = r.opts.Progress, len(r.sources)
	return warnings, nil
}

func someOf(paths []string) string {
	const shown = 3
	names := strings.Join(paths[:min(len(paths), shown)], ", ")
	if len(paths) > shown {
		names += fmt.Sprintf(" and %d more", len(paths)-shown)
	}
	return syntax.Printable(names)
}

// walk adds the RDF files under a folder, and returns the paths of the rest.
func (r *run) walk(ctx context.Context, folder Input) (others []string, err error) {
	err = container.Walk(ctx, folder.Path, func(path string) error {
		switch info, err := os.Stat(path); {
		case err != nil && namedAsRDF(path):
			return syntax.PathError(path, err)
		case err == nil && info.Mode().IsRegular() && (namedAsRDF(path) || r.holdsRDF(path)):
			r.add(Input{Path: path, Format: folder.Format}, info.Size())
		default:
			others = append(others, path)
		}
		return nil
	})
	return others, err
}

// namedAsRDF leaves out .xml and .json, which mostly hold other things.
func namedAsRDF(path string) bool {
	ext := syntax.Extension(path)
	return syntax.FormatOf(path) != Auto && ext != "xml" && ext != "json"
}

// holdsRDF also says yes to a file that cannot be read, so that the failure is reported.
func (r *run) holdsRDF(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer func() { _ = file.Close() }()
	text, err := container.Open(file, r.sizes.head)
	if err != nil {
		return !errors.Is(err, container.ErrNotText)
	}
	defer text.Close()
	_, sure := detect(text.Rest, text.Ended, Auto)
	return sure
}

func (r *run) add(in Input, size int64) {
	index := len(r.sources)
	s := &source{index: index, input: in, size: size, totals: totals{name: in.Path}}
	s.doc = syntax.Document{
		Format: in.Format, Base: r.opts.Base, Strict: r.opts.Strict, SkipBad: r.opts.SkipBad, MaxTerm: r.sizes.maxTerm,
		Scope: r.opts.FirstScope + index,
	}
	if !r.opts.ShareBlanks {
		s.doc.LabelScope = s.doc.Scope
	}
	if in.Format == Auto {
		s.doc.Format = r.opts.Format
	}
	if r.opts.Graph != "" {
		s.doc.Graph = append([]byte{byte(term.IRI)}, r.opts.Graph...)
	}
	if in.Reader != nil && (in.Path == "" || in.Path == "-") {
		s.totals.name = "stdin"
	}
	if s.doc.Base == "" {
		s.doc.Base = iri.FromPath(s.totals.name)
	}
	r.sources = append(r.sources, s)
	r.progress.total += size
}
