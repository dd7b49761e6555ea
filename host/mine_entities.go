package host

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// findEntities fills in the two sets, as IDs in the job and as terms in the result.
func (q *preparedQuery) findEntities(o *MineOptions, job *mine.Job, r *MineResult) (err error) {
	s := q.store
	if o.Class.IsZero() {
		job.Targets, err = q.findListed(o.Targets, "targets", r)
	} else {
		err = s.findMembers(o.Class, job, r)
	}
	if err == nil && len(o.Against) > 0 {
		job.Against, err = q.findListed(o.Against, "entities to compare against", r)
	}
	if err != nil {
		return err
	}
	r.Targets, r.Against = s.termsOf(job.Targets), s.termsOf(job.Against)
	var shared []rdf.Term
	for i, id := range job.Against {
		if _, both := slices.BinarySearch(job.Targets, id); both {
			shared = append(shared, r.Against[i])
		}
	}
	if len(shared) > 0 {
		q.warn("in both sets, and counted in both: " + someTerms(shared...))
	}
	return nil
}

func (s *Store) findMembers(class rdf.Term, job *mine.Job, r *MineResult) error {
	job.Class = s.findName(class)
	types, err := job.Graph.Partition(mine.TypeID(s.dict))
	if err != nil {
		return err
	}
	if types != nil {
		job.Targets = types.Edges[index.In].Run(job.Class)
	}
	if job.Class == 0 {
		return noEntities("the class %s is nowhere in the data%s", someTerms(class), s.nearestHint(class))
	}
	if r.Class = s.termsOf([]index.ID{job.Class})[0]; len(job.Targets) == 0 {
		return noEntities("the class %s has no members; those of its subclasses count only if the data is loaded with reasoning (--reason rdfs)", someTerms(r.Class))
	}
	return nil
}

// findListed returns sorted, distinct IDs, and reports the terms that have none.
func (q *preparedQuery) findListed(terms []rdf.Term, what string, r *MineResult) ([]index.ID, error) {
	var ids []index.ID
	var missing []rdf.Term
	listed := map[rdf.Term]bool{}
	for _, t := range terms {
		if t.IsZero() {
			return nil, fmt.Errorf("%w: the %s hold the zero Term", ErrOption, what)
		}
		if id := q.store.findName(t); id != 0 {
			ids = append(ids, id)
		} else if !listed[t] {
			listed[t], missing = true, append(missing, t)
		}
	}
	if len(ids) == 0 {
		return nil, noEntities("none of the %s is in the data: %s%s", what, someTerms(missing[0]), q.store.nearestHint(missing[0]))
	}
	if len(missing) > 0 {
		q.warn(fmt.Sprintf("left out %d of the %s, as not in the data: %s", len(missing), what, someTerms(missing...)))
	}
	r.Missing = append(r.Missing, missing...)
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

// findName returns the ID of a term or else, for an IRI, of the prefixed name that it spells.
func (s *Store) findName(t rdf.Term) index.ID {
	id := s.dict.Lookup(term.Append(nil, t))
	if id != 0 || t.Kind() != rdf.KindIRI {
		return id
	}
	prefix, local, colon := strings.Cut(t.Value(), ":")
	if namespace, ok := withStandardPrefixes(s.prefixes)[prefix]; ok && colon {
		return s.dict.Lookup(term.Append(nil, rdf.IRI(namespace+local)))
	}
	return 0
}

func (s *Store) nearestHint(t rdf.Term) string {
	if nearest := s.nearestIRI(t.Value()); nearest != "" {
		return "; the nearest IRI is " + someTerms(rdf.IRI(nearest))
	}
	return ""
}

func (s *Store) termsOf(ids []index.ID) []rdf.Term {
	terms, cursor := make([]rdf.Term, len(ids)), s.dict.Cursor()
	for i, id := range ids {
		terms[i] = term.Decode(cursor.Key(id))
	}
	return terms
}

// someTerms lists the first few terms, for a message.
func someTerms(terms ...rdf.Term) string {
	const most = 10
	var shown []string
	for _, t := range terms[:min(len(terms), most)] {
		shown = append(shown, plan.Printable(t.String()))
	}
	if len(terms) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(terms)-most))
	}
	return strings.Join(shown, ", ")
}

// ErrNoEntities is wrapped by the error of Mine when the class, or one of the lists, names nothing in the store.
var ErrNoEntities = errors.New("nothing to mine")

func noEntities(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrNoEntities, fmt.Sprintf(format, args...))
}
