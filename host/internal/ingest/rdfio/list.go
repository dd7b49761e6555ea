package rdfio

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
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
			if others.count > 0 {
				warnings = append(warnings, leftOut(in.Path, &others))
			}
		}
	}
	if !known {
		r.progress.total = 0
	}
	r.progress.report, r.stopped = r.opts.Progress, int64(len(r.sources))<<32
	return warnings, nil
}

// someNames is the first few of many paths, and their number.
type someNames struct {
	first []string
	count int
}

func (n *someNames) add(paths ...string) {
	n.first, n.count = append(n.first, paths[:min(len(paths), 3-len(n.first))]...), n.count+len(paths)
}

func (n *someNames) merge(more *someNames) {
	n.add(more.first...)
	n.count += more.count - len(more.first)
}

func (n *someNames) String() string {
	names := strings.Join(n.first, ", ")
	if n.count > len(n.first) {
		names += fmt.Sprintf(" and %d more", n.count-len(n.first))
	}
	return syntax.Printable(names)
}

func leftOut(path string, others *someNames) string {
	return syntax.Printable(path) + ": left out what is not an RDF file, or is a backup: " + others.String()
}

// walk adds the RDF files under a folder, and returns the paths of the rest.
func (r *run) walk(ctx context.Context, folder Input) (others someNames, err error) {
	err = container.Walk(ctx, folder.Path, func(path string) error {
		switch info, err := os.Stat(path); {
		case err != nil && namedAsRDF(path):
			return syntax.PathError(path, err)
		case err == nil && info.Mode().IsRegular() && !container.IsLeftover(path) && (namedAsRDF(path) || container.NamedAsArchive(path) || r.holdsRDF(path)):
			r.add(Input{Path: path, Format: folder.Format}, info.Size()).inFolder = true
		default:
			others.add(path)
		}
		return nil
	})
	return others, err
}

// namedAsRDF leaves out .xml and .json, which mostly hold other things.
func namedAsRDF(path string) bool {
	ext := syntax.Extension(path)
	return syntax.FormatOf(path) != Auto && !slices.Contains([]string{"xml", "json", "jsonl", "ndjson"}, ext)
}

// holdsRDF also says yes to a file that cannot be read, so that the failure is reported.
func (r *run) holdsRDF(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer func() { _ = file.Close() }()
	text, err := container.Open(file, r.sizes.head, nil)
	if err != nil {
		return !errors.Is(err, container.ErrNotText)
	}
	defer text.Close()
	return isRDF(text)
}

func isRDF(text *container.Stream) bool {
	if text.Archive != "" || foreign(text.Rest) != "" {
		return false
	}
	_, sure := detect(text.Rest, text.Ended, Auto)
	return sure
}

func (r *run) add(in Input, size int64) *source {
	index := len(r.sources)
	s := &source{index: index, input: in, size: size, totals: totals{name: in.Path}}
	s.doc = syntax.Document{
		Format: in.Format, Base: r.opts.Base, Strict: r.opts.Strict, SkipBad: r.opts.SkipBad, MaxTerm: r.sizes.maxTerm,
		Scope: syntax.Scope{File: r.opts.FirstScope + index},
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
	return s
}
