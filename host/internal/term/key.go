// Package term is an engine part: it encodes RDF terms as keys, the byte strings
// that parsers emit, the dictionary sorts and result writers print.
//
// A key is a Kind byte and a body. IDs follow the bytewise order of keys, so
// each kind is a range of IDs, and so is a prefix or an interval of values:
//
//	Blank     label
//	IRI       iri
//	Number    value(8) datatype-code(1) lexical
//	DateTime  value(8) lexical
//	Date      value(8) lexical
//	String    lexical
//	Lang      lexical 0x00 lower-case-tag [0x01 tag-as-written]
//	Typed     datatype 0x00 lexical
//	Triple    subject's-key 0x00 predicate's-key 0x00 object's-key
//
// A tag ends in the literal's base direction, if it has one: "ar--rtl".
//
// value is a float64 whose bytes sort as the numbers do. It is rounded, so keys
// with equal values may stand for different numbers; keys with different values
// never stand in the wrong order. Literals that are not valid for their
// datatype, and NaN, are Typed.
package term

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Kind is the first byte of a key.
type Kind byte

// The kinds, in ID order. Blank and IRI are the bytes that stand before the
// body in N-Triples, so that a parser can point into its input.
const (
	Blank    Kind = ':'
	IRI      Kind = '<'
	Number   Kind = 'A'
	DateTime Kind = 'D'
	Date     Kind = 'E'
	String   Kind = 'S'
	Lang     Kind = 'T'
	Typed    Kind = 'X'
	Triple   Kind = 'Z'
)

// Namespaces that the engine itself gives meaning to.
const (
	XSD  = "http://www.w3.org/2001/XMLSchema#"
	RDF  = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	RDFS = "http://www.w3.org/2000/01/rdf-schema#"
	OWL  = "http://www.w3.org/2002/07/owl#"
)

const valueEnd = 1 + 8

// KindOf returns the kind of a key.
func KindOf(key []byte) Kind { return Kind(key[0]) }

// IsLiteral reports whether terms of this kind are literals.
func (k Kind) IsLiteral() bool { return k > IRI && k < Triple }

// CanBeSubject reports whether a triple may have a term of this kind as its subject.
func (k Kind) CanBeSubject() bool { return k <= IRI }

// HasSpelling reports whether a key of this kind may be longer than its Identity.
func (k Kind) HasSpelling() bool { return k == Lang || k == Triple }

// HasValue reports whether keys of this kind start with a value.
func (k Kind) HasValue() bool { return k == Number || k == DateTime || k == Date }

// Append appends the key of t, which must not be the zero Term.
func Append(dst []byte, t rdf.Term) []byte {
	switch {
	case t.Kind() == rdf.KindBlank:
		return append(append(dst, byte(Blank)), t.Value()...)
	case t.Kind() == rdf.KindIRI:
		return append(append(dst, byte(IRI)), t.Value()...)
	case t.Kind() == rdf.KindTriple:
		return appendTripleTerm(dst, t)
	case t.Direction() != "":
		return AppendLang(dst, []byte(t.Value()), []byte(t.Language()+"--"+t.Direction()))
	case t.Language() != "":
		return AppendLang(dst, []byte(t.Value()), []byte(t.Language()))
	}
	return AppendTyped(dst, []byte(t.Value()), []byte(t.Datatype()))
}

// AppendLang appends the key of a literal with a language tag.
func AppendLang(dst, lexical, tag []byte) []byte {
	dst = append(append(append(dst, byte(Lang)), lexical...), 0)
	lower := true
	for _, c := range tag {
		if 'A' <= c && c <= 'Z' {
			c, lower = c+'a'-'A', false
		}
		dst = append(dst, c)
	}
	if !lower {
		dst = append(append(dst, 1), tag...)
	}
	return dst
}

// AppendTyped appends the key of a literal with a datatype IRI, which must hold no NUL.
func AppendTyped(dst, lexical, datatype []byte) []byte {
	if len(datatype) > len(XSD) && string(datatype[:len(XSD)]) == XSD {
		switch name := datatype[len(XSD):]; string(name) {
		case "string":
			return append(append(dst, byte(String)), lexical...)
		case "dateTime":
			if t, ok := ParseInstant(lexical, true); ok {
				return append(AppendValue(dst, DateTime, t.Value()), lexical...)
			}
		case "date":
			if t, ok := ParseInstant(lexical, false); ok {
				return append(AppendValue(dst, Date, t.Value()), lexical...)
			}
		default:
			if code, v, ok := number(lexical, name); ok {
				return append(append(AppendValue(dst, Number, v), code), lexical...)
			}
		}
	}
	return append(append(append(append(dst, byte(Typed)), datatype...), 0), lexical...)
}

