package gpu

import (
	"sync"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// set implements kernels.Set. It is a sorted list, in slices of at most a batch
// so that each can serve as a column, and a bitmap once something is tested against it.
type set struct {
	backend *backend
	owner   *owner
	slices  []slice
	len     int
	cover   cover

	// mu guards the forms that are made on first use.
	mu   sync.Mutex
	bits bitmap
	host []index.ID
}

func (t *set) Len() int { return t.len }

// Free leaves a part of the index resident for the next query.
func (t *set) Free() {
	if t.owner.index {
		return
	}
	for _, part := range t.slices {
		t.backend.free(part.block)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.backend.freeBitmap(t.bits)
}

func (t *set) add(ids *block, n int) {
	t.slices = append(t.slices, slice{ids, t.len, n})
	t.len += n
}

// asInput returns a slice as rows of one column.
func (part slice) asInput() input { return input{exactly(part.len), []*block{part.block}} }

func (s *session) hostSet(o *owner, ids []index.ID) *set {
	return &set{backend: s.backend, owner: o, slices: cut(o, ids, s.batch), len: len(ids), cover: coverOf(ids, s.windowShift()), host: ids}
}

func (s *session) setResult(t *set) (kernels.Set, error) {
	if err := s.stopped(); err != nil {
		return nil, err
	}
	return t, nil
}

func (s *session) NewSet(ids []index.ID) (kernels.Set, error) {
	return s.setResult(s.hostSet(s.own, ids))
}

func (s *session) Keys(a *index.Adjacency) (kernels.Set, error) {
	return s.setResult(s.adjacency(a).keys)
}

type runOf index.ID

// Run makes one run resident, since a class's members are a small part of all the typing.
func (s *session) Run(a *index.Adjacency, key index.ID) (kernels.Set, error) {
	return s.setResult(resident(s, a, runOf(key), func(o *owner) *set { return s.hostSet(o, a.Run(key)) }))
}

func (s *session) ReadSet(source kernels.Set) ([]index.ID, error) {
	t := source.(*set)
	t.mu.Lock()
	defer t.mu.Unlock()
	ids := t.host
	if ids == nil {
		ids = make([]index.ID, t.len)
		for _, part := range t.slices {
			s.readLater(part.block, 0, bytesOf(ids[part.start:part.start+part.len]))
		}
		s.wait()
	}
	if err := s.stopped(); err != nil {
		return nil, err
	}
	t.host = ids
	return ids, nil
}

// subset returns the members of t that test leaves alive. It must run at least one kernel.
func (s *session) subset(t *set, test func(v *selection, part slice)) *set {
	result := &set{backend: s.backend, owner: s.own, cover: t.cover}
	for _, part := range t.slices {
		v := &selection{s: s, n: exactly(part.len)}
		test(v, part)
		kept, _, ids := v.survivors(false, part.block)
		v.free()
		if n := s.length(kept); n > 0 {
			result.add(ids, n)
		} else {
			s.free(ids)
		}
	}
	return result
}

func (s *session) intersect(a, b *set) *set {
	if a.len > b.len {
		a, b = b, a
	}
	return s.subset(a, func(v *selection, part slice) { v.among(part.block, b) })
}

func (s *session) Intersect(a, b kernels.Set) (kernels.Set, error) {
	return s.setResult(s.intersect(a.(*set), b.(*set)))
}

func (s *session) Clip(t kernels.Set, ranges []index.Range) (kernels.Set, error) {
	return s.setResult(s.subset(t.(*set), func(v *selection, part slice) { v.within(part.block, ranges) }))
}
