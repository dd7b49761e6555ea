package rdf

import "encoding/binary"

// TripleTerm returns the term that stands for a triple without asserting it. In RDF its
// subject is an IRI or a blank node, its predicate an IRI, and its object any term.
// One that breaks this rule matches nothing in a store.
func TripleTerm(subject, predicate, object Term) Term {
	return Term{kind: KindTriple, value: string(object.appendPacked(predicate.appendPacked(subject.appendPacked(nil))))}
}

// Triple returns the parts of a triple term, and zero Terms for any other.
func (t Term) Triple() (subject, predicate, object Term) {
	if t.kind == KindTriple {
		rest := t.value
		subject, rest = unpack(rest)
		predicate, rest = unpack(rest)
		object, _ = unpack(rest)
	}
	return subject, predicate, object
}

// appendPacked appends the kind, and each field after its length. Held as a string and
// not behind a pointer, the parts of a triple term take part in ==.
func (t Term) appendPacked(b []byte) []byte {
	b = append(b, byte(t.kind))
	for _, field := range [...]string{t.value, t.datatype, t.language} {
		b = append(binary.AppendUvarint(b, uint64(len(field))), field...)
	}
	return b
}

func unpack(s string) (t Term, rest string) {
	t.kind, rest = Kind(s[0]), s[1:]
	for _, field := range [...]*string{&t.value, &t.datatype, &t.language} {
		length, n := binary.Uvarint([]byte(rest[:min(len(rest), binary.MaxVarintLen64)]))
		*field, rest = rest[n:][:length], rest[n:][length:]
	}
	return t, rest
}
