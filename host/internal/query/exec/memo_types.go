package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// typeMemo remembers, for one worker, the value of a function of a literal's language
// and datatype. It is called once for each type, and no row's text is read.
type typeMemo struct {
	dict *dict.Dict
	// results is indexed by type, and holds one more than a result, or 0.
	results []uint64
	types   []dict.Type
	// The rows that have no type go to another memo.
	open             []uint32
	untyped, answers []index.ID
}

// lookUp returns the function of each ID, in dst's memory. compute is the function on a column.
func (m *typeMemo) lookUp(dst, ids []index.ID, compute func(dst, ids []index.ID) ([]index.ID, error)) (_ []index.ID, err error) {
	dst, m.types, m.open = vector.Sized(dst, len(ids)), vector.Sized(m.types, len(ids)), m.open[:0]
	m.dict.Types(m.types, ids)
	results := m.results
	for r, t := range m.types {
		if int(t) < len(results) && results[t] != 0 {
			dst[r] = index.ID(results[t] - 1)
			continue
		}
		if t == dict.NoType {
			m.open = append(m.open, uint32(r))
			continue
		}
		if m.answers, err = compute(m.answers, ids[r:r+1]); err != nil {
			return nil, err
		}
		results = append(results, make([]uint64, max(int(t)+1-len(results), 0))...)
		dst[r], results[t], m.results = m.answers[0], uint64(m.answers[0])+1, results
	}
	if len(m.open) == 0 {
		return dst, nil
	}
	m.untyped = m.untyped[:0]
	for _, r := range m.open {
		m.untyped = append(m.untyped, ids[r])
	}
	m.answers, err = compute(m.answers, m.untyped)
	for i, answer := range m.answers {
		dst[m.open[i]] = answer
	}
	return dst, err
}
