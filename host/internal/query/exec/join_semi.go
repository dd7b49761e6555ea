package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// semiJoin finds, on one worker, the first partner of each row that meets some conditions. It tries
// one candidate for each row, then two, four and so on, so it tests at most twice as many pairs as it must.
type semiJoin struct {
	testers []tester
	// searches are the rows that have no partner yet.
	searches []pending
	// partners has, for each row, the row of the side that was found, plus one.
	partners    []uint32
	left, right []uint32
	columns     [][]index.ID
}

// pending is a row and the candidates that it has yet to try.
type pending struct {
	row        uint32
	candidates []uint32
}

// firstMatches sets p.left and p.right to the pairs that are found.
func (p *prober) firstMatches(b *batch, part *joinPart, ix *joinIndex) error {
	s := &p.semi
	s.searches, s.partners = s.searches[:0], vector.Sized(s.partners, b.rows)
	clear(s.partners)
	for r, number := range p.Numbers {
		if number == hashtable.Absent {
			continue
		}
		rows := ix.rows[ix.offsets[number]:ix.offsets[number+1]]
		if ix.places != nil {
			rows = p.inRange(ix, number, b, r)
		}
		s.searches = append(s.searches, pending{uint32(r), rows})
	}
	// Candidates tend to be in order, so that those which pass a comparison are at one end.
	for tries, fromEnd := 1, false; len(s.searches) > 0; tries, fromEnd = min(2*tries, batchRows), !fromEnd {
		open := s.searches[:0]
		for _, row := range s.searches {
			if s.partners[row.row] != 0 || len(row.candidates) == 0 {
				continue
			}
			n := min(tries, len(row.candidates))
			if len(s.left)+n > batchRows {
				if err := p.testPairs(b, part); err != nil {
					return err
				}
			}
			now, later := row.candidates[:n], row.candidates[n:]
			if fromEnd {
				now, later = row.candidates[len(later):], row.candidates[:len(later)]
			}
			s.left, s.right = repeat(s.left, row.row, n), append(s.right, now...)
			open = append(open, pending{row.row, later})
		}
		if err := p.testPairs(b, part); err != nil {
			return err
		}
		s.searches = open
	}
	p.left, p.right = p.left[:0], p.right[:0]
	for r, partner := range s.partners {
		if partner != 0 {
			p.left, p.right = append(p.left, uint32(r)), append(p.right, partner-1)
		}
	}
	return nil
}

// testPairs notes which of the pairs in hand meet the conditions.
func (p *prober) testPairs(b *batch, part *joinPart) error {
	s := &p.semi
	p.program.x.spend(len(s.left))
	for i := 0; i < len(s.testers) && len(s.left) > 0; i++ {
		t := &s.testers[i]
		s.columns = vector.Extended(s.columns, len(t.vars))
		for at, v := range t.vars {
			if part.supplies.Has(v) {
				s.columns[at] = vector.Gather(s.columns[at], part.column(v), s.right)
			} else {
				s.columns[at] = vector.Gather(s.columns[at], b.column(v), s.left)
			}
		}
		verdicts, err := t.test(s.columns, len(s.left))
		if err != nil {
			return err
		}
		s.left, s.right = passing(s.left, s.left, verdicts), passing(s.right, s.right, verdicts)
	}
	for i, r := range s.left {
		s.partners[r] = s.right[i] + 1
	}
	s.left, s.right = s.left[:0], s.right[:0]
	return p.pool.stopped()
}