// AppendValue appends the prefix shared by all keys of a kind that have the value v.
func AppendValue(dst []byte, kind Kind, v float64) []byte {
	if v == 0 {
		v = 0 // -0 and 0 are one value
	}
	bits := math.Float64bits(v)
	if bits>>63 == 1 {
		bits = ^bits
	} else {
		bits |= 1 << 63
	}
	return binary.BigEndian.AppendUint64(append(dst, byte(kind)), bits)
}

// Value returns the value of a key whose kind has one: the nearest float64 to a
// number, or the seconds since 1970 of an instant, taken as UTC if it has no zone.
func Value(key []byte) float64 {
	bits := binary.BigEndian.Uint64(key[1:])
	if bits>>63 == 1 {
		return math.Float64frombits(bits &^ (1 << 63))
	}
	return math.Float64frombits(^bits)
}

// Lexical returns the IRI, the label or the lexical form in a key. A Triple has none.
func Lexical(key []byte) []byte {
	switch KindOf(key) {
	case Number:
		return key[valueEnd+1:]
	case DateTime, Date:
		return key[valueEnd:]
	case Lang:
		return key[1:bytes.LastIndexByte(key, 0)]
	case Typed:
		return key[bytes.IndexByte(key, 0)+1:]
	default:
		return key[1:]
	}
}

// Language returns the tag of a Lang key as it was written, base direction included,
// and nil for other kinds.
func Language(key []byte) []byte {
	if KindOf(key) != Lang {
		return nil
	}
	tag := key[bytes.LastIndexByte(key, 0)+1:]
	return tag[bytes.IndexByte(tag, 1)+1:]
}

// SplitTag returns a tag's language, and its base direction, which may be empty.
func SplitTag(tag []byte) (language, direction []byte) {
	if n := len(tag) - len("--ltr"); n > 0 && tag[n] == '-' && tag[n+1] == '-' {
		return tag[:n], tag[n+2:]
	}
	return tag, nil
}

// IsDirection reports whether text names a base direction.
func IsDirection[T string | []byte](text T) bool {
	return string(text) == "ltr" || string(text) == "rtl"
}

// AppendDatatype appends the datatype IRI of a literal's key, and nothing for other keys.
func AppendDatatype(dst, key []byte) []byte {
	switch KindOf(key) {
	case Number:
		return append(append(dst, XSD...), numericTypes[key[valueEnd]].name...)
	case DateTime:
		return append(dst, XSD+"dateTime"...)
	case Date:
		return append(dst, XSD+"date"...)
	case String:
		return append(dst, XSD+"string"...)
	case Lang:
		if _, direction := SplitTag(Language(key)); direction != nil {
			return append(dst, RDF+"dirLangString"...)
		}
		return append(dst, RDF+"langString"...)
	case Typed:
		return append(dst, key[1:bytes.IndexByte(key, 0)]...)
	default:
		return dst
	}
}

// Identity returns the part of a key that decides which term it is: all of it,
// except the spelling of a language tag. Keys with one identity get one ID.
func Identity(key []byte) []byte {
	if !KindOf(key).HasSpelling() {
		return key
	}
	return withoutSpelling(key)
}

func withoutSpelling(key []byte) []byte {
	if inner, _ := innermost(key); len(inner) == 0 || KindOf(inner) != Lang {
		return key
	}
	tag := bytes.LastIndexByte(key, 0) + 1
	if i := bytes.IndexByte(key[tag:], 1); i >= 0 {
		return key[:tag+i]
	}
	return key
}

// Decode returns the term of a key, and the zero Term for an empty key.
func Decode(key []byte) rdf.Term {
	if len(key) == 0 {
		return rdf.Term{}
	}
	if KindOf(key) == Triple {
		parts := Parts(key)
		return rdf.TripleTerm(Decode(parts[0]), Decode(parts[1]), Decode(parts[2]))
	}
	lexical := string(Lexical(key))
	switch KindOf(key) {
	case Blank:
		return rdf.Blank(lexical)
	case IRI:
		return rdf.IRI(lexical)
	case String:
		return rdf.Literal(lexical)
	case Lang:
		return rdf.LangLiteral(lexical, string(Language(key)))
	default:
		return rdf.TypedLiteral(lexical, string(AppendDatatype(nil, key)))
	}
}
