package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

// sectionTerms holds the ID of each vertex of a shard's graph.
const sectionTerms = "shard.terms"

// A shard is a rank's file: the dictionary of the terms that it owns, and the
// graph of the triples whose subjects it owns.
type shard struct {
	manifest
	own   *owned
	graph *index.Graph
	// terms is sorted, and holds the ID of vertex v at v-1.
	terms   index.Array[uint64]
	mapping *load.Mapping
}

// label is a shard's load.SectionShard. It has the file's name, to catch a mix-up of files.
type label struct {
	Name    string `json:"name"`
	Triples int64  `json:"triples"`
}

// finishShard writes a part after the dictionary, and returns the size of the file.
func finishShard(ctx context.Context, file *spill.Buffer, out *index.Writer, p *part, name string) (int64, error) {
	out.Section(sectionTerms, index.Bytes(p.terms))
	if err := load.WriteGraph(ctx, load.Options{Space: p.space, Threads: p.threads}, file, out, p.pairs, len(p.terms)); err != nil {
		return 0, err
	}
	text, err := json.Marshal(label{name, p.len()})
	if err != nil {
		return 0, err
	}
	out.Section(load.SectionShard, text)
	return out.Finish()
}

func openShard(ctx context.Context, g *Group, dir string) (*shard, error) {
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
		if s.own, err = openOwned(file, g.rank); err != nil {
			return err
		}
		s.terms = index.ArrayOf[uint64](file, sectionTerms)
		s.graph, err = index.OpenGraph(file, uint64(l.Triples))
		return err
	})
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// vertexOf returns the vertex of a term's ID, and false if the shard's graph lacks it.
func (s *shard) vertexOf(id uint64) (index.ID, bool) {
	at, found := sort.Find(s.terms.Len(), func(i int) int { return cmp.Compare(id, s.terms.At(i)) })
	return index.ID(at + 1), found
}

func (s *shard) close() { _ = s.mapping.Close() } // nothing was written
