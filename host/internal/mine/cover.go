package mine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/kernels"
)

// A cover is chosen by minimum description length: it is worth the bits that knowing its matches
// saves in writing down who is a target, less the bits that it takes to write down its patterns.
// Many patterns say the same, so their code is longer than need be, and as in C4.5 and RIPPER
// they are charged half. That alone would let luck through, so some cover must pay its cost in full.
//
// Given the share of targets inside and outside the cover, each target matched saves a fixed number
// of bits and each other entity costs one, so patterns can be ranked by counts alone. The search
// guesses those shares, improves the cover a pattern at a time, measures the shares, and repeats.

const (
	// beamWidth is how many patterns of each length are extended.
	beamWidth = 32
	// coverRounds bounds how often the shares are measured.
	coverRounds = 4
	// restarts bounds the rules from which a cover is put together afresh.
	restarts = 32
	// charged is the part of its cost that a pattern pays.
	charged = 0.5
	// bit is one bit in the whole numbers that patterns are ranked by.
	bit = 1 << 12
)

// A rule is a pattern of a cover: features that must all hold at the root.
type rule struct {
	parts   []*feature
	size    int
	cost    float64
	matches tree.Bits
}

func (r rule) with(f *feature) rule {
	return rule{append(slices.Clip(r.parts), f), r.size + f.size, r.costWith(f), intersect(slices.Clone(f.matches), f.matches, r.matches)}
}

// costWith adds a bit to say whether another feature follows.
func (r *rule) costWith(f *feature) float64 { return r.cost + f.cost + 1 }

// stakes are what matching a target saves, and what matching another entity costs.
type stakes struct{ gain, loss uint32 }

func stakesOf(inside, outside float64) stakes {
	return stakes{uint32(max(1, bit*math.Log2(inside/outside))), uint32(max(1, bit*math.Log2((1-outside)/(1-inside))))}
}

// entropy returns the bits that say which of a+b entities are the a.
func entropy(a, b int) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return float64(a+b)*log2(a+b) - float64(a)*log2(a) - float64(b)*log2(b)
}

// information returns the bits that knowing a set saves in writing down who is a target.
func (m *miner) information(t tally) float64 {
	return entropy(len(m.Targets), len(m.Against)) - entropy(t.support, t.against) - entropy(len(m.Targets)-t.support, len(m.Against)-t.against)
}

// coverer is the search for a cover.
type coverer struct {
	*miner
	root     *place
	features []*feature
	sets     *kernels.BitSets
	// longest is the most conditions in a rule, for now.
	longest int
	// chosen is the best cover so far, which saves so many bits.
	chosen []rule
	saved  float64
	// sound says that some cover has saved more than its whole cost.
	sound bool
	// met has the cheapest rule for each set of matches that the search has settled on.
	met []rule
}

// cover puts the best cover in m.best. With an error, it is the best so far.
func (m *miner) cover(ctx context.Context, root *place) (err error) {
	c := &coverer{miner: m, root: root, sets: &kernels.BitSets{}}
	if c.features, err = m.features(ctx, root); err != nil {
		return err
	}
	for _, f := range c.features {
		if c.sets.Sets = append(c.sets.Sets, f.matches); c.tallyOf(f.matches).support >= c.MinSupport {
			c.consider([]rule{c.emptyRule().with(f)})
		}
	}
	defer c.publish()
	// The guesses make the odds of a target so many times better inside the cover, and worse outside it.
	odds := float64(len(m.Targets)) / float64(len(m.Against))
	// A long rule that fits by luck can hide two short ones, so short ones get a search to themselves.
	for _, c.longest = range slices.Compact([]int{min(2, m.Conditions), m.Conditions}) {
		for _, better := range []float64{4, 64, 1024} {
			for _, worse := range []float64{4, 64} {
				if err := c.refine(ctx, stakesOf(1-1/(1+odds*better), 1-1/(1+odds/worse))); err != nil {
					return err
				}
			}
		}
	}
	for _, r := range c.met[:min(len(c.met), restarts)] {
		c.recombine(ctx, []rule{r})
	}
	c.recombine(ctx, c.chosen)
	return ctx.Err()
}

