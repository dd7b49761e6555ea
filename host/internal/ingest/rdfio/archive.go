package rdfio

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// inArchive is what a source has if it is an archive, or a member of one. An archive
// has no chunks: each turn at it opens a member, which is then a source like any other.
type inArchive struct {
	archive *container.Archive
	opened  int
	others  someNames
	// members sums up those that have finished, and pending are the rest, in order.
	members *summary
	pending []*source

	parent *source
	member int
	// reading says that a member has the archive's stream, which stays busy until it is given back.
	reading, finished bool
}

// order places a source among the others. An archive's own faults come after its members'.
func (s *source) order() int64 {
	if s.parent == nil {
		return int64(s.index)<<32 | math.MaxUint32
	}
	return int64(s.index)<<32 | int64(s.member)
}

func (r *run) openArchive(s *source) (err error) {
	var file io.ReaderAt
	if s.file != nil {
		file = countingFile{s.ctx, s.file, func(n int64) { r.progress.advance(s, min(n, s.size-s.reported.Load())) }}
	}
	s.members = &summary{}
	s.archive, err = container.OpenArchive(s.text, file, s.size, r.pool)
	return err
}

// countingFile is countingReader for a zip, which is read by its directory.
type countingFile struct {
	ctx    context.Context
	file   io.ReaderAt
	report func(n int64)
}

func (c countingFile) ReadAt(p []byte, at int64) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := c.file.ReadAt(p, at)
	c.report(int64(n))
	return n, err
}

// smallMember is the size of one that is read at once, so that the next can start beside it.
const smallMember = 4 << 20

// nextMember opens a member of s, which the caller has taken.
func (r *run) nextMember(ctx context.Context, s *source) {
	m, err := r.openMember(s)
	if m == nil {
		r.release(s, true)
		r.settle(s, s.chunks, syntax.Result{Err: err})
		return
	}
	m.ctx, m.cancel = context.WithCancel(ctx)
	for size := 2 * r.sizes.head; err == nil && !m.text.Ended && size <= smallMember; size *= 2 {
		m.text.Rest, err = m.text.Fill(m.text.Rest, size)
	}
	if err == nil {
		err = m.prepare()
	}
	r.mu.Lock()
	s.users--
	s.pending, r.open = append(s.pending, m), slices.Insert(r.open, slices.Index(r.open, s), m)
	if m.reading = err != nil || !m.text.Ended; err != nil {
		m.busy, m.users = true, 1
	}
	s.busy = m.reading
	r.freed.Broadcast()
	r.mu.Unlock()
	if err != nil {
		r.release(m, true)
		r.settle(m, 0, syntax.Result{Err: err})
	}
}

// openMember returns the next member that a folder would have had read, with any error that is its own. It is nil at the end.
func (r *run) openMember(s *source) (*source, error) {
	for s.ctx.Err() == nil {
		m, err := s.archive.Next(r.sizes.head)
		name := s.totals.name + m.Name
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a failure
			return nil, s.endArchive()
		case err == nil && m.Err != nil && (namedAsRDF(name) || !errors.Is(m.Err, container.ErrNotText)):
			err = m.Err
		case err == nil && (m.Text == nil || m.Text.Archive != "" || !namedAsRDF(name) && !isRDF(m.Text)):
			if s.others.add(name); m.Text != nil {
				m.Text.Close()
			}
			continue
		}
		s.opened++
		member := &source{index: s.index, input: Input{Path: name}, doc: s.doc, text: m.Text, totals: totals{name: name}}
		member.parent, member.member, member.doc.Scope.Member = s, s.opened, s.opened
		if !r.opts.ShareBlanks {
			member.doc.LabelScope = member.doc.Scope
		}
		if r.opts.Base == "" {
			member.doc.Base = iri.FromPath(name)
		}
		return member, err
	}
	return nil, s.ctx.Err()
}

func (s *source) endArchive() error {
	if s.opened == 0 && !s.inFolder {
		return errors.New("the archive holds no RDF files")
	}
	return nil
}

// leaveArchive gives the stream back to the archive, if s is a member that has it. The caller holds run.mu.
func (s *source) leaveArchive() {
	if s.reading {
		s.reading, s.parent.busy = false, false
	}
}

// foldMembers adds to an archive's summary the members that have finished, or at the end all, and forgets them.
func (s *source) foldMembers(all bool) {
	for ; len(s.pending) > 0 && (all || s.pending[0].finished); s.pending = s.pending[1:] {
		s.members.add(s.pending[0])
		s.pending[0] = nil
	}
	if all && s.others.count > 0 {
		s.members.Warnings = append(s.members.Warnings, leftOut(s.totals.name, &s.others))
	}
}
