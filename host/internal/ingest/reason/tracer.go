package reason

import (
	"context"
	"errors"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Settings says how a stored closure was made.
type Settings struct {
	Regime Regime
	// Trusted is as in Options.
	Trusted Triples
	// NamedClassesOnly says that Result.KeepNamedClasses was applied.
	NamedClassesOnly bool
}

// A Tracer runs the rules a fact at a time over a stored closure, which records no provenance. It answers
// two questions: which instances of the rules give a fact (derivations), and which use it (consequences).
// Proofs, the upkeep of a closure and the facts that are not stored are all built on those.
//
// It fits the rules to the schema for each predicate or class that it meets, and remembers
// them, so its work does not follow the size of the graph or of the schema. It is not safe for concurrent use.
type Tracer struct {
	Settings
	*effort
	*names
	graph Graph
	user  UserRules
	// isProving adds the rules that give nothing new, but may shorten a proof.
	isProving bool

	typeID, sameAs, thing index.ID
	// ontology is the tracer that schema is read from: this one, unless only some triples are trusted.
	ontology  *Tracer
	protected map[index.ID]bool
	// clauses is the rules as they are written, and those of each axiom that has a list.
	clauses []*clause
	// disjoint has the lists of each of listConstraints.
	disjoint [][]list
	// datatypes has the name of each datatype that the regime knows.
	datatypes map[index.ID]string

	*fitted
	tables
	proofs map[index.Triple]*attempt
	byUser map[index.Triple][]derivation
	// searches are kept for use again. The first nested are running.
	searches []*search
	nested   int
	keyRoom  []byte
}

// NewTracer returns a tracer for Maintain.
func NewTracer(s Settings) *Tracer { return &Tracer{Settings: s, effort: &effort{}} }

// read points the tracer at a graph, and forgets all that it knew.
func (t *Tracer) read(g Graph) {
	t.graph, t.names, t.ontology = g, newNames(g), t
	t.typeID, t.sameAs, t.thing = t.lookup("rdf:type"), 0, t.lookup("owl:Thing")
	if t.Regime == OWLRL {
		t.sameAs = t.lookup("owl:sameAs")
	}
	t.datatypes = t.knownDatatypes()
	t.forgetSchema()
	if t.Trusted != nil && t.Regime != None {
		t.trust()
	}
	t.clauses = t.parseClauses()
}

// forgetFacts is due whenever the graph changes, and forgetSchema if that may change the rules.
func (t *Tracer) forgetFacts() { t.tables, t.proofs, t.byUser = tables{}, nil, nil }

func (t *Tracer) forgetSchema() {
	t.forgetFacts()
	t.fitted = newFitted()
}

// effort counts a tracer's steps, each of which reads about one triple.
type effort struct {
	ctx         context.Context
	steps, most int
}

// stepsOfAQuery is what a step with users' rules counts as.
const stepsOfAQuery = 100

var errTooManySteps = errors.New("too many steps")

func (e *effort) spend() {
	if e.steps++; e.steps > e.most {
		panic(stop{errTooManySteps})
	}
	if e.ctx.Err() != nil {
		panic(stop{context.Cause(e.ctx)})
	}
}

// within reports whether f ends within some steps.
func (t *Tracer) within(steps int, f func()) bool {
	outer := *t.effort
	t.steps, t.most = 0, steps
	err := catch(f)
	t.steps, t.most = outer.steps, outer.most
	if err != nil && !errors.Is(err, errTooManySteps) {
		panic(stop{err})
	}
	if err != nil {
		t.forgetSchema()
		t.ontology.forgetSchema()
	}
	return err == nil
}

func must(err error) {
	if err != nil {
		panic(stop{err})
	}
}

// key returns a term's key, which lasts until the next call.
func (t *Tracer) key(id index.ID) []byte {
	t.keyRoom = t.graph.AppendKey(t.keyRoom[:0], id)
	return t.keyRoom
}

// isLiteral counts triple terms as literals, as the rules do: neither can be a subject.
func (t *Tracer) isLiteral(id index.ID) bool { return !t.graph.Kind(id).CanBeSubject() }

func (t *Tracer) isStored(fact index.Triple) bool {
	stored, _ := t.graph.Has(fact)
	return stored
}

func (t *Tracer) isAsserted(fact index.Triple) bool {
	if fact.P == mustEqual {
		return false
	}
	_, asserted := t.graph.Has(fact)
	return asserted
}

// isLeftOut reports whether the inferred members of a class are not stored.
func (t *Tracer) isLeftOut(class index.ID) bool {
	return t.NamedClassesOnly && (class == t.thing || t.graph.Kind(class) == term.Blank)
}

// isStorable reports whether a closure stores a fact that it infers.
func (t *Tracer) isStorable(fact index.Triple) bool {
	return !t.isLiteral(fact.S) && t.graph.Kind(fact.P) == term.IRI && (fact.P != t.typeID || !t.isLeftOut(fact.O))
}

// eachStored yields the stored triples that match a goal, in which 0 matches any term. It returns false if yield did.
func (t *Tracer) eachStored(goal index.Triple, yield func(index.Triple) bool) bool {
	switch {
	case goal.P == 0:
		var predicates []index.ID
		switch {
		case goal.S != 0:
			predicates = t.graph.PredicatesOf(goal.S, index.Out)
		case goal.O != 0:
			predicates = t.graph.PredicatesOf(goal.O, index.In)
		default:
			predicates = t.graph.Predicates()
		}
		for _, goal.P = range predicates {
			if t.spend(); !t.eachStored(goal, yield) {
				return false
			}
		}
	case goal.S != 0 && goal.O != 0:
		return !t.isStored(goal) || yield(goal)
	case goal.S != 0:
		for goal.O = range t.graph.Neighbours(goal.P, goal.S, index.Out) {
			if !yield(goal) {
				return false
			}
		}
	case goal.O != 0:
		for goal.S = range t.graph.Neighbours(goal.P, goal.O, index.In) {
			if !yield(goal) {
				return false
			}
		}
	default:
		for goal.S, goal.O = range t.graph.Edges(goal.P) {
			if !yield(goal) {
				return false
			}
		}
	}
	return true
}
