package rdfio

import (
	"bytes"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// LabelPrefix returns the text that puts any blank node label into a scope above 0.
func LabelPrefix(scope int) string { return string(appendScope(nil, scope, '_')[1:]) }

// ScopeOf returns the scope that a blank node's label is in, and 0 for any other key.
func ScopeOf(key []byte) int {
	if len(key) < 2 || term.KindOf(key) != term.Blank || key[1] != 'b' {
		return 0
	}
	scope, _ := strconv.Atoi(string(key[2:max(bytes.IndexAny(key, "_-"), 2)])) // 0 for a label kept as written
	return scope
}
