package ingest

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/xmt"
	"github.com/sprinkledb/sprinkle/index"
)

// read gives the builder all of the input.
func (l *job) read(ctx context.Context) error {
	if l.folded != nil {
		return l.builder.AddStore(ctx, l.folded, "")
	}
	var texts []rdfio.Input
	var stores []os.FileInfo
	datasets := map[string]bool{}
	for _, in := range l.inputs {
		if in.Reader == nil {
			if err := load.RefuseShards(in.Path); err != nil {
				return err
			}
		}
		switch name, isXMT := xmt.Dataset(in.Path); {
		case in.IsStore():
			info, err := os.Stat(in.Path)
			if err == nil && !slices.ContainsFunc(stores, func(seen os.FileInfo) bool { return os.SameFile(seen, info) }) {
				stores, err = append(stores, info), l.readStore(ctx, in.Path)
			}
			if err != nil {
				return err
			}
		case in.Reader != nil && l.Format == FormatXMT:
			return OptionError("xmt is three files, and cannot be read from a stream")
		case in.Reader != nil || l.Format != FormatXMT && (l.Format != "" || !isXMT):
			texts = append(texts, rdfio.Input{Path: in.Path, Reader: in.Reader})
		case !datasets[name]:
			r, err := xmt.NewReader(name)
			if err != nil {
				return err
			}
			defer r.Close()
			texts, datasets[name] = append(texts, rdfio.Input{Path: name + xmt.Triples, Reader: r, Format: rdfio.NTriples}), true
		}
	}
	if l.Feed != nil {
		return l.readFeed(ctx)
	}
	opts := rdfio.Options{Base: l.Base, Strict: l.Strict, SkipBad: l.SkipBad, Contexts: l.Contexts, Memory: l.Memory / 8}
	ontology, err := l.tryOntology(ctx, opts)
	if err != nil {
		return err
	}
	data := opts
	data.Format, _ = syntax.ParseFormat(l.Format)
	data.Graph, data.ShareBlanks, data.Progress = l.Graph, l.SharedBlankNodes, l.advance
	if err := l.readText(ctx, texts, data, false); err != nil {
		return err
	}
	return l.readText(ctx, ontology, opts, true)
}

// tryOntology returns the ontology's inputs. They are read last, so that the data
// keeps its blank node labels; a trial now saves finding a fault in them hours later.
func (l *job) tryOntology(ctx context.Context, opts rdfio.Options) ([]rdfio.Input, error) {
	var all, repeatable []rdfio.Input
	for _, in := range l.Ontology {
		all = append(all, rdfio.Input{Path: in.Path, Reader: in.Reader})
		if info, err := os.Stat(in.Path); in.Reader == nil && (err != nil || info.Mode().IsRegular()) {
			repeatable = append(repeatable, rdfio.Input{Path: in.Path})
		}
	}
	if len(repeatable) == 0 {
		return all, nil
	}
	_, err := rdfio.Read(ctx, repeatable, opts, []rdfio.Sink{rdfio.SinkFunc(func([]rdfio.Statement) error { return nil })})
	return all, err
}

func (l *job) readText(ctx context.Context, inputs []rdfio.Input, opts rdfio.Options, ontology bool) error {
	if len(inputs) == 0 {
		return nil
	}
	sinks := l.builder.Sinks(ctx, ontology)
	for i, sink := range sinks {
		sinks[i] = rdfio.SinkFunc(func(batch []rdfio.Statement) error {
			l.statements.Add(int64(len(batch)))
			return sink.Add(batch)
		})
	}
	opts.FirstScope = l.meta.NextScope
	read, err := rdfio.Read(ctx, inputs, opts, sinks)
	if err != nil {
		return err
	}
	if read.HadText && read.Statements == 0 && !ontology && len(l.stores) == 0 && l.replacing != "" {
		return fmt.Errorf("the input is not empty and gave no triple, so %s is kept as it was", syntax.Printable(l.replacing))
	}
	l.meta.NextScope = read.NextScope
	l.addPrefixes(read.Prefixes)
	l.report.Warnings = append(l.report.Warnings, read.Warnings...)
	l.report.SkippedCount += read.Skipped
	l.report.Skipped = append(l.report.Skipped, read.Bad...)
	return nil
}

// readStore adds a store, and takes on its reasoning if that is the strongest so far and none was asked for.
func (l *job) readStore(ctx context.Context, path string) error {
	s, err := load.Open(path)
	if err != nil {
		return err
	}
	l.stores = append(l.stores, s)
	theirs, known := RegimeOf(s.Reason)
	if !known {
		return fmt.Errorf("%s: %w: it has the reasoning %q; upgrade Sprinkle", path, index.ErrNewer, s.Reason)
	}
	if ours, _ := RegimeOf(l.meta.Reason); l.Reason == "" && theirs > ours {
		l.meta.Reason = s.Reason
	}
	if l.Append && l.Layout == "" && len(l.stores) == 1 {
		l.meta.Layout = s.Layout
	}
	if l.Append && s.Text != nil {
		l.TextIndex = true
	}
	l.meta.OntologyOnly = l.meta.OntologyOnly || s.OntologyOnly
	l.meta.NamedClassesOnly = l.meta.NamedClassesOnly || s.NamedClassesOnly
	l.addPrefixes(s.Prefixes)
	l.inheritRules(s)
	// The first store keeps its labels and scopes. Each later one is put in a scope of its own.
	blankPrefix := ""
	if len(l.stores) == 1 {
		l.meta.NextScope = max(s.NextScope, 1)
	} else {
		blankPrefix = syntax.LabelPrefix(l.meta.NextScope)
		l.meta.NextScope++
	}
	if err := l.builder.AddStore(ctx, s, blankPrefix); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (l *job) readFeed(ctx context.Context) error {
	add := l.builder.Adder(ctx, &l.meta)
	return l.Feed(func(s, p, o, g []byte) error {
		l.statements.Add(1)
		return add(s, p, o, g)
	})
}

// addPrefixes keeps the first declaration of each name.
func (l *job) addPrefixes(prefixes map[string]string) {
	if l.meta.Prefixes == nil {
		l.meta.Prefixes = map[string]string{}
	}
	for name, namespace := range prefixes {
		if _, ok := l.meta.Prefixes[name]; !ok {
			l.meta.Prefixes[name] = namespace
		}
	}
}
