// Package ingest runs a load from end to end: it reads the input, sorts it, reasons, and writes the store.
package ingest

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
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/text"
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

// A job is one load.
type job struct {
	Options
	inputs []Input
	// folded, unless nil, is all of the input, with its inferred triples.
	folded *load.Store

	builder *load.Builder
	stores  []*load.Store
	meta    load.Meta
	report  Report

	statements  atomic.Int64
	progressMu  sync.Mutex
	phase       string
	began, told time.Time
	// replacing is the path of a store that the load will replace.
	replacing string
}

func newJob(inputs []Input, opts Options) *job {
	l := &job{Options: opts, inputs: inputs}
	l.Memory = cmp.Or(l.Memory, machine.Memory()/2)
	l.Threads = min(cmp.Or(l.Threads, runtime.GOMAXPROCS(0)), max(int(l.Memory/threadBytes), 4), maxLoadThreads)
	if l.Files == nil {
		l.Files = spill.OS{}
	}
	l.meta.Layout, l.meta.Reason, l.meta.OntologyOnly = cmp.Or(l.Layout, "fast"), cmp.Or(l.Reason, "none"), l.TrustOntologyOnly
	l.meta.NamedClassesOnly = l.NamedClassesOnly
	l.addPrefixes(l.Prefixes)
	return l
}

// newSpace leaves a quarter of the budget for Go's heap, where the readers' buffers and the reasoner's tables are.
func (l *job) newSpace(dir string) *spill.Space {
	return spill.NewSpace(l.Files, dir, l.Memory/4*3)
}

// build writes the store into file.
func (l *job) build(ctx context.Context, space *spill.Space, file *spill.Buffer) error {
	defer func() {
		for _, s := range l.stores {
			_ = s.Close()
		}
		l.builder, l.stores = nil, nil
	}()
	opts := l.Limits
	opts.Space, opts.Threads, opts.Progress = space, l.Threads, l.advance
	l.builder = load.NewBuilder(file, opts)
	return index.Guard(func() error {
		l.enter(phaseRead)
		if err := l.readRules(); err != nil {
			return err
		}
		if err := l.read(ctx); err != nil {
			return err
		}
		if l.TextIndex {
			l.builder.Extra = append(l.builder.Extra, writeTextIndex)
		}
		regime, _ := RegimeOf(l.meta.Reason)
		if err := l.builder.Intern(reason.Vocabulary(regime)); err != nil {
			return err
		}
		if err := l.useRules(); err != nil {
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
		if err := l.builder.SortNewTerms(ctx); err != nil {
			return err
		}
		err := l.builder.Index(ctx, &l.meta)
		l.report.Statements, l.report.Terms, l.report.Bytes = l.statements.Load(), int64(l.builder.Dict().Len()), file.Len()
		l.report.Triples, l.report.Inferred, l.report.Runs = l.meta.Triples, l.meta.Inferred, int64(l.builder.Runs())
		return err
	})
}

func writeTextIndex(ctx context.Context, b *load.Builder, out *index.Writer) error {
	return text.Build(ctx, b.Dict(), b.Space, b.Threads, out)
}

func (l *job) reason(ctx context.Context, regime reason.Regime) error {
	if regime == reason.None && len(l.meta.Rules) == 0 || l.folded != nil {
		if l.Reason == "" && len(l.Ontology) > 0 {
			l.report.Warnings = append(l.report.Warnings, "nothing is inferred from an ontology until rules are named (--reason, LoadOptions.Reason)")
		}
		return nil
	}
	l.enter(phaseReason)
	result, err := l.builder.Reason(ctx, regime, &l.meta)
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
func (l *job) enter(phase string) {
	now := time.Now()
	if l.phase != "" {
		l.report.Phases = append(l.report.Phases, PhaseTime{l.phase, now.Sub(l.began)})
	}
	if l.phase, l.began, l.told = phase, now, (time.Time{}); phase != "" {
		l.advance(0, 0)
	}
}

func (l *job) advance(done, total int64) {
	if l.Progress == nil {
		return
	}
	l.progressMu.Lock()
	defer l.progressMu.Unlock()
	if now := time.Now(); now.Sub(l.told) >= progressInterval || done == total {
		l.told = now
		l.Progress(Progress{Phase: l.phase, Done: done, Total: total, Statements: l.statements.Load()})
	}
}
