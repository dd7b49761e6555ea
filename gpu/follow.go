package gpu

import (
	"math"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// frontier implements kernels.Frontier, in tiles of a batch of vertices.
type frontier struct {
	backend *backend
	size    kernels.FrontierSize
	before  *frontier
	tiles   []tile
	edges   []edgeBatch
	weighed bool
}

// A tile is a slice of IDs, and if the frontier has weights, what walk_weigh gives each.
type tile struct {
	slice
	weights, sources *block
}

// An edgeBatch is n edges that leave rows of one tile of the frontier before.
type edgeBatch struct {
	n, tile    int
	rows, ends *block
}

func (e edgeBatch) args(to tile, rest ...arg) []arg {
	return append([]arg{in(e.rows), in(e.ends), u32(to.start), u32(to.len)}, rest...)
}

func (f *frontier) Size() kernels.FrontierSize { return f.size }

func (f *frontier) Free() {
	for _, t := range f.tiles {
		f.backend.free(t.block, t.weights, t.sources)
	}
	for _, e := range f.edges {
		f.backend.free(e.rows, e.ends)
	}
}

func (s *session) NewFrontier(ids []index.ID, weights []uint32) (kernels.Frontier, error) {
	f := &frontier{backend: s.backend, size: kernels.SizeOf(ids), weighed: weights != nil}
	for _, part := range cut(s.own, ids, s.batch) {
		t := tile{slice: part}
		if f.weighed {
			t.weights = s.own.hold(bytesOf(weights[part.start:][:part.len]))
		}
		f.tiles = append(f.tiles, t)
	}
	return f, s.stopped()
}

func (s *session) Follow(from kernels.Frontier, a *index.Adjacency, except index.Range, most uint32) (kernels.Frontier, error) {
	f := &frontier{backend: s.backend, before: from.(*frontier)}
	reached := s.newBitmap(s.own, s.adjacency(a).cover())
	for i, t := range f.before.tiles {
		ids, all := t.slice, uint64(0)
		if except.Lo <= f.before.size.Highest && f.before.size.Lowest < except.Hi {
			ids.block = s.own.scratch(t.len)
			s.each("walk_except", t.len, in(t.block), u32(except.Lo), u32(except.Hi), out(ids.block))
			defer s.free(ids.block)
			// An error stays with the session.
			all, _ = s.Degrees(a, &set{slices: []slice{t.slice}})
		}
		before, m := f.size.Edges, s.match(ids.asInput(), along(a), nil)
		m.each(func(n extent, rows, ends *block) bool {
			if e := (edgeBatch{n: s.length(n), tile: i}); e.n > 0 {
				e.rows, e.ends = s.own.scratch(e.n), s.own.scratch(e.n)
				s.copyRows(exactly(e.n), nil, []*block{rows, ends}, []*block{e.rows, e.ends})
				s.mark(reached, ends, e.n)
				f.edges, f.size.Edges = append(f.edges, e), f.size.Edges+e.n
			}
			return true
		})
		m.free()
		f.size.Skipped = f.size.Skipped || all > uint64(f.size.Edges-before)
	}
	s.renumber(f, s.setOf(reached))
	if f.weighed = f.before.weighed; f.weighed {
		s.weigh(f, most)
	}
	return f, s.stopped()
}

// renumber makes tiles of the vertices reached, which it frees, and turns the edges' ends from IDs into positions.
func (s *session) renumber(f *frontier, reached *set) {
	defer reached.Free()
	for i, e := range f.edges {
		f.edges[i].ends = s.filled(s.own, e.n, 0)
		for _, part := range reached.slices {
			s.each("walk_rank", e.n, in(e.ends), in(part.block), u32(part.start), u32(part.len), out(f.edges[i].ends))
		}
		s.free(e.ends)
	}
	for start := 0; start < reached.len; start += s.batch {
		t := tile{slice: slice{start: start, len: min(s.batch, reached.len-start)}}
		t.block = s.own.scratch(t.len)
		for _, part := range reached.slices {
			if lo, hi := max(start, part.start), min(start+t.len, part.start+part.len); lo < hi {
				rows := s.own.scratch(hi - lo)
				s.each("sequence", hi-lo, u32(lo-part.start), u32(1), out(rows))
				s.each("copy_rows", hi-lo, in(rows), in(part.block), u32(1), u32(lo-start), out(t.block))
				s.free(rows)
			}
		}
		f.tiles = append(f.tiles, t)
	}
	if f.size.Vertices = reached.len; reached.len > 0 {
		bounds, last := make([]index.ID, 2), f.tiles[len(f.tiles)-1]
		s.readLater(f.tiles[0].block, 0, bytesOf(bounds[:1]))
		s.read(last.block, 4*(last.len-1), bytesOf(bounds[1:]))
		f.size.Lowest, f.size.Highest = bounds[0], bounds[1]
	}
}

func (s *session) weigh(f *frontier, most uint32) {
	for i := range f.tiles {
		t := &f.tiles[i]
		t.weights, t.sources = s.filled(s.own, t.len, 0), s.filled(s.own, t.len, 0)
		full := s.filled(s.own, t.len, 0)
		for _, e := range f.edges {
			from := f.before.tiles[e.tile]
			s.each("walk_weigh", e.n, e.args(*t, in(from.weights), u32(from.start), u32(most), out(t.weights), out(full), out(t.sources))...)
		}
		s.each("walk_cap", t.len, in(full), u32(most), out(t.weights))
		s.free(full)
	}
}

func (s *session) Heavy(of kernels.Frontier, least uint32) (heavy []kernels.Vertex, _ error) {
	for _, t := range of.(*frontier).tiles {
		v := &selection{s: s, n: exactly(t.len)}
		v.within(t.weights, []index.Range{{Lo: least, Hi: math.MaxUint32}})
		kept, rows, weights := v.survivors(true, t.weights)
		n := s.length(kept)
		columns, words := []*block{rows, weights, s.own.scratch(n), s.own.scratch(n)}, make([]uint32, 4*n)
		s.each("copy_rows", n, in(rows), in(t.block), u32(1), u32(0), out(columns[2]))
		s.each("copy_rows", n, in(rows), in(t.sources), u32(1), u32(0), out(columns[3]))
		for c, column := range columns {
			s.readLater(column, 0, bytesOf(words[c*n:][:n]))
		}
		s.wait()
		for i := range n {
			each := kernels.Vertex{Position: uint32(t.start) + words[i], Weight: words[n+i], ID: words[2*n+i], Source: words[3*n+i]}
			if each.Source != kernels.Several {
				each.Source--
			}
			heavy = append(heavy, each)
		}
		v.free()
		s.free(columns...)
	}
	return heavy, s.stopped()
}

func (s *session) ReadFrontier(of kernels.Frontier) (ids []index.ID, weights []uint32, _ error) {
	f := of.(*frontier)
	if ids = make([]index.ID, f.size.Vertices); f.weighed {
		weights = make([]uint32, len(ids))
	}
	for _, t := range f.tiles {
		if s.readLater(t.block, 0, bytesOf(ids[t.start:][:t.len])); f.weighed {
			s.readLater(t.weights, 0, bytesOf(weights[t.start:][:t.len]))
		}
	}
	s.wait()
	return ids, weights, s.stopped()
}

func (s *session) ReadEdges(of kernels.Frontier) (from, to []uint32, _ error) {
	f, at := of.(*frontier), 0
	from, to = make([]uint32, f.size.Edges), make([]uint32, f.size.Edges)
	for _, e := range f.edges {
		s.readLater(e.rows, 0, bytesOf(from[at:][:e.n]))
		s.read(e.ends, 0, bytesOf(to[at:][:e.n]))
		for end := at + e.n; at < end; at++ {
			from[at] += uint32(f.before.tiles[e.tile].start)
		}
	}
	return from, to, s.stopped()
}
