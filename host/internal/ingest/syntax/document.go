package syntax

import (
	"bytes"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Document is what a parser needs to know of the input that it reads.
type Document struct {
	Format          Format
	Guessed         bool // the format was not named by the caller
	Base            string
	Graph           []byte // for statements that name none
	Strict, SkipBad bool
	MaxTerm         int
	// The blank node scopes of labelled and of anonymous nodes.
	LabelScope, Scope Scope
	// N3 allows = for owl:sameAs.
	N3 bool
}

// Scope keeps the blank nodes of one input apart from those of others. Member counts from 1 in an archive.
type Scope struct{ File, Member int }

// Blank node labels are "b" scope "_" label, or "b" scope "-" count for anonymous
// nodes. Scope 0 keeps its labels as written unless they could be taken for these.
// In an archive, "-m" and the member follow the scope.

func (d *Document) keepsLabel(label []byte) bool {
	if first := d.LabelScope == (Scope{}); !first || label[0] != 'b' {
		return first
	}
	i := 1
	for isDigit(ByteAt(label, i)) {
		i++
	}
	return i == 1 || ByteAt(label, i) != '_' && ByteAt(label, i) != '-'
}

func appendScope(dst []byte, scope Scope, separator byte) []byte {
	dst = strconv.AppendInt(append(dst, byte(term.Blank), 'b'), int64(scope.File), 10)
	if scope.Member > 0 {
		dst = strconv.AppendInt(append(dst, "-m"...), int64(scope.Member), 10)
	}
	return append(dst, separator)
}

func (d *Document) appendLabelled(dst, label []byte) []byte {
	if d.keepsLabel(label) {
		return append(append(dst, byte(term.Blank)), label...)
	}
	return append(appendScope(dst, d.LabelScope, '_'), label...)
}

// AppendAnonymous appends the key of the document's nth anonymous node.
func (d *Document) AppendAnonymous(dst []byte, n int64) []byte {
	return strconv.AppendInt(appendScope(dst, d.Scope, '-'), n, 10)
}

// LabelPrefix returns the text that puts any blank node label into a scope above 0.
func LabelPrefix(scope int) string { return string(appendScope(nil, Scope{File: scope}, '_')[1:]) }

// ScopeOf returns the scope that a blank node's label is in, the highest of those in a
// triple term, and 0 for any other key.
func ScopeOf(key []byte) int {
	if len(key) > 0 && term.KindOf(key) == term.Triple {
		parts := term.Parts(key)
		return max(ScopeOf(parts[0]), ScopeOf(parts[2]))
	}
	if len(key) < 2 || term.KindOf(key) != term.Blank || key[1] != 'b' {
		return 0
	}
	scope, _ := strconv.Atoi(string(key[2:max(bytes.IndexAny(key, "_-"), 2)])) // 0 for a label kept as written
	return scope
}
