package kernels

import "errors"

// ErrInexact reports a result that a Value cannot hold, or that depends on more
// of a term than its Value tells. The session still works.
var ErrInexact = errors.New("a value needs the CPU's arithmetic")

// Value is a term as far as a backend can compute with it. Only integers are
// involved, so every backend gets the same result to the last digit.
type Value struct {
	// Units is a number times 10^Scale, 0 or 1 for a Boolean, 0 for None, and for the rest an ID.
	Units int64
	Kind  Kind
	Scale uint8
}

// The bounds of a Value's number. Two can be added without overflow.
const (
	MaxUnits = 1<<62 - 1
	MaxScale = 18
)

// Kind is the type of a Value. The kernels repeat these numbers.
type Kind uint8

// The kinds.
const (
	Integer Kind = iota
	Decimal
	Boolean
	// String is a term that is ordered among its kind by ID, and Name one that has no order.
	String
	Name
	// None is an unbound variable or an error.
	None
	// Opaque is any other term.
	Opaque
)

// ValueWords is the words that a Value takes: the halves of its units, then its kind above its scale.
const ValueWords = 3

// Append appends the words of v.
func (v Value) Append(words []uint32) []uint32 {
	return append(words, uint32(v.Units), uint32(v.Units>>32), v.Tag())
}

// Tag returns the last word of v.
func (v Value) Tag() uint32 { return uint32(v.Kind)<<8 | uint32(v.Scale) }

// ValueAt returns the value of one row of a wide column's words.
func ValueAt(words []uint32, row int) Value {
	w := words[ValueWords*row:][:ValueWords]
	return Value{Units: int64(w[0]) | int64(w[1])<<32, Kind: Kind(w[2] >> 8), Scale: uint8(w[2])}
}

// IsNumber reports whether v is an Integer or a Decimal.
func (v Value) IsNumber() bool { return v.Kind <= Decimal }

// Expression gives each row a Value.
type Expression struct {
	Op   Op
	Args []*Expression
	// Value is for Constant. Column is for Load, with a Lexicon if it is narrow.
	Value   Value
	Column  Column
	Lexicon *Lexicon
}

// Op is an operation on values, as SPARQL defines it. The kernels repeat these numbers.
type Op uint8

// The operations.
const (
	Constant Op = iota
	Load

	// These take two arguments. They give None if either is None, and otherwise are inexact if either is Opaque.

	// Add, Subtract and Multiply give None unless both are numbers, and a Decimal if either is one.
	// The scale is the larger one, or for Multiply the sum. They are inexact if that is past
	// MaxScale, or if the result, or a term of a sum at that scale, is past MaxUnits.
	Add
	Subtract
	Multiply
	// Equal is false for kinds that differ, unless both are numbers.
	Equal
	// Less gives None for kinds that differ, unless both are numbers, and for Names.
	Less

	// These take the truth of a number or a Boolean: that it is not 0. That of a Name or
	// None is an error, which gives None, and that of a String or an Opaque is inexact.

	Not
	// And is false, and Or true, if either of two arguments is so, even if the other is an error.
	And
	Or
	// If gives its second argument if its first is true, and its third if that is false.
	If

	// Bound tells whether its argument is not None.
	Bound
	// Coalesce gives its first argument, or if that is None its second.
	Coalesce
	// Hash gives the Integer that Mix makes of 0 and the words of two arguments, in turn.
	Hash
)

// Mix adds a word to a hash.
func Mix(hash, word uint32) uint32 {
	hash = (hash ^ word) * 0x9e3779b1
	hash = (hash ^ hash>>15) * 0x85ebca77
	return hash ^ hash>>13
}
