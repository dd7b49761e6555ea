package term

import (
	"bytes"
	"slices"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// MaxNesting is how many triple terms may stand inside one another.
const MaxNesting = 100

// TooNested is the cause of an error for a triple term past MaxNesting.
const TooNested = "triple terms are nested more than 100 deep, which is the limit"

// PartPredicates name the relations from a triple term to its subject, predicate and object,
// which a store indexes like predicates. They are no valid IRIs, so no data holds them.
var PartPredicates = [3]string{":subject", ":predicate", ":object"}

// IsPartPredicate reports whether t is one of PartPredicates.
func IsPartPredicate(t rdf.Term) bool {
	return t.Kind() == rdf.KindIRI && slices.Contains(PartPredicates[:], t.Value())
}

// AppendTriple appends the key of a triple term. The keys of the subject and predicate must
// hold no NUL, as those of IRIs and blank nodes never do. Triple terms then sort part by part.
func AppendTriple(dst, subject, predicate, object []byte) []byte {
	dst = append(append(append(dst, byte(Triple)), subject...), 0)
	return append(append(append(dst, predicate...), 0), object...)
}

// appendTripleTerm gives a part that RDF does not allow in its place a key that no data has.
func appendTripleTerm(dst []byte, t rdf.Term) []byte {
	subject, predicate, object := t.Triple()
	var keys [3][]byte
	for i, part := range [...]rdf.Term{subject, predicate, object} {
		if !part.IsZero() {
			keys[i] = Append(nil, part)
		}
		if part.IsZero() || i < 2 && (!KindOf(keys[i]).CanBeSubject() || bytes.IndexByte(keys[i], 0) >= 0) {
			keys[i] = []byte{byte(IRI)}
		}
	}
	return AppendTriple(dst, keys[0], keys[1], keys[2])
}

// Parts returns the keys of the subject, predicate and object in the key of a triple term.
func Parts(key []byte) (parts [3][]byte) {
	parts[0], key, _ = bytes.Cut(key[1:], []byte{0})
	parts[1], parts[2], _ = bytes.Cut(key, []byte{0})
	return parts
}

// innermost follows the objects of triple terms to the first that is none, and counts them.
func innermost(key []byte) (object []byte, depth int) {
	for ; len(key) > 0 && KindOf(key) == Triple; depth++ {
		key = Parts(key)[2]
	}
	return key, depth
}

// Nesting returns how many triple terms deep a key is: 0 for any other term.
func Nesting(key []byte) int {
	_, depth := innermost(key)
	return depth
}

// AppendRelabelled appends a key with a prefix before the label of each blank node in it.
// Keys stay in their order.
func AppendRelabelled(dst, key []byte, prefix string) []byte {
	switch KindOf(key) {
	case Blank:
		return append(append(append(dst, byte(Blank)), prefix...), key[1:]...)
	case Triple:
		parts := Parts(key)
		dst = append(AppendRelabelled(append(dst, byte(Triple)), parts[0], prefix), 0)
		return AppendRelabelled(append(append(dst, parts[1]...), 0), parts[2], prefix)
	}
	return append(dst, key...)
}
