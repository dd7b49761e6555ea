package expr

import (
	"bytes"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// makeTriple is TRIPLE, and <<( )>> in an expression.
func makeTriple(e *Evaluator, n *node) *value {
	if !n.in[0].kind.CanBeSubject() || n.in[1].kind != term.IRI {
		return failed
	}
	subject, predicate, object := e.keyOf(n.in[0]), e.keyOf(n.in[1]), e.keyOf(n.in[2])
	switch {
	case bytes.IndexByte(subject, 0) >= 0 || bytes.IndexByte(predicate, 0) >= 0: // only a caller's binding can
		return failed
	case term.Nesting(object) >= term.MaxNesting:
		return e.fail(errNesting)
	}
	if e.built(n, term.AppendTriple(n.out.textBuf[:0], subject, predicate, object), nil) == failed {
		return failed
	}
	return n.out.setKey(n.out.textBuf)
}

// triplePart is SUBJECT, PREDICATE and OBJECT.
func triplePart(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.Triple {
		return failed
	}
	return n.out.setKey(term.Parts(e.keyOf(n.in[0]))[n.op-sparql.OpSubject])
}

// tripleHead returns what a triple term's key starts with, up to its object.
func tripleHead(key []byte) []byte { return key[:len(key)-len(term.Parts(key)[2])] }

// equalTriples is the = operator on two triple terms, which compares their objects by value.
func (r *reader) equalTriples(a, b *value) *value {
	if r.sameTerm(a, b) {
		return yes
	}
	x, y := r.keyOf(a), r.keyOf(b)
	head := tripleHead(x)
	if !bytes.HasPrefix(y, head) {
		return no
	}
	return r.equal(constant(x[len(head):]), constant(y[len(head):]))
}
