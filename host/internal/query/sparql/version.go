package sparql

import "strings"

// version reads the rest of a VERSION declaration. What 1.2 adds is read under any version.
func (p *parser) version() {
	if p.kind != tokenString || quoteLength(p.text) != 1 {
		p.unexpected(`a version, such as "1.2"`)
	}
	if p.modern = strings.HasPrefix(p.quoted(), "1.2"); !p.modern || p.escaped == p.source {
		return
	}
	at := 0
	for at < len(p.source) && p.source[at] == p.escaped[at] {
		at++
	}
	panic(newError(p.escaped, at, `SPARQL 1.2 allows \u only inside strings and IRIs`))
}

// condition returns an expression whose effective boolean value is about to be taken.
// Under 1.2, a string with a language and a literal that is not valid have none.
func (p *parser) condition(e Expr) Expr {
	if _, exists := e.(*Exists); !p.modern || exists {
		return e
	}
	if call, ok := e.(*Call); ok && call.Op.isTest() {
		return e
	}
	return &Call{Op: OpTruth, Args: []Expr{e}}
}

// isTest reports whether an operator gives only booleans.
func (op Op) isTest() bool {
	switch op {
	case OpBound, OpSameTerm, OpIsIRI, OpIsBlank, OpIsLiteral, OpIsNumeric, OpIsTriple, OpHasLang, OpHasLangDir,
		OpStrStarts, OpStrEnds, OpContains, OpLangMatches, OpRegex:
		return true
	}
	return op <= OpNotIn
}
