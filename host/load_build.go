package host

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	phaseRead   = "read"
	phaseSort   = "sort"
	phaseReason = "reason"
	phaseIndex  = "index"
	phaseSync   = "sync"

	progressInterval = 50 * time.Millisecond
	// threadBytes is the budget that pays for one more thread's buffers.
	threadBytes = 16 << 20
	// maxLoadThreads keeps the threads' own segments of the term table within what it can address.
	maxLoadThreads = 512
)

// regimeOf returns the rules that a name stands for, and false for an unknown name.
func regimeOf(name Reasoning) (reason.Regime, bool) {
	switch name {
	case "", ReasonNone:
		return reason.None, true
	case ReasonRDFS:
		return reason.RDFS, true
	case ReasonRDFSFull:
		return reason.RDFSFull, true
	case ReasonOWLRL:
		return reason.OWLRL, true
	}
	return reason.None, false
}

// loading is one run of Load or OpenSources.
type loading struct {
	LoadOptions
	inputs []Input
	feed   func(add func(s, p, o, g []byte) error) error
	files  spill.FS
	// limits lowers the builder's limits, for tests.
	limits load.Options

	builder *load.Builder
	stores  []*load.Store
	meta    load.Meta
	report  LoadReport

	statements  atomic.Int64
	progressMu  sync.Mutex
	phase       string
	began, told time.Time
}

func threadsOr(threads int) int { return cmp.Or(max(threads, 0), runtime.GOMAXPROCS(0)) }

func (l *loading) check() error {
	_, known := regimeOf(l.Reason)
	_, formatErr := rdfio.ParseFormat(string(l.InputFormat))
	var problem string
	switch {
	case !known:
		problem = fmt.Sprintf("unknown reasoning %q: use none, rdfs, rdfs-full or owl-rl", l.Reason)
	case formatErr != nil && l.InputFormat != FormatXMT:
		problem = formatErr.Error()
	case l.Layout != "" && l.Layout != LayoutFast && l.Layout != LayoutCompact:
		problem = fmt.Sprintf("unknown layout %q: use fast or compact", l.Layout)
	case l.Force && l.Append:
		problem = "a load either replaces a store or appends to it"
	case l.Memory < 0 || l.Threads < 0:
		problem = "memory and threads cannot be negative"
	case l.Base != "" && !iri.IsAbsolute(l.Base):
		problem = fmt.Sprintf("the base %q is not an absolute IRI", l.Base)
	case l.Graph != "" && !iri.IsAbsolute(l.Graph):
		problem = fmt.Sprintf("the graph %q is not an absolute IRI", l.Graph)
	case l.Graph != "" && len(l.inputs) > 0 && !slices.ContainsFunc(l.inputs, func(in Input) bool { return !in.isStore() }):
		problem = "a graph can be named only for RDF input, and a store's triples keep their graphs"
	default:
		l.Memory = cmp.Or(l.Memory, machine.Memory()/2)
		l.Threads = min(threadsOr(l.Threads), max(int(l.Memory/threadBytes), 4), maxLoadThreads)
		return nil
	}
	return fmt.Errorf("%w: %s", ErrOption, problem)
}

// newSpace leaves a quarter of the budget for Go's heap, where the readers' buffers and the reasoner's tables are.
func (l *loading) newSpace(dir string) *spill.Space {
	return spill.NewSpace(l.files, dir, l.Memory/4*3)
}

// build writes the store into file.
func (l *loading) build(ctx context.Context, space *spill.Space, file *spill.Buffer) error {
	defer func() {
		for _, s := range l.stores {
			_ = s.Close()
		}
		l.builder, l.stores = nil, nil
	}()
	opts := l.limits
	opts.Space, opts.Threads, opts.Progress = space, l.Threads, l.advance
	l.builder = load.NewBuilder(file, opts)
	l.meta.Layout, l.meta.Reason, l.meta.OntologyOnly = string(cmp.Or(l.Layout, LayoutFast)), string(cmp.Or(l.Reason, ReasonNone)), l.TrustOntologyOnly
	return index.Guard(func() error {
		l.enter(phaseRead)
		if err := l.read(ctx); err != nil {
			return publicInputError(err)
		}
		regime, _ := regimeOf(Reasoning(l.meta.Reason))
		if err := l.builder.Intern(reason.Vocabulary(regime)); err != nil {
			return err
		}
		l.enter(phaseSort)
		if err := l.builder.Sort(ctx); err != nil {
			return err
		}
		if err := l.reason(ctx, regime); err != nil {
			return err
		}
		l.enter(phaseIndex)
		err := l.builder.Index(ctx, &l.meta)
		l.report.Statements, l.report.Terms, l.report.Bytes = l.statements.Load(), int64(l.builder.Dict().Len()), file.Len()
		l.report.Triples, l.report.Inferred, l.report.Runs = l.meta.Triples, l.meta.Inferred, int64(l.builder.Runs())
		return err
	})
}

func (l *loading) reason(ctx context.Context, regime reason.Regime) error {
	if regime == reason.None {
		if l.Reason == "" && len(l.Ontology) > 0 {
			l.report.Warnings = append(l.report.Warnings, "nothing is inferred from an ontology until rules are named (--reason, LoadOptions.Reason)")
		}
		return nil
	}
	l.enter(phaseReason)
	result, err := l.builder.Reason(ctx, regime, l.meta.OntologyOnly)
	if err != nil {
		return err
	}
	r := &l.report
	r.Warnings, r.ContradictionCount = append(r.Warnings, result.Warnings...), int64(result.ContradictionCount)
	for _, c := range result.Contradictions {
		r.Contradictions = append(r.Contradictions, c.Describe(l.builder.Dict()))
	}
	if l.Strict && r.ContradictionCount > 0 {
		lines := slices.Clone(r.Contradictions)
		if more := result.ContradictionCount - len(lines); more > 0 {
			lines = append(lines, fmt.Sprintf("and %d more", more))
		}
		return fmt.Errorf("%w: %s", ErrContradiction, strings.Join(lines, "\n"))
	}
	return nil
}

// enter ends the running phase and starts another, unless that is "".
func (l *loading) enter(phase string) {
	now := time.Now()
	if l.phase != "" {
		l.report.Phases = append(l.report.Phases, PhaseTime{l.phase, now.Sub(l.began)})
	}
	if l.phase, l.began, l.told = phase, now, (time.Time{}); phase != "" {
		l.advance(0, 0)
	}
}

func (l *loading) advance(done, total int64) {
	if l.Progress == nil {
		return
	}
	l.progressMu.Lock()
	defer l.progressMu.Unlock()
	if now := time.Now(); now.Sub(l.told) >= progressInterval || done == total {
		l.told = now
		l.Progress(LoadProgress{Phase: l.phase, Done: done, Total: total, Statements: l.statements.Load()})
	}
}
