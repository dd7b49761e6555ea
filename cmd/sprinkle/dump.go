package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

func dumpFormats() []string { return []string{"nt", "nq", "ttl", "trig", "rdfxml", "jsonld"} }

func (a *app) dumpCommand() *cobra.Command {
	var sources sourceFlags
	var options host.DumpOptions
	var path string
	cmd := &cobra.Command{
		Use:   "dump -d SOURCE...",
		Short: "Write the triples as RDF",
		Long: `Write the triples as RDF.

Without --format, the name given to -o decides. Failing that, the format is N-Quads
if there are named graphs, and otherwise N-Triples.

xmt is three files without graphs: -o NAME writes NAME.translated, NAME.chararr and NAME.intarr.`,
		Example: `  sprinkle dump -d data.spk -o data.nq.gz
  sprinkle dump -d schema.owl --format ttl
  sprinkle dump -d data.ttl --reason owl-rl --only inferred`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.dump(cmd.Context(), &sources, path, options) },
	}
	outputFlag(cmd, &path)
	cli.ChoiceFlag(cmd, &options.Format, "format", "write `FORMAT`", append(dumpFormats(), "xmt")...)
	cli.ChoiceFlag(cmd, &options.Only, "only", "keep the triples of one `ORIGIN`", "asserted", "inferred")
	sources.memoryFlag(cmd)
	sources.register(cmd)
	return cmd
}

func (a *app) dump(ctx context.Context, sources *sourceFlags, path string, options host.DumpOptions) error {
	options.Threads = a.Threads
	if options.Format == host.FormatXMT || options.Format == "" && filepath.Ext(path) == ".translated" {
		return a.dumpXMT(ctx, sources, strings.TrimSuffix(path, ".translated"), options)
	}
	if err := sources.keepFrom(path); err != nil {
		return err
	}
	if options.Format == "" {
		var err error
		if options.Format, err = formatOfName(path); err != nil {
			return err
		}
	}
	return a.withStore(ctx, sources, func(store *host.Store) error {
		a.warnOfGraphs(store, options)
		return a.writeTo(path, func(w io.Writer) error { return store.Dump(ctx, w, options) })
	})
}

func (a *app) dumpXMT(ctx context.Context, sources *sourceFlags, name string, options host.DumpOptions) error {
	if name == "" || name == "-" {
		return cli.Usagef("xmt is three files, so it needs -o NAME")
	}
	paths := [...]string{name + ".translated", name + ".chararr", name + ".intarr"}
	for _, path := range paths {
		if err := sources.keepFrom(path); err != nil {
			return err
		}
	}
	// Nested, so that no file takes its name until all three have been written.
	return a.withStore(ctx, sources, func(store *host.Store) error {
		options.Format = host.FormatXMT
		a.warnOfGraphs(store, options)
		return a.writeTo(paths[0], func(translated io.Writer) error {
			return a.writeTo(paths[1], func(chararr io.Writer) error {
				return a.writeTo(paths[2], func(intarr io.Writer) error {
					return store.DumpXMT(ctx, translated, chararr, intarr, options)
				})
			})
		})
	})
}

func (a *app) warnOfGraphs(store *host.Store, options host.DumpOptions) {
	if options.Only == host.OriginInferred || slices.Contains([]host.Format{"", host.FormatNQuads, host.FormatTriG, host.FormatJSONLD}, options.Format) {
		return
	}
	if info, err := store.Info(); err == nil && info.NamedGraphs > 0 { // the dump reports any damage
		a.Warn(fmt.Sprintf("%s has no place for the names of graphs, of which the data has %d; nq, trig and jsonld keep them", options.Format, info.NamedGraphs))
	}
}

// keepFrom refuses an output that is one of the sources.
func (f *sourceFlags) keepFrom(path string) error {
	if target, err := os.Stat(path); err == nil && target.Mode().IsRegular() {
		for _, source := range slices.Concat(f.paths, f.Ontology, f.Rules) {
			if info, err := os.Stat(source); err == nil && os.SameFile(info, target) {
				return cli.Usagef("-o would overwrite the source %s", source)
			}
		}
	}
	return nil
}

// formatOfName returns the dump format that a file's name asks for, or "" if it asks for none.
func formatOfName(path string) (host.Format, error) {
	plain, _ := outfile.SplitCompression(path)
	ext := strings.ToLower(strings.TrimPrefix(filepath.Ext(plain), "."))
	switch {
	case slices.Contains(dumpFormats(), ext):
		return host.Format(ext), nil
	case ext == "rdf" || ext == "owl" || ext == "xml":
		return host.FormatRDFXML, nil
	case ext == "json":
		return host.FormatJSONLD, nil
	case ext == "spk":
		return "", cli.Usagef("dump does not write .%s files; end the name in one of %s, or give --format", ext, strings.Join(dumpFormats(), ", "))
	}
	return "", nil
}
