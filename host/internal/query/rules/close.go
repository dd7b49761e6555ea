package rules

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// closing is one fixpoint.
type closing struct {
	*facts
	limits
	options reason.Options
	active  []*progress
	// derived is what users' rules gave before the built-in ones did.
	derived changes
	// builtIn is the last result of the built-in rules, or nil if users' rules have added to its input since.
	builtIn *reason.Result
	passes  int
	// keys are the new terms, in the order of their IDs.
	keys [][]byte
}

// progress is how far a rule has come.
type progress struct {
	*rule
	started bool
	// unseen is what has been added, where the rule reads, since it last ran.
	unseen changes
	// work is about how many triples its next run will be fed.
	work int
	// own is the part of that which its last run gave.
	own int
	// rounds counts its runs that made terms, and passes those of the built-in rules after which one did.
	rounds, passes, lastPass int
}

// Close is reason.Close with the rules added: it returns all that follows from the two together. keys are the terms that it
// made, which have the IDs after the dictionary's. It holds the triples in memory, of which 0 means half of the machine's.
func (s *Set) Close(ctx context.Context, d *dict.Dict, asserted reason.Triples, options reason.Options, memory int64) (result *reason.Result, keys [][]byte, err error) {
	w := newWorld(ctx, d, nil)
	w.threads, w.memory = cmp.Or(options.Threads, w.threads), max(cmp.Or(memory, w.memory), leastMemory)
	c := &closing{facts: newFacts(*w, asserted), options: options, derived: changes{}}
	c.options.Flows, c.options.Allocate = !s.Incremental(), nil // what that gives is never freed, and there may be many passes
	c.limits = newLimits(c.size, w.memory)
	if err := index.Guard(func() error { return c.close(s) }); err != nil {
		return nil, nil, err
	}
	result = c.builtIn
	result.Inferred, result.Warnings = reason.Triples{}, append(result.Warnings, s.warnings()...)
	for p, pairs := range c.added {
		result.Inferred[p] = pairs.merged(c.threads)
	}
	return result, c.keys, nil
}

func newWorld(ctx context.Context, d *dict.Dict, graph *index.Graph) *world {
	return &world{ctx: ctx, dict: d, graph: graph, threads: runtime.GOMAXPROCS(0), memory: machine.Memory() / 2}
}

func (c *closing) close(s *Set) error {
	if slices.ContainsFunc(s.rules, func(r *rule) bool { return r.takesApart }) {
		c.parts = newFacts(c.world, nil)
		c.takeApart(c.dict.KindRange(term.Triple))
		c.takeApart(index.Range{Lo: index.ID(c.dict.Sorted() + 1), Hi: index.ID(c.dict.Len() + 1)})
	}
	// Monotone rules are sound at any time. They go first, since the schema decides the strata.
	if err := c.saturate(slices.DeleteFunc(slices.Clone(s.rules), func(r *rule) bool { return !r.isMonotone() })); err != nil || s.Incremental() {
		return err
	}
	strata, err := s.stratify(c.flows(s))
	for _, stratum := range strata {
		if err == nil {
			err = c.saturate(stratum)
		}
	}
	return err
}

