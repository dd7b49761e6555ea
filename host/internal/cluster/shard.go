package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/dataset"
	"github.com/sprinkledb/sprinkle/index"
)

// A shard is a rank's file: a store of the statements whose subjects it owns.
type shard struct {
	manifest
	dataset.Views
	mapping *load.Mapping
	// space holds what a shard of an earlier version has been converted to.
	space *spill.Space
}

// label is a shard's load.SectionShard. It has the file's name, to catch a mix-up of files.
type label struct {
	Name string `json:"name"`
}

func openShard(ctx context.Context, g *Group, dir string, r Resources) (*shard, error) {
	m, err := fromFirst(ctx, g, func() (manifest, error) { return readManifest(dir) })
	if err != nil {
		return nil, err
	}
	if m.Shards != g.size {
		return nil, fmt.Errorf("%s needs a rank for each of its shards, and this job has %d; start it with -n %d", dir, g.size, m.Shards)
	}
	s, name := &shard{manifest: m}, shardName(m.Generation, g.rank)
	path := filepath.Join(dir, name)
	if s.mapping, err = load.Map(path); err != nil {
		return nil, err
	}
	err = index.Guard(func() error {
		file, err := index.Parse(s.mapping.MMap)
		if err != nil {
			return err
		}
		var l label
		if json.Unmarshal(file.Section(load.SectionShard), &l) != nil || l.Name != name {
			return fmt.Errorf("%w: this is not the shard that its name says", index.ErrDamaged)
		}
		if m.Version < storeVersion {
			s.space = spill.NewSpace(spill.OS{}, os.TempDir(), r.Memory/2)
			if file, err = convert(ctx, g, file, load.Options{Space: s.space, Threads: r.Threads}); err != nil {
				return err
			}
		}
		var meta load.Meta
		if err := json.Unmarshal(file.Section("meta"), &meta); err != nil {
			return fmt.Errorf("%w: %w", index.ErrDamaged, err)
		}
		if s.Dict, err = dict.Open(file); err == nil {
			s.Graph, err = index.OpenGraph(file, uint64(meta.Triples))
		}
		return err
	})
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func (s *shard) close() {
	if _ = s.mapping.Close(); s.space != nil { // nothing that was written is kept
		_ = s.space.Close()
	}
}

// convert makes a store of a shard from before storeVersion. That has the dictionary of the terms that
// its rank owns, a graph with vertices of its own, and a section with the ID of each vertex.
func convert(ctx context.Context, g *Group, old *index.File, opts load.Options) (*index.File, error) {
	own, err := openOwned(old, g.rank)
	if err != nil {
		return nil, err
	}
	graph, err := index.OpenGraph(old, 0)
	if err != nil {
		return nil, err
	}
	file := opts.Space.NewBuffer()
	b, err := own.newBuilder(ctx, g, index.ArrayOf[uint64](old, "shard.terms").All(), file, opts)
	if err != nil {
		return nil, err
	}
	for _, predicate := range graph.Predicates() {
		p, err := graph.Partition(predicate)
		if err != nil {
			return nil, err
		}
		out := p.Edges[index.Out].Arrays()
		for i, subject := range out.Keys {
			for edge, end := out.Bounds(i); edge < end; edge++ {
				if err := b.Add(index.Quad{S: subject, P: predicate, O: out.Neighbours[edge]}); err != nil {
					return nil, err
				}
			}
		}
	}
	if err := b.Finish(ctx, nil, &load.Meta{Layout: load.LayoutFast}, nil); err != nil {
		return nil, err
	}
	data, _, err := file.View()
	if err != nil {
		return nil, err
	}
	return index.Parse(data)
}

// newBuilder returns a builder whose term n is that of ids[n-1]. It fetches their keys from their owners.
func (o *owned) newBuilder(ctx context.Context, g *Group, ids []uint64, file *spill.Buffer, opts load.Options) (*load.ShardBuilder, error) {
	b, wanted := load.NewShardBuilder(file, opts, len(ids)), make([][]index.ID, g.size)
	for i, id := range ids {
		wanted[ownerOf(id)] = append(wanted[ownerOf(id)], index.ID(i+1))
	}
	out, cursor := g.newParts(), o.Cursor()
	var answer keyList
	var numbers []index.ID
	for more := true; more; {
		more = false
		for owner, list := range wanted {
			numbers, more = numbers[:0], more || len(list) > 0
			for _, n := range list[:min(len(list), g.partBytes/64+1)] {
				numbers = append(numbers, index.ID(ids[n-1]))
			}
			out[owner] = appendSteps(out[owner], numbers)
		}
		in, anyMore, err := g.exchange(ctx, out, more)
		if more = anyMore; err != nil {
			return nil, err
		}
		// An owner answers as many as fit, and is asked again for the rest.
		for from, m := range in {
			answer.reset()
			for number := index.ID(0); len(m) > 0 && len(answer.text) < g.partBytes; {
				number, m = cutStep(m, number)
				answer.add(cursor.Key(number))
			}
			out[from] = answer.appendTo(out[from])
		}
		if in, _, err = g.exchange(ctx, out, false); err != nil {
			return nil, err
		}
		for owner, m := range in {
			answer.cut(m)
			for keys := answer.keys(); len(keys) > 0; {
				n := min(len(keys), internBatch)
				if err := b.AddTerms(wanted[owner][:n], keys[:n]); err != nil {
					return nil, err
				}
				keys, wanted[owner] = keys[n:], wanted[owner][n:]
			}
		}
	}
	return b, nil
}
