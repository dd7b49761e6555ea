package cpuref

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// clipped returns the members of a set that are inside ranges, which may be nil.
func (s *session) clipped(of kernels.Set, ranges []index.Range) (*set, error) {
	if ranges == nil {
		return asSet(of), nil
	}
	inside, err := s.Clip(of, ranges)
	return asSet(inside), err
}

func (s *session) LookUp(c *index.Coded, objects kernels.Set, ranges []index.Range) (runs []index.Range, _ error) {
	d := &c.Objects
	if d.Len == 0 {
		return nil, s.stopped()
	}
	if objects == nil && ranges == nil {
		return []index.Range{{Hi: uint32(c.Subjects.Len)}}, s.stopped()
	}
	var group index.Group
	var ids []index.ID
	g := -1
	// seek returns the place in group of the first object that is at least id. The ids must rise.
	seek := func(id index.ID) int {
		if g < 0 || g+1 < d.Firsts.Len() && d.Firsts.At(g+1) <= id {
			g = d.GroupOf(id)
			ids = d.Read(g, &group)
		}
		return index.Search(ids, id)
	}
	if objects == nil {
		for _, r := range ranges {
			at := seek(r.Lo)
			lo := group.Bounds[at]
			at = seek(r.Hi)
			runs = kernels.AppendRun(runs, uint32(lo), uint32(group.Bounds[at]))
		}
		return runs, s.stopped()
	}
	wanted, err := s.clipped(objects, ranges)
	for _, id := range wanted.members() {
		if i := seek(id); i < len(ids) && ids[i] == id {
			runs = kernels.AppendRun(runs, uint32(group.Bounds[i]), uint32(group.Bounds[i+1]))
		}
	}
	return runs, err
}

// cutRuns deals runs into shares of pieceSize positions, so that a long run is decoded side by side.
func cutRuns(runs []index.Range) (shares [][]index.Range, total int) {
	for _, r := range runs {
		for r.Lo < r.Hi {
			if total%pieceSize == 0 {
				shares = append(shares, nil)
			}
			n := min(r.Hi-r.Lo, uint32(pieceSize-total%pieceSize))
			shares[len(shares)-1] = append(shares[len(shares)-1], index.Range{Lo: r.Lo, Hi: r.Lo + n})
			r.Lo, total = r.Lo+n, total+int(n)
		}
	}
	return shares, total
}

func decodeRuns(dst []index.ID, l *index.Level, runs []index.Range) []index.ID {
	for _, r := range runs {
		n := len(dst)
		dst = slices.Grow(dst, int(r.Hi-r.Lo))[:n+int(r.Hi-r.Lo)]
		l.Decode(dst[n:], int(r.Lo))
	}
	return dst
}

func (s *session) Decode(c *index.Coded, runs []index.Range) (kernels.Set, error) {
	shares, total := cutRuns(runs)
	if total == 0 {
		return &set{}, s.stopped()
	}
	lo, hi := c.Subjects.Span()
	if total < int(hi-lo)/sparseSpan {
		ids := decodeRuns(nil, &c.Subjects, runs)
		slices.Sort(ids)
		return s.NewSet(slices.Compact(ids))
	}
	return s.markAll(len(shares), lo, hi, func(i int, buffer []index.ID) []index.ID { return decodeRuns(buffer, &c.Subjects, shares[i]) })
}

// markAll returns the IDs, from lo to hi, that n tasks append to an empty buffer.
func (s *session) markAll(n int, lo, hi index.ID, task func(i int, buffer []index.ID) []index.ID) (*set, error) {
	marks := make([]*bitmap, s.workersFor(n))
	buffers := make([][]index.ID, len(marks))
	for i := range marks {
		marks[i] = newBitmap(lo, hi)
	}
	err := s.spreadTasks(n, func(worker, i int) {
		mine := marks[worker]
		buffers[worker] = task(i, buffers[worker][:0])
		for _, id := range buffers[worker] {
			mine.add(id)
		}
	})
	return union(marks), err
}

func (s *session) Climb(c *index.Coded, d index.Direction, ends kernels.Set, ranges []index.Range) (kernels.Set, error) {
	if d == index.Out {
		runs, err := s.LookUp(c, ends, ranges)
		if err != nil {
			return nil, err
		}
		return s.Decode(c, runs)
	}
	meets, err := s.meeting(ends, ranges, c.Subjects.Len)
	if err != nil || c.Objects.Len == 0 {
		return &set{}, err
	}
	const taskGroups = 64
	groups := c.Objects.Firsts.Len()
	lo, hi := c.Objects.Span()
	return s.markAll((groups+taskGroups-1)/taskGroups, lo, hi, func(task int, found []index.ID) []index.ID {
		var group index.Group
		var buffer [8 * index.Stride]index.ID
		for g := task * taskGroups; g < min(groups, (task+1)*taskGroups); g++ {
			// The buffer holds the positions from first up to end, and serves several short runs.
			objects, first, end := c.Objects.Read(g, &group), 0, 0
			for i, object := range objects {
				for at, stop := int(group.Bounds[i]), int(group.Bounds[i+1]); at < stop; at = end {
					if at >= end {
						first, end = at, min(at+len(buffer), int(group.Bounds[len(objects)]))
						c.Subjects.Decode(buffer[:end-first], first)
					}
					if meets(buffer[at-first : min(stop, end)-first]) {
						found = append(found, object)
						break
					}
				}
			}
		}
		return found
	})
}

// meeting returns a test of whether any of some sorted IDs is in a set and in ranges.
func (s *session) meeting(of kernels.Set, ranges []index.Range, probes int) (func(sorted []index.ID) bool, error) {
	switch {
	case of != nil:
		wanted, err := s.clipped(of, ranges)
		wanted.bitmapFor(probes)
		return wanted.meets, err
	case ranges == nil:
		return func([]index.ID) bool { return true }, s.stopped()
	}
	ends := make([]index.ID, len(ranges))
	for i, r := range ranges {
		ends[i] = r.Hi
	}
	return func(sorted []index.ID) bool {
		for len(sorted) > 0 && sorted[0] < math.MaxUint32 {
			i := index.Search(ends, sorted[0]+1)
			if i == len(ends) || sorted[0] >= ranges[i].Lo {
				return i < len(ends)
			}
			sorted = sorted[index.Search(sorted, ranges[i].Lo):]
		}
		return false
	}, s.stopped()
}
