package host

import "context"

// Info describes a store.
type Info struct {
	// FormatVersion is the version of the file format.
	FormatVersion int       `json:"formatVersion"`
	Layout        Layout    `json:"layout"`
	Reason        Reasoning `json:"reason"`
	// Triples counts distinct triples, whatever their graphs: Asserted ones, which
	// were loaded, and Inferred ones, which were worked out.
	Triples  int64 `json:"triples"`
	Asserted int64 `json:"asserted"`
	Inferred int64 `json:"inferred"`
	Terms    int64 `json:"terms"`
	// NamedGraphs does not count the default graph.
	NamedGraphs int64 `json:"namedGraphs"`
	// Bytes is the size of the file, and Sections breaks it down.
	Bytes    int64         `json:"bytes"`
	Sections []SectionInfo `json:"sections"`
	// Predicates is in the order of their IRIs.
	Predicates []PredicateInfo `json:"predicates"`
	// Prefixes maps the prefix names that the input declared, without the colon, to IRIs.
	Prefixes map[string]string `json:"prefixes"`
}

// SectionInfo is a part of a store file.
type SectionInfo struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

// PredicateInfo counts a predicate's triples, and their distinct subjects and objects.
type PredicateInfo struct {
	IRI      string `json:"iri"`
	Triples  int64  `json:"triples"`
	Inferred int64  `json:"inferred"`
	Subjects int64  `json:"subjects"`
	Objects  int64  `json:"objects"`
}

// Info describes the store. Its work is in step with the number of predicates.
func (s *Store) Info() (*Info, error) { return nil, errNotBuilt }

// Verify reads the whole store, and returns an error that wraps ErrDamaged if any of it is wrong.
func (s *Store) Verify(ctx context.Context) error { return errNotBuilt }
