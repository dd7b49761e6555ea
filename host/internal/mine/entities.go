package mine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Entities are the terms that a search is about. host.MineResult describes them.
type Entities struct {
	Class                     rdf.Term
	Targets, Against, Missing []rdf.Term
	// AgainstClass, unless zero, stands for Against: its members that are not targets.
	AgainstClass rdf.Term
}

// Finder looks up the entities that a user named.
type Finder struct {
	Dict *dict.Dict
	// Union is the whole store, where near misses are looked for.
	Union    *index.Graph
	Prefixes map[string]string
	Warn     func(message string)
}

// Find fills in the job's class and its two sets, and returns them as the store has them.
func (f *Finder) Find(named Entities, job *Job) (r Entities, err error) {
	if named.Class.IsZero() {
		job.Targets, err = f.findListed(named.Targets, "targets", &r)
	} else {
		err = f.findMembers(named.Class, job, &r)
	}
	if err == nil && len(named.Against) > 0 {
		job.Against, err = f.findListed(named.Against, "entities to compare against", &r)
	} else if err == nil && !named.AgainstClass.IsZero() {
		err = f.findOthers(named.AgainstClass, job)
	}
	if err != nil {
		return r, err
	}
	r.Targets, r.Against = f.termsOf(job.Targets), f.termsOf(job.Against)
	var shared []rdf.Term
	for i, id := range job.Against {
		if _, both := slices.BinarySearch(job.Targets, id); both {
			shared = append(shared, r.Against[i])
		}
	}
	if len(shared) > 0 {
		f.Warn("in both sets, and counted in both: " + someTerms(shared...))
	}
	return r, nil
}

func (f *Finder) findMembers(class rdf.Term, job *Job, r *Entities) error {
	job.Class = f.findName(class)
	types, err := job.Graph.Partition(TypeID(f.Dict))
	if err != nil {
		return err
	}
	if types != nil {
		job.Targets = types.Edges[index.In].Run(job.Class)
	}
	if job.Class == 0 {
		return noEntities("the class %s is nowhere in the data%s", someTerms(f.expand(class)), f.nearestHint(class))
	}
	if r.Class = f.termsOf([]index.ID{job.Class})[0]; len(job.Targets) == 0 {
		return noEntities("the class %s has no members; those of its subclasses count only if the data is loaded with reasoning (--reason rdfs)", someTerms(r.Class))
	}
	return nil
}

func (f *Finder) findOthers(class rdf.Term, job *Job) error {
	members := Job{Graph: job.Graph}
	if err := f.findMembers(class, &members, &Entities{}); err != nil {
		return err
	}
	for _, id := range members.Targets {
		if _, target := slices.BinarySearch(job.Targets, id); !target {
			job.Against = append(job.Against, id)
		}
	}
	if len(job.Against) == 0 {
		return noEntities("every member of %s is a target, so there are no others", someTerms(f.expand(class)))
	}
	return nil
}

// findListed returns sorted, distinct IDs, and reports the terms that have none.
func (f *Finder) findListed(terms []rdf.Term, what string, r *Entities) ([]index.ID, error) {
	var ids []index.ID
	var missing []rdf.Term
	listed := map[rdf.Term]bool{}
	for _, t := range terms {
		if t.IsZero() {
			return nil, fmt.Errorf("%w: the %s hold the zero Term", option.Err, what)
		}
		if id := f.findName(t); id != 0 {
			ids = append(ids, id)
		} else if !listed[t] {
			listed[t], missing = true, append(missing, t)
		}
	}
	if len(ids) == 0 {
		return nil, noEntities("none of the %s is in the data: %s%s", what, someTerms(f.expand(missing[0])), f.nearestHint(missing[0]))
	}
	if len(missing) > 0 {
		f.Warn(fmt.Sprintf("left out %d of the %s, as not in the data: %s", len(missing), what, someTerms(missing...)))
	}
	r.Missing = append(r.Missing, missing...)
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

// findName returns the ID of a term or else, for an IRI, of the prefixed name that it spells.
func (f *Finder) findName(t rdf.Term) index.ID {
	id := f.Dict.Lookup(term.Append(nil, t))
	if id != 0 || t.Kind() != rdf.KindIRI {
		return id
	}
	return f.Dict.Lookup(term.Append(nil, f.expand(t)))
}

// expand returns the IRI that a prefixed name stands for, and any other term as it is.
func (f *Finder) expand(t rdf.Term) rdf.Term {
	prefix, local, colon := strings.Cut(t.Value(), ":")
	if namespace, ok := term.WithStandardPrefixes(f.Prefixes)[prefix]; ok && colon && t.Kind() == rdf.KindIRI {
		return rdf.IRI(namespace + local)
	}
	return t
}

func (f *Finder) nearestHint(t rdf.Term) string {
	if nearest := suggest.NearestIRI(f.Dict, f.Union, f.expand(t).Value()); nearest != "" {
		return "; the nearest IRI is " + someTerms(rdf.IRI(nearest))
	}
	return ""
}

func (f *Finder) termsOf(ids []index.ID) []rdf.Term {
	terms, cursor := make([]rdf.Term, len(ids)), f.Dict.Cursor()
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
