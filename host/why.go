package host

import (
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/update/closure"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// TripleStatus says whether a store has a triple, and why.
type TripleStatus string

// A triple that is asserted in any graph is not inferred.
const (
	TripleAbsent   TripleStatus = "absent"
	TripleAsserted TripleStatus = "asserted"
	TripleInferred TripleStatus = "inferred"
)

// WhyOptions say how Why reads its triple. The zero value works.
type WhyOptions struct {
	// Prefixes is as in QueryOptions.
	Prefixes map[string]string
}

// Explanation is the answer of Why. It has a text form and a JSON form, which docs/reasoning.md describes.
type Explanation struct {
	Status TripleStatus
	// Proof is nil for a triple that is absent.
	Proof *Proof
	// Shallowest says that no proof has fewer levels. It is false where the search for such
	// a proof would take too long, as along a transitive chain of a hundred links.
	Shallowest bool

	prefixes map[string]string
	// leftOut says that an absent triple is of a kind that the store leaves out.
	leftOut bool
}

// Proof shows why a triple holds. A premise that is used more than once has one Proof.
type Proof struct {
	// A premise may be a fact that rules use and no store holds, such as one whose subject is a literal.
	Subject, Predicate, Object rdf.Term
	// Rule is the name of the rule that gives the triple from its Premises, or "" if it is asserted.
	Rule     string
	Premises []*Proof
	// Graphs lists those in which it is asserted. The zero Term is the default graph.
	Graphs []rdf.Term
}

// Why says whether the store has a triple, and searches for a proof of one that is inferred. The
// triple is written as in SPARQL, where a blank node's label means the node that results show so.
// A fault in it is a *QueryError.
func (s *Store) Why(ctx context.Context, triple string, opts WhyOptions) (*Explanation, error) {
	e := &Explanation{Status: TripleAbsent, prefixes: merged(s.allPrefixes(), opts.Prefixes)}
	err := s.read(ctx, func(ctx context.Context) error {
		ids, err := s.parseTriple(triple, merged(s.prefixes, opts.Prefixes))
		if err != nil {
			return err
		}
		if e.Status = s.statusOf(ids); e.Status == TripleAbsent {
			iri := func(text string) index.ID { return s.dict.Lookup(term.Append(nil, rdf.IRI(text))) }
			e.leftOut = s.stored.NamedClassesOnly && ids.O != 0 && ids.P == iri(term.RDF+"type") &&
				(s.dict.Kind(ids.O) == term.Blank || ids.O == iri(term.OWL+"Thing"))
			return nil
		}
		proof, terms, shallowest := &reason.Proof{Fact: ids}, reason.Dictionary(s.dict), true
		if e.Status == TripleInferred {
			if proof, terms, shallowest, err = closure.Prove(ctx, s.stored, ids); err != nil {
				return err
			}
		}
		e.Proof, e.Shallowest = s.publicProof(proof, terms, map[*reason.Proof]*Proof{}), shallowest
		return nil
	})
	if err != nil {
		return nil, err
	}
	return e, nil
}

// parseTriple gives 0 for a term that the store lacks.
func (s *Store) parseTriple(text string, prefixes map[string]string) (index.Triple, error) {
	terms, err := sparql.ParseTriple(text, sparql.Options{
		Prefixes: prefixes, WellKnown: func(prefix string) (string, bool) { return suggest.Namespace(s.dict, prefix) },
	})
	if err != nil {
		return index.Triple{}, publicQueryError(err)
	}
	id := func(t rdf.Term) index.ID { return s.dict.Lookup(term.Append(nil, t)) }
	return index.Triple{S: id(terms[0]), P: id(terms[1]), O: id(terms[2])}, nil
}

func (s *Store) statusOf(t index.Triple) TripleStatus {
	if t.S == 0 || t.P == 0 || t.O == 0 {
		return TripleAbsent
	}
	switch s.graph.AppendPlaces(nil, t)[0] {
	case index.Gone:
		return TripleAbsent
	case index.Inferred:
		return TripleInferred
	}
	return TripleAsserted
}

func (s *Store) publicProof(p *reason.Proof, terms reason.Dictionary, made map[*reason.Proof]*Proof) *Proof {
	if made[p] != nil {
		return made[p]
	}
	decode := func(id index.ID) rdf.Term {
		if id == 0 {
			return rdf.Term{}
		}
		return term.Decode(terms.AppendKey(nil, id))
	}
	proof := &Proof{Subject: decode(p.Fact.S), Predicate: decode(p.Fact.P), Object: decode(p.Fact.O), Rule: p.Rule}
	if made[p] = proof; p.Rule == "" {
		for _, graph := range s.graph.AppendPlaces(nil, p.Fact) {
			proof.Graphs = append(proof.Graphs, decode(graph))
		}
	}
	for _, premise := range p.Premises {
		proof.Premises = append(proof.Premises, s.publicProof(premise, terms, made))
	}
	return proof
}

func (s *servedStore) Why(ctx context.Context, triple string) (any, error) {
	if timeout := s.options.Timeout; timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fmt.Errorf("%w after %v", ErrTimeout, timeout))
		defer cancel()
	}
	return s.Store.Why(ctx, triple, WhyOptions{Prefixes: s.options.Prefixes})
}

func (s *servedStore) AreInferred(ctx context.Context, triples []string) (each []*bool, hasAny bool, _ error) {
	each, prefixes := make([]*bool, len(triples)), merged(s.prefixes, s.options.Prefixes)
	return each, s.stored.Inferred > 0, s.read(ctx, func(context.Context) error {
		for i, text := range triples {
			if triple, err := s.parseTriple(text, prefixes); err == nil {
				each[i] = new(s.statusOf(triple) == TripleInferred)
			}
		}
		return nil
	})
}
