package cli

import (
	"context"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/host"
)

// InputFlags say how RDF is read and reasoned over, by load and wherever -d is taken.
type InputFlags struct {
	Options  host.LoadOptions
	Ontology []string
	Rules    []string
	contexts []string
}

func (f *InputFlags) Register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.Options
	ChoiceFlag(cmd, &o.Reason, "reason", "add what follows under these `RULES`", "none", "rdfs", "rdfs-full", "owl-rl")
	flags.StringArrayVar(&f.Rules, "rules", nil, "also add what follows from the CONSTRUCT queries in `FILE` (repeats)")
	flags.StringArrayVar(&f.Ontology, "ontology", nil, "also read the schema in `FILE` (repeats)")
	flags.BoolVar(&o.TrustOntologyOnly, "trust-ontology-only", false, "reason only with the schema in --ontology files")
	flags.BoolVar(&o.NamedClassesOnly, "named-classes-only", false, "leave out inferred memberships of anonymous classes and of owl:Thing")
	ChoiceFlag(cmd, &o.InputFormat, "input-format", "read input as `FORMAT`, whatever it looks like", "nt", "nq", "ttl", "trig", "rdfxml", "jsonld", "xmt")
	flags.StringVar(&o.Base, "base", "", "resolve relative IRIs against `IRI` (default each file's own)")
	flags.StringVar(&o.Graph, "graph", "", "put triples that name no graph in the graph `IRI`")
	flags.StringArrayVar(&f.contexts, "context", nil, "read a remote JSON-LD context from a local copy, as `URL=FILE` (repeats)")
	flags.BoolVar(&o.SharedBlankNodes, "share-blanks", false, "let a blank node label mean one node in all files")
	flags.BoolVar(&o.Strict, "strict", false, "refuse what is usually repaired or assumed, and contradictions")
	flags.BoolVar(&o.SkipBad, "skip-bad", false, "skip bad statements and list them")
}

// ResolveInputs turns the paths and flags of a command line into what the library takes.
func (a *App) ResolveInputs(ctx context.Context, paths []string, f *InputFlags) ([]host.Input, host.LoadOptions, error) {
	options := f.Options
	options.Threads = a.Threads
	if options.TrustOntologyOnly && len(f.Ontology) == 0 {
		return nil, options, Usagef("--trust-ontology-only needs --ontology FILE")
	}
	options.Contexts = map[string]string{}
	for _, mapping := range f.contexts {
		// A URL is more likely than a file name to hold "=".
		i := strings.LastIndexByte(mapping, '=')
		if i <= 0 || i == len(mapping)-1 {
			return nil, options, Usagef("--context takes URL=FILE, not %q", mapping)
		}
		options.Contexts[mapping[:i]] = mapping[i+1:]
	}
	inputs, err := a.Inputs(ctx, paths)
	if err == nil {
		options.Ontology, err = a.Inputs(ctx, f.Ontology)
	}
	if err == nil {
		options.Rules, err = a.Inputs(ctx, f.Rules)
	}
	return inputs, options, err
}

func (a *App) Inputs(ctx context.Context, paths []string) ([]host.Input, error) {
	inputs := host.Files(paths...)
	for i, path := range paths {
		switch path {
		case "":
			return nil, Usagef("a file name is empty")
		case "-":
			stdin, err := a.TakeStdin(ctx)
			if err != nil {
				return nil, err
			}
			inputs[i] = host.Input{Path: "stdin", Reader: stdin}
		default:
			if strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
				return nil, Usagef("%s is a URL, and nothing is fetched; download it, or pipe it in and name - instead", path)
			}
		}
	}
	return inputs, nil
}

// TakeStdin returns standard input as a reader that fails once ctx ends, even
// while it waits for a silent pipe or a keyboard.
func (a *App) TakeStdin(ctx context.Context) (io.Reader, error) {
	if a.stdinTaken {
		return nil, Usagef("standard input (-) can be read only once")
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
		_, err := io.CopyBuffer(w, struct{ io.Reader }{a.stdin}, make([]byte, PipeSize))
		w.CloseWithError(err)
	}()
	return r, nil
}

// PipeSize is how far standard input is read ahead.
const PipeSize = 1 << 20