func (c *coverer) remember(r rule) {
	if i := slices.IndexFunc(c.met, func(old rule) bool { return slices.Equal(old.matches, r.matches) }); i < 0 {
		c.met = append(c.met, r)
	} else if r.cost < c.met[i].cost {
		c.met[i] = r
	}
}

// recombine adds or drops one rule at a time, among those of all the guesses, while that saves bits.
func (c *coverer) recombine(ctx context.Context, rules []rule) {
	_, most := c.consider(rules)
	for improved := true; improved && ctx.Err() == nil; {
		var moves [][]rule
		for i := range rules {
			moves = append(moves, slices.Concat(rules[:i], rules[i+1:]))
		}
		for _, r := range c.met {
			if len(rules) < c.Top {
				moves = append(moves, append(slices.Clip(rules), r))
			}
		}
		improved = false
		for _, move := range moves {
			if _, saved := c.consider(move); saved > most {
				rules, most, improved = move, saved, true
			}
		}
	}
}

// emptyRule has the cost of the bit that says that there is another rule.
func (c *coverer) emptyRule() rule {
	return rule{cost: 1, matches: tree.AllBits(c.root.scope.Vertices)}
}

func (c *coverer) union(rules []rule) tree.Bits {
	all := tree.NewBits(c.root.scope.Vertices)
	for _, r := range rules {
		unite(all, r.matches)
	}
	return all
}

// refine starts from no pattern and a guess at the stakes.
func (c *coverer) refine(ctx context.Context, s stakes) (err error) {
	var rules []rule
	var last tally
	for range coverRounds {
		if rules, err = c.improve(ctx, rules, s); err != nil {
			return err
		}
		for i := range rules {
			c.remember(rules[i])
		}
		t, _ := c.consider(rules)
		if t.score <= 0 || t == last {
			break
		}
		share := func(targets, others int) float64 { return (float64(targets) + 0.5) / float64(targets+others+1) }
		last, s = t, stakesOf(share(t.support, t.against), share(len(c.Targets)-t.support, len(c.Against)-t.against))
	}
	return nil
}

// consider keeps a cover if it is the best so far, and returns its counts and what it saves.
func (c *coverer) consider(rules []rule) (t tally, saved float64) {
	t, cost := c.tallyOf(c.union(rules)), 0.0
	if t.score <= 0 {
		return t, 0
	}
	for _, r := range rules {
		cost += r.cost
	}
	told := c.information(t)
	if c.sound, saved = c.sound || told > cost, told-charged*cost; saved > c.saved {
		c.chosen, c.saved = rules, saved
	}
	return t, saved
}

// improve replaces or drops each rule in turn, given the others, and then adds rules while they pay.
func (c *coverer) improve(ctx context.Context, rules []rule, s stakes) ([]rule, error) {
	for old := len(rules); old > 0 || len(rules) < c.Top; old-- {
		var current rule
		if old > 0 {
			current, rules = rules[0], rules[1:]
		}
		best, err := c.bestRule(ctx, c.union(rules), current, s)
		if err != nil {
			return nil, err
		}
		if best.parts != nil {
			rules = append(slices.Clip(rules), best)
		} else if old <= 0 {
			break
		}
	}
	return rules, nil
}

// An extension is a rule of the beam with one more feature, and its value.
type extension struct {
	kernels.Overlap
	value float64
}

