package main

import (
	"context"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/host"
)

// inputFlags say how RDF is read and reasoned over, by load and wherever -d is taken.
type inputFlags struct {
	options  host.LoadOptions
	ontology []string
	contexts []string
}

func (f *inputFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	choiceFlag(cmd, &o.Reason, "reason", "add what follows under these `RULES`", "none", "rdfs", "rdfs-full", "owl-rl")
	flags.StringArrayVar(&f.ontology, "ontology", nil, "also read the schema in `FILE` (repeats)")
	flags.BoolVar(&o.TrustOntologyOnly, "trust-ontology-only", false, "reason only with the schema in --ontology files")
	choiceFlag(cmd, &o.InputFormat, "input-format", "read input as `FORMAT`, whatever it looks like", "nt", "nq", "ttl", "trig", "rdfxml", "jsonld", "xmt")
	flags.StringVar(&o.Base, "base", "", "resolve relative IRIs against `IRI` (default each file's own)")
	flags.StringVar(&o.Graph, "graph", "", "put triples that name no graph in the graph `IRI`")
	flags.StringArrayVar(&f.contexts, "context", nil, "read a remote JSON-LD context from a local copy, as `URL=FILE` (repeats)")
	flags.BoolVar(&o.SharedBlankNodes, "share-blanks", false, "let a blank node label mean one node in all files")
	flags.BoolVar(&o.Strict, "strict", false, "refuse what is usually repaired or assumed, and contradictions")
	flags.BoolVar(&o.SkipBad, "skip-bad", false, "skip bad statements and list them")
}

// resolveInputs turns the paths and flags of a command line into what the library takes.
func (a *app) resolveInputs(ctx context.Context, paths []string, f *inputFlags) ([]host.Input, host.LoadOptions, error) {
	options := f.options
	options.Threads = a.threads
	if options.TrustOntologyOnly && len(f.ontology) == 0 {
		return nil, options, usagef("--trust-ontology-only needs --ontology FILE")
	}
	options.Contexts = map[string]string{}
	for _, mapping := range f.contexts {
		// A URL is more likely than a file name to hold "=".
		i := strings.LastIndexByte(mapping, '=')
		if i <= 0 || i == len(mapping)-1 {
			return nil, options, usagef("--context takes URL=FILE, not %q", mapping)
		}
		options.Contexts[mapping[:i]] = mapping[i+1:]
	}
	inputs, err := a.inputs(ctx, paths)
	if err == nil {
		options.Ontology, err = a.inputs(ctx, f.ontology)
	}
	return inputs, options, err
}

func (a *app) inputs(ctx context.Context, paths []string) ([]host.Input, error) {
	inputs := host.Files(paths...)
	for i, path := range paths {
		switch path {
		case "":
			return nil, usagef("a file name is empty")
		case "-":
			stdin, err := a.takeStdin(ctx)
			if err != nil {
				return nil, err
			}
			inputs[i] = host.Input{Path: "stdin", Reader: stdin}
		}
	}
	return inputs, nil
}

// takeStdin returns standard input as a reader that fails once ctx ends, even
// while it waits for a silent pipe or a keyboard.
func (a *app) takeStdin(ctx context.Context) (io.Reader, error) {
	if a.stdinTaken {
		return nil, usagef("standard input (-) can be read only once")
	}
	a.stdinTaken = true
	if f, ok := a.stdin.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return f, nil
		}
		widenPipe(f)
	}
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		// The struct hides a WriteTo method, which would bring its own small buffer.
		_, err := io.CopyBuffer(w, struct{ io.Reader }{a.stdin}, make([]byte, pipeSize))
		w.CloseWithError(err)
	}()
	return r, nil
}

const pipeSize = 1 << 20

// sourceFlags are -d and the flags for the files among its values.
type sourceFlags struct {
	inputFlags
	paths []string
}

func (f *sourceFlags) register(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	cmd.Flags().StringArrayVarP(&f.paths, "data", "d", nil, "a `SOURCE`: a store, an RDF file, a folder, or - for stdin (repeats)")
	f.inputFlags.register(cmd)
}

// withStore opens the sources as one store, and closes it after use.
func (a *app) withStore(ctx context.Context, f *sourceFlags, use func(*host.Store) error) error {
	if len(f.paths) == 0 {
		return usagef("name the data with -d SOURCE")
	}
	inputs, options, err := a.resolveInputs(ctx, f.paths, &f.inputFlags)
	if err != nil {
		return err
	}
	options.Progress = a.loadProgress()
	store, err := host.OpenSources(ctx, inputs, options)
	a.stderr.setStatus("")
	if err != nil {
		return err
	}
	if report := store.LoadReport(); report != nil {
		a.printRemarks(report)
	}
	return thenClose(use(store), store)
}

// noArguments is the argument check of a command whose sources all come through -d.
func noArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("unexpected argument %q; put -d before each source", args[0])
	}
	return nil
}
