package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/xmt"
	"github.com/sprinkledb/sprinkle/index"
)

// ErrOWL says why a cluster refuses the OWL rules.
var ErrOWL = errors.New("owl-rl cannot run on a cluster: its rules for sameAs, transitive properties and restrictions join " +
	"triples that different ranks hold, so the parts cannot be closed apart; use --reason rdfs, or reduce the data and load that with sprinkle")

// LoadOptions say how to load.
type LoadOptions struct {
	Resources
	// Read applies to the data, and in part to the ontology.
	Read rdfio.Options
	// Reason is "", "none", "rdfs" or "rdfs-full".
	Reason            string
	Ontology          []string
	TrustOntologyOnly bool
	Force             bool
}

type loading struct {
	LoadOptions
	g      *Group
	regime reason.Regime
	space  *spill.Space
	result rankResult
}

// Load reads files that every rank can see, and writes a shard for each rank and
// then a manifest, in a folder that they share. Only rank 0 gets the report.
func Load(ctx context.Context, g *Group, dir string, paths []string, opts LoadOptions) (*LoadReport, error) {
	l := &loading{LoadOptions: opts, g: g}
	if err := l.check(paths); err != nil {
		return nil, err
	}
	if err := l.complete(ctx, g); err != nil {
		return nil, err
	}
	var folder *claim
	names, err := fromFirst(ctx, g, func() (_ [2]string, err error) {
		if folder, err = claimFolder(dir, opts.Force); err != nil {
			return [2]string{}, err
		}
		return [2]string{fmt.Sprintf("%016x", rand.Uint64()), folder.target.Dir}, nil
	})
	if folder != nil {
		defer folder.release()
	}
	if err != nil {
		return nil, err
	}
	generation, workDir := names[0], names[1]
	l.space = spill.NewSpace(spill.OS{}, workDir, l.Memory/4*3)
	err = l.writeShard(ctx, filepath.Join(dir, shardName(generation, g.rank)), paths)
	if _ = l.space.Close(); err != nil {
		return nil, err
	}
	report, prefixes, err := l.result.gather(ctx, g)
	if err != nil || g.rank != 0 {
		return nil, err
	}
	warning, err := folder.commit(manifest{
		Version: formatVersion, Generation: generation, Shards: g.size, Reason: cmp.Or(l.Reason, "none"),
		Triples: report.Triples, Inferred: report.Inferred, Terms: report.Terms, Prefixes: prefixes,
	})
	if warning != "" {
		report.Warnings = append(report.Warnings, warning)
	}
	return report, err
}

func (l *loading) check(paths []string) error {
	switch l.Reason {
	case "", "none":
	case "rdfs":
		l.regime = reason.RDFS
	case "rdfs-full":
		if l.regime = reason.RDFSFull; l.Read.Strict {
			return errors.New("a cluster does not look for contradictions, which --strict asks for under rdfs-full; leave one of them out")
		}
	case "owl-rl":
		return ErrOWL
	default:
		return fmt.Errorf("unknown reasoning %q: use none, rdfs or rdfs-full", l.Reason)
	}
	for _, path := range slices.Concat(paths, l.Ontology) {
		if _, isXMT := xmt.Dataset(path); load.IsStore(path) || isXMT && l.Read.Format == rdfio.Auto {
			return fmt.Errorf("%s is not RDF text, which is all that a cluster reads; convert it with sprinkle dump", path)
		}
	}
	return nil
}

func (l *loading) writeShard(ctx context.Context, path string, inputs []string) error {
	began := time.Now()
	file, err := spill.OS{}.Create(path)
	if err != nil {
		return fmt.Errorf("%w; all ranks must share the folder", err)
	}
	defer func() { _ = file.Close() }() // Sync reports what was not written
	// Every shard now exists, so rank 0 can remove them all after a failure.
	if _, err := l.g.sum(ctx); err != nil {
		return err
	}
	buffer := l.space.FileBuffer(file)
	err = index.Guard(func() error {
		in, p := &intake{space: l.space}, newPart(l.space, l.Threads)
		own, err := l.encode(ctx, inputs, in)
		if err != nil {
			return err
		}
		l.result.Encoding = time.Since(began)
		if err := l.close(ctx, in, p, own); err != nil {
			return err
		}
		b, err := own.newBuilder(ctx, l.g, p.terms, buffer, load.Options{Space: l.space, Threads: l.Threads})
		if err != nil {
			return err
		}
		if err := in.drain(b, p.terms, l.g.rank); err != nil {
			return err
		}
		text, err := json.Marshal(label{filepath.Base(path)})
		if err != nil {
			return err
		}
		meta := load.Meta{Layout: load.LayoutFast, Reason: cmp.Or(l.Reason, "none")}
		err = b.Finish(ctx, p.pairs, &meta, text)
		l.result.Triples, l.result.Inferred = meta.Triples, meta.Inferred
		return err
	})
	if err != nil {
		return err
	}
	if err = file.Sync(); err == nil {
		_ = spill.OS{}.SyncDir(filepath.Dir(path)) // some file systems cannot, and rank 0 then warns
	}
	l.result.ShardBytes, l.result.Time = buffer.Len(), time.Since(began)
	return err
}

// encode reads the input, sorts the terms that this rank owns, and leaves its statements in the intake with final IDs.
func (l *loading) encode(ctx context.Context, inputs []string, in *intake) (*owned, error) {
	e := newEncoder(l.g, dict.Work{Space: l.space, Threads: l.Threads})
	e.keep = in.add
	// The ontology is read last, as on one machine, so that blank nodes get the same labels.
	data, err := e.read(ctx, inputs, l.Read)
	if err != nil {
		return nil, err
	}
	if l.trusts() {
		e.keep, e.replicate = in.addTrusted, true
	}
	ontology, err := e.read(ctx, l.Ontology, rdfio.Options{
		Base: l.Read.Base, Strict: l.Read.Strict, SkipBad: l.Read.SkipBad, Contexts: l.Read.Contexts, FirstScope: data.NextScope,
	})
	if err != nil {
		return nil, err
	}
	l.result.addReads(e, data, ontology)
	if keys := reason.Vocabulary(l.regime); l.g.rank == 0 {
		if err := e.interner.Intern(keys, make([]index.ID, len(keys))); err != nil {
			return nil, err
		}
	}
	file := l.space.NewBuffer()
	out := index.NewWriter(file)
	final, block, err := e.table.Write(ctx, out)
	if err != nil {
		return nil, err
	}
	defer block.Free()
	if _, err := out.Finish(); err != nil {
		return nil, err
	}
	written, err := load.ReadBack(out, file)
	if err != nil {
		return nil, err
	}
	own, err := openOwned(written, l.g.rank)
	if err != nil {
		return nil, err
	}
	l.result.Misses = int64(own.Len())
	return own, in.settle(ctx, l.g, func(provisional index.ID) uint64 { return own.id(final[provisional]) })
}

func (l *loading) trusts() bool { return l.TrustOntologyOnly && l.regime != reason.None }

// close gives the part the intake's terms and, if there are rules, its triples and what follows from them.
func (l *loading) close(ctx context.Context, in *intake, p *part, own *owned) error {
	if l.regime == reason.None {
		_, err := p.number(ctx, slices.Clone(in.ids))
		return err
	}
	c, err := newClosure(ctx, l.g, p, own)
	if err != nil {
		return err
	}
	trusted, err := in.into(ctx, p, slices.Collect(maps.Keys(c.names)))
	if err != nil {
		return err
	}
	if !l.trusts() {
		trusted = nil
	}
	return c.run(ctx, l.regime, trusted)
}