// saturate puts more rules to work, and runs all that are, and the built-in ones, until none gives anything new.
func (c *closing) saturate(more []*rule) error {
	for _, r := range more {
		p := &progress{rule: r, work: 1, lastPass: -1}
		for _, a := range r.atoms {
			p.work += c.sizeOf(a)
		}
		c.active = append(c.active, p)
	}
	for {
		// The rule with the least to read goes first, so small relations are whole before large ones are joined with them.
		var next *progress
		for _, p := range c.active {
			if p.work > 0 && (next == nil || p.work < next.work) {
				next = p
			}
		}
		var err error
		switch {
		case next != nil:
			err = c.run(next)
		case c.builtIn == nil:
			err = c.runBuiltIn()
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (c *closing) sizeOf(a *atom) int {
	if a.Predicate.IsVar() {
		return c.size
	}
	return c.all[c.id(a.Predicate.Term)].size()
}

func (c *closing) run(p *progress) error {
	h := c.current().harvest(p.rule, c.all)
	h.check = c.check
	// A search costs more than one round, so it waits until the rule's own results give more. Transitivity's rounds are the dearest.
	searches := p.linear != nil && (p.work == p.own || p.linear.edge == p.linear.head)
	var keys [][]byte
	var found changes
	err := c.gather(h, p)
	if p.started, p.unseen, p.work = true, nil, 0; err == nil {
		keys = make([][]byte, 0, len(h.keys))
		found, err = h.settle(func(key []byte) index.ID {
			keys = append(keys, key)
			return index.ID(c.dict.Len() + len(keys))
		})
	}
	if err == nil && len(keys) > 0 {
		err = c.addTerms(p, keys)
	}
	if err != nil {
		return p.failed(err)
	}
	for _, predicate := range slices.Sorted(maps.Keys(found)) {
		pairs := found[predicate]
		if searches {
			all, err := h.exhaust(p.linear, pairs)
			if pairs = (runs{all}); err != nil {
				return p.failed(err)
			}
		}
		if c.triples += pairs.size(); c.options.Regime != reason.None {
			c.derived[predicate], c.builtIn = c.derived[predicate].with(c.threads, pairs...), nil
		}
		if err := c.commit(predicate, pairs); err != nil {
			return err
		}
	}
	if searches { // nothing follows from its own results
		p.unseen, p.work = nil, 0
	}
	p.own = p.work
	return nil
}

// gather is semi-naive: a rule that has run before is fed only what it has not seen.
func (c *closing) gather(h *harvest, p *progress) error {
	if p.started {
		if done, err := c.step(h, p.unseen); done {
			return err
		}
	}
	var largest *atom
	for _, a := range p.atoms {
		if a.whole && (largest == nil || c.sizeOf(a) > c.sizeOf(largest)) {
			largest = a
		}
	}
	if largest == nil {
		return h.gather(p.query.Pattern)
	}
	return c.feed(h, largest, c.all)
}

// addTerms extends the dictionary with some keys, and with the parts of any triple terms among them.
func (c *closing) addTerms(p *progress, keys [][]byte) error {
	if p.rounds++; p.lastPass != c.passes {
		p.passes, p.lastPass = p.passes+1, c.passes
	}
	if err := p.checkDepth(); err != nil {
		return err
	}
	var listed map[string]bool
	for i := 0; i < len(keys); i++ {
		if c.bytes += len(keys[i]); term.KindOf(keys[i]) != term.Triple {
			continue
		}
		if listed == nil {
			listed = map[string]bool{}
			for _, key := range keys {
				listed[string(term.Identity(key))] = true
			}
		}
		for j, part := range term.Parts(keys[i]) {
			for _, key := range [...][]byte{part, term.Append(nil, rdf.IRI(term.PartPredicates[j]))} {
				if identity := string(term.Identity(key)); !listed[identity] && c.dict.Lookup(key) == 0 {
					listed[identity], keys = true, append(keys, key)
				}
			}
		}
	}
	first := index.ID(c.dict.Len() + 1)
	c.dict, c.keys, c.terms = c.dict.With(keys), append(c.keys, keys...), c.terms+len(keys)
	if c.parts != nil {
		c.takeApart(index.Range{Lo: first, Hi: first + index.ID(len(keys))})
	}
	return nil
}

func (c *closing) runBuiltIn() (err error) {
	input := reason.Triples{}
	maps.Copy(input, c.base)
	for p, pairs := range c.derived {
		input[p] = append(runs{input[p]}, pairs...).merged(c.threads)
	}
	c.options.Unordered = c.options.Unordered || c.dict.Sorted() < c.dict.Len()
	if c.builtIn, err = reason.Close(c.ctx, c.dict, input, c.options); err != nil {
		return err
	}
	c.passes++
	for _, p := range slices.Sorted(maps.Keys(c.builtIn.Inferred)) {
		if run := c.added[p].lacking(slices.Clone(c.builtIn.Inferred[p])); len(run) > 0 {
			if err := c.commit(p, runs{run}); err != nil {
				return err
			}
		}
	}
	return nil
}

// commit adds new pairs, and tells the rules that read them.
func (c *closing) commit(predicate index.ID, pairs runs) error {
	c.add(predicate, pairs)
	name := c.term(predicate)
	for _, p := range c.active {
		work := 0
		for _, a := range p.atoms {
			switch {
			case !p.started || !a.Predicate.IsVar() && a.Predicate.Term != name:
			case a.under != "":
				if err := c.checkComplete(p.rule, a, predicate, pairs); err != nil {
					return err
				}
			case a.with == nil:
				work += c.sizeOf(a)
			default:
				work += pairs.size()
			}
		}
		if work > 0 {
			if p.unseen == nil {
				p.unseen = changes{}
			}
			p.unseen[predicate], p.work = append(p.unseen[predicate], pairs...), p.work+work
		}
	}
	return nil
}

// checkComplete fails if an atom that had to be complete matches a new pair. The strata rule
// that out, except through schema and equalities which came after they were worked out.
func (c *closing) checkComplete(r *rule, a *atom, predicate index.ID, pairs runs) error {
	if c.table(a, predicate, pairs).Table.Rows == 0 {
		return nil
	}
	cycle := ""
	for _, p := range c.active {
		if !p.isMonotone() && len(p.query.Template) > 0 {
			cycle += fmt.Sprintf("\n  the rule %s derives %s", p.name, kindOf(p.query.Template[0]))
		}
	}
	return fmt.Errorf("%w: the rule %s reads %s under %s, and more of that follows from it or from a rule like it:%s\n  --reason derives %[3]s from that, by way of new schema or owl:sameAs",
		ErrNotStratified, r.name, kindOf(a.Triple), a.under, cycle)
}

// flows returns those of the built-in rules under the schema as it is, and those between classes or properties that are the same.
func (c *closing) flows(s *Set) (flows []flow) {
	var kinds []kind
	public := func(k reason.Kind) kind {
		if k.IsClass {
			return kind{rdfType(), k.Term}
		}
		return kind{predicate: k.Term}
	}
	for _, f := range c.builtIn.Flows {
		flows = append(flows, flow{from: public(f.From), to: public(f.To)})
		kinds = append(kinds, public(f.From), public(f.To))
	}
	sameAs := c.id(rdf.IRI(term.OWL + "sameAs"))
	if c.options.Regime != reason.OWLRL || c.all[sameAs] == nil {
		return flows
	}
	for _, r := range s.rules {
		for _, t := range r.query.Template {
			kinds = append(kinds, kindOf(t))
		}
	}
	pairs := c.all[sameAs].merged(c.threads)
	for _, k := range kinds {
		id := c.id(cmp.Or(k.class, k.predicate, rdfType()))
		for at, _ := slices.BinarySearch(pairs, index.Pair(id, 0)); at < len(pairs) && index.ID(pairs[at]>>32) == id; at++ {
			flows = append(flows, flow{from: k, to: public(reason.Kind{Term: c.term(index.ID(pairs[at])), IsClass: !k.class.IsZero()})})
		}
	}
	return flows
}
