package expr

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// TypedTerms is Terms that can tell a literal's language and datatype without reading its text.
type TypedTerms interface {
	// TypeKey returns a key that has the kind, language and datatype of a term, or else nil.
	TypeKey(id index.ID) []byte
}

// readsOnlyType reports whether an operator gives the same for all literals with one language and datatype.
func readsOnlyType(op sparql.Op) bool {
	switch op {
	case sparql.OpLang, sparql.OpLangDir, sparql.OpHasLang, sparql.OpHasLangDir, sparql.OpDatatype,
		sparql.OpBound, sparql.OpIsIRI, sparql.OpIsBlank, sparql.OpIsLiteral, sparql.OpIsTriple:
		return true
	}
	return false
}

// compileArgument is compile for an argument of an operator.
func (p *Program) compileArgument(op sparql.Op, e sparql.Expr) (*node, error) {
	v, isVar := e.(sparql.Var)
	if !isVar || !readsOnlyType(op) {
		return p.compile(e)
	}
	slot := p.slot(v)
	before := p.readsText[slot]
	n, err := p.compile(e)
	p.readsText[slot] = before
	return n, err
}

// DependsOnType reports whether the program has one variable, and gives
// the same for all literals that have one language and datatype.
func (p *Program) DependsOnType() bool { return len(p.vars) == 1 && !p.readsText[0] && !p.random }

// readVariable gives a variable its value, or one that is as good for what the program asks of it.
func (e *Evaluator) readVariable(slot int, id index.ID) {
	v := &e.vars[slot]
	if e.types != nil && !e.readsText[slot] {
		if key := e.types.TypeKey(id); key != nil {
			v.setKey(key).id = id
			return
		}
	}
	e.read(v, id)
}
