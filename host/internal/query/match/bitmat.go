package match

import (
	"context"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/index"
)

// pruned is the first phase of the BitMat strategy: a matrix for each edge and
// a bit vector for each variable, cut down by folding and unfolding.
type pruned struct {
	*program
	// masks has nil for a variable that can be anything.
	masks []*index.Bits
	// matrices has, for each edge with a constant predicate, its matrix along the link that the join takes.
	matrices []*index.BitMat
	// members lists the masks of the variables that a step binds without a list.
	members [][]index.ID
	report  []SprinkleReport
}

// prune filters a matrix for each triple pattern, then passes the constraints on
// shared variables along the join order and back.
func prune(ctx context.Context, p *program) (*pruned, error) {
	b := &pruned{
		program: p, masks: make([]*index.Bits, len(p.vars)),
		matrices: make([]*index.BitMat, len(p.edges)), members: make([][]index.ID, len(p.vars)),
	}
	for v := range p.vars {
		for _, s := range p.explicit(v) {
			began := time.Now()
			if s.partition == nil {
				b.narrow(v, s.triple, index.BitsOf(s.ids.All()), began)
			} else {
				b.narrow(v, s.triple, s.partition.BitMat(s.direction).Filter(s.key).FoldColumns(), began)
			}
		}
	}
	forth := p.links()
	back := slices.Clone(forth[:max(0, len(forth)-1)])
	slices.Reverse(back)
	for _, l := range slices.Concat(forth, back) {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		began := time.Now()
		if b.matrices[l.id] == nil {
			b.matrices[l.id] = l.partition.BitMat(l.direction)
		}
		m := b.matrices[l.id].Unfold(b.masks[l.from()], b.masks[l.to()])
		b.matrices[l.id] = m
		b.narrow(l.from(), l.triple, m.FoldRows(), began)
		b.narrow(l.to(), l.triple, m.FoldColumns(), time.Now())
	}
	for i := range p.steps {
		p.steps[i].extensions(func(e *extension) {
			if len(e.lists) == 0 && b.masks[e.v] != nil {
				b.members[e.v] = b.masks[e.v].IDs()
			}
		})
	}
	return b, nil
}

func (b *pruned) narrow(v, triple int, fold *index.Bits, began time.Time) {
	b.masks[v] = fold.And(b.masks[v])
	if !b.vars[v].constant {
		b.report = append(b.report, SprinkleReport{Triple: triple, Var: b.vars[v].name, Candidates: fold.Len(), Time: time.Since(began)})
	}
}

// links returns the edges with a constant predicate, in the order and the direction that the steps take them.
func (p *program) links() []link {
	var all []link
	for i := range p.steps {
		p.steps[i].extensions(func(e *extension) { all = append(all, e.lists...) })
		if c := p.steps[i].check; c != nil {
			for _, e := range c.edges {
				all = append(all, e.shorter(e.partition))
			}
		}
	}
	return slices.DeleteFunc(all, func(l link) bool { return l.partition == nil })
}

// matchBitMats runs a program by the BitMat strategy, and returns the count if emit is nil.
func (p *part) matchBitMats(ctx context.Context, planned *program, workers int, emit func(int, Batch) error) (uint64, error) {
	b, err := prune(ctx, planned)
	if err != nil {
		return 0, err
	}
	p.record.sprinkled("cpu", b.query, b.report)
	return b.stitch(ctx, workers, &p.record, emit)
}

// probeBitMats prunes once, without regard to the given rows, and stitches from each.
func (p *part) probeBitMats(ctx context.Context, rows int, given [][]index.ID, emit func(int, Batch) error) error {
	b, err := p.prunedForProbes(ctx, rows, given)
	if err != nil {
		return err
	}
	s := b.newStitcher(ctx, 0, emit)
	s.probing = true
	defer func() { p.record.joined(b.program, s.stats) }()
	for row := range rows {
		for c, v := range b.given {
			s.row[v] = given[c][row]
		}
		s.origin = uint32(row)
		if err := s.from(0); err != nil {
			return err
		}
	}
	return s.flush()
}

func (p *part) prunedForProbes(ctx context.Context, rows int, given [][]index.ID) (*pruned, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.probed == nil {
		planned, err := plan(p.query, BitMat, probeRows, givenSample(p.query, rows, given))
		if err != nil {
			return nil, err
		}
		if p.probed, err = prune(ctx, planned); err != nil {
			return nil, err
		}
		p.record.sprinkled("cpu", p.query, p.probed.report)
	}
	return p.probed, nil
}