// bestRule returns the rule that saves the most on the entities not yet covered, if any saves anything.
// It is a beam search, and current is the rule to beat, unless it has no parts.
func (c *coverer) bestRule(ctx context.Context, covered tree.Bits, current rule, s stakes) (best rule, _ error) {
	targets, against := without(c.targets, covered), without(c.against, covered)
	labels := &kernels.BitSets{Sets: [][]uint64{targets, against}}
	value := func(plus, minus int, cost float64) float64 {
		return (float64(plus)*float64(s.gain)-float64(minus)*float64(s.loss))/bit - charged*cost
	}
	highest := 0.0
	if current.parts != nil {
		if v := value(countBoth(current.matches, targets), countBoth(current.matches, against), current.cost); v > 0 {
			best, highest = current, v
		}
	}
	beam := []rule{c.emptyRule()}
	for left := c.longest - 1; len(beam) > 0; left-- {
		pairing := kernels.Pairing{
			Left: &kernels.BitSets{}, Right: c.sets, End: len(beam), Labels: labels, Gain: s.gain, Loss: s.loss, Floor: math.MinInt64,
			// With fewer targets, no extension of a rule could be the best.
			MinPlus: uint32(max(c.MinSupport, int(highest*bit/float64(s.gain)))),
		}
		if left == 0 {
			pairing.Floor = int64(highest * bit)
		}
		for _, r := range beam {
			pairing.Left.Sets = append(pairing.Left.Sets, r.matches)
			pairing.LeftSizes = append(pairing.LeftSizes, uint32(countBoth(r.matches, targets)+countBoth(r.matches, against)))
		}
		pairs, err := c.root.scope.Overlaps(ctx, &pairing)
		if err != nil {
			return best, err
		}
		c.count(c.Conditions, len(beam)*len(c.features))
		// Half of the beam is the best as they stand. The rest would be if each further condition left a quarter of the others matched.
		var asIs, hopeful []extension
		for _, o := range pairs {
			r, f := &beam[o.Left], c.features[o.Right]
			spare := c.longest - r.size - f.size
			v := value(int(o.Plus), int(o.Minus), r.costWith(f))
			if spare >= 0 && v > highest {
				best, highest = r.with(f), v
			}
			if spare > 0 {
				asIs = offer(asIs, extension{o, v})
				hopeful = offer(hopeful, extension{o, v + float64(o.Minus)*float64(s.loss)/bit*(1-1/float64(int(1)<<(2*spare)))})
			}
		}
		var next []rule
		for i, e := range slices.Concat(asIs, hopeful) {
			if i < len(asIs) || !slices.ContainsFunc(asIs, func(a extension) bool { return a.Overlap == e.Overlap }) {
				next = append(next, beam[e.Left].with(c.features[e.Right]))
			}
		}
		beam = next
	}
	return best, nil
}

// offer keeps half a beam of extensions, the best first. Of those with the same counts, which
// mostly have the same matches, it keeps one.
func offer(best []extension, e extension) []extension {
	const most = beamWidth / 2
	if len(best) == most && e.value <= best[most-1].value {
		return best
	}
	if i := slices.IndexFunc(best, func(b extension) bool { return b.Plus == e.Plus && b.Minus == e.Minus }); i >= 0 {
		if e.value <= best[i].value {
			return best
		}
		best = slices.Delete(best, i, i+1)
	}
	at := len(best)
	for at > 0 && best[at-1].value < e.value {
		at--
	}
	best = slices.Insert(best, at, e)
	return best[:min(len(best), most)]
}

// publish lists the chosen rules by score, each with its absences last.
func (c *coverer) publish() {
	if !c.sound {
		return
	}
	for _, r := range c.chosen {
		var edges []*Edge
		for _, f := range r.parts {
			edges = append(edges, f.edges...)
		}
		slices.SortStableFunc(edges, func(a, b *Edge) int { return cmp.Compare(one(a.Absent), one(b.Absent)) })
		pattern := c.newCandidate(edges, r.size, r.matches)
		pattern.tally = c.tallyOf(r.matches)
		c.best = append(c.best, pattern)
	}
	slices.SortFunc(c.best, byRank)
}

func one(set bool) int {
	if set {
		return 1
	}
	return 0
}
