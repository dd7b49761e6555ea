// Package syntax holds what the readers of all RDF syntaxes share: the lexer of terms,
// batches of statements, blank node labels, limits, and errors that name their place.
package syntax

import "github.com/sprinkledb/sprinkle/host/internal/term"

// Limits on input. Going past one is an error, even with SkipBad.
const (
	// MaxTermSize bounds a term, a line, a Turtle statement and a JSON string, in bytes.
	MaxTermSize = 256 << 20
	// MaxDepth bounds the nesting of brackets, collections, elements, entities and JSON values.
	MaxDepth = 1000
	// MaxExpansion bounds how many times larger XML entities may make a document.
	MaxExpansion = 100
	// MaxListed is how many skipped statements a Report lists.
	MaxListed = 1000
)

const (
	XSDInteger = term.XSD + "integer"
	XSDDecimal = term.XSD + "decimal"
	XSDDouble  = term.XSD + "double"
	XSDBoolean = term.XSD + "boolean"

	// Keys of the IRIs that syntaxes abbreviate.
	RDFKey     = string(term.IRI) + term.RDF
	TypeKey    = RDFKey + "type"
	FirstKey   = RDFKey + "first"
	RestKey    = RDFKey + "rest"
	ReifiesKey = RDFKey + "reifies"
	NilKey     = RDFKey + "nil"
)
