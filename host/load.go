package host

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/query/rules"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// Load reads the inputs and writes a store at path. An input may itself be a store,
// whose asserted triples are taken. The store appears whole or not at all: after any
// failure, what was at path is as it was, and those who have it open carry on. A path
// that is named as RDF, such as data.ttl, is refused, as is a file that holds anything but a store.
func Load(ctx context.Context, path string, inputs []Input, opts LoadOptions) (*LoadReport, error) {
	return loadWith(ctx, path, inputs, opts, ingest.Options{})
}

// buildStore is Load for statements of term keys, which feed gives to add. An empty graph is the default graph.
func buildStore(ctx context.Context, path string, prefixes map[string]string, opts LoadOptions, feed func(add func(s, p, o, g []byte) error) error) (*LoadReport, error) {
	return loadWith(ctx, path, nil, opts, ingest.Options{Feed: feed, Prefixes: prefixes})
}

// loadWith is Load with some of the options that only the engine has.
func loadWith(ctx context.Context, path string, inputs []Input, opts LoadOptions, engine ingest.Options) (*LoadReport, error) {
	if err := opts.check(inputs); err != nil {
		return nil, err
	}
	report, err := ingest.ToFile(ctx, path, ingestInputs(inputs), opts.fill(engine))
	if err != nil {
		return nil, loadError(err)
	}
	return loadReport(report), nil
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
// Open, unless opts asks for other reasoning or for a text index that it lacks. Anything else
// is loaded into memory, and into the system's temporary folder as far as it does not fit opts.Memory.
func OpenSources(ctx context.Context, inputs []Input, opts LoadOptions) (*Store, error) {
	if err := opts.check(inputs); err != nil {
		return nil, err
	}
	if len(inputs) == 1 && inputs[0].isStore() && len(opts.Ontology)+len(opts.Rules) == 0 {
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
	stored, report, err := ingest.ToMemory(ctx, ingestInputs(inputs), opts.fill(ingest.Options{}))
	if err != nil {
		return nil, loadError(err)
	}
	s := newStore(stored, loadReport(report))
	s.limitDecoded(opts.Memory)
	return s, nil
}

func (s *Store) limitDecoded(memory int64) {
	if memory > 0 {
		s.stored.LimitDecoded(memory, os.TempDir())
	}
}

func (s *Store) wasLoadedWith(opts LoadOptions) bool {
	return (opts.Reason == "" || opts.Reason == Reasoning(s.stored.Reason)) && (!opts.TrustOntologyOnly || s.stored.OntologyOnly) &&
		(!opts.NamedClassesOnly || s.stored.NamedClassesOnly) && (!opts.TextIndex || s.stored.Text != nil)
}

// LoadReport returns the report of the load that OpenSources ran, or nil if it ran none.
func (s *Store) LoadReport() *LoadReport { return s.report }

func (in Input) isStore() bool { return ingest.Input(in).IsStore() }

func threadsOr(threads int) int { return cmp.Or(max(threads, 0), runtime.GOMAXPROCS(0)) }

func (o LoadOptions) check(inputs []Input) error {
	_, known := ingest.RegimeOf(string(o.Reason))
	_, formatErr := syntax.ParseFormat(string(o.InputFormat))
	var problem string
	switch {
	case !known:
		problem = fmt.Sprintf("unknown reasoning %q: use none, rdfs, rdfs-full or owl-rl", o.Reason)
	case formatErr != nil && o.InputFormat != FormatXMT:
		problem = formatErr.Error()
	case o.Layout != "" && o.Layout != LayoutFast && o.Layout != LayoutCompact:
		problem = fmt.Sprintf("unknown layout %q: use fast or compact", o.Layout)
	case o.Force && o.Append:
		problem = "a load either replaces a store or appends to it"
	case o.Memory < 0 || o.Threads < 0:
		problem = "memory and threads cannot be negative"
	case o.Base != "" && !iri.IsAbsolute(o.Base):
		problem = fmt.Sprintf("the base %q is not an absolute IRI", o.Base)
	case o.Graph != "" && !iri.IsAbsolute(o.Graph):
		problem = fmt.Sprintf("the graph %q is not an absolute IRI", o.Graph)
	case o.Graph != "" && len(inputs) > 0 && !slices.ContainsFunc(inputs, func(in Input) bool { return !in.isStore() }):
		problem = "a graph can be named only for RDF input, and a store's triples keep their graphs"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrOption, problem)
}

// fill returns the engine's options with these among them.
func (o LoadOptions) fill(e ingest.Options) ingest.Options {
	e.Reason, e.Layout, e.Format = string(o.Reason), string(o.Layout), string(o.InputFormat)
	e.Ontology, e.TrustOntologyOnly, e.NamedClassesOnly = ingestInputs(o.Ontology), o.TrustOntologyOnly, o.NamedClassesOnly
	e.Rules, e.ParseRules = ingestInputs(o.Rules), func(files []load.RuleFile) (load.Rules, error) { return rules.Parse(files) }
	e.Base, e.Graph, e.Contexts = o.Base, o.Graph, o.Contexts
	e.Strict, e.SkipBad, e.SharedBlankNodes = o.Strict, o.SkipBad, o.SharedBlankNodes
	e.TextIndex = o.TextIndex
	e.Force, e.Append, e.Memory, e.Threads = o.Force, o.Append, o.Memory, o.Threads
	if o.Progress != nil {
		e.Progress = func(p ingest.Progress) { o.Progress(LoadProgress(p)) }
	}
	return e
}

func ingestInputs(inputs []Input) (converted []ingest.Input) {
	for _, in := range inputs {
		converted = append(converted, ingest.Input(in))
	}
	return converted
}

func loadReport(r *ingest.Report) *LoadReport {
	report := &LoadReport{
		Statements: r.Statements, Triples: r.Triples, Inferred: r.Inferred, Terms: r.Terms, Bytes: r.Bytes, Runs: r.Runs,
		SkippedCount: r.SkippedCount, Contradictions: r.Contradictions, ContradictionCount: r.ContradictionCount, Warnings: r.Warnings,
	}
	for _, bad := range r.Skipped {
		report.Skipped = append(report.Skipped, inputError(bad))
	}
	for _, p := range r.Phases {
		report.Phases = append(report.Phases, PhaseTime(p))
	}
	return report
}
