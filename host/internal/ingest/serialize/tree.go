package serialize

import "strings"

// Tree is a term, or a blank node that Turtle writes in place, as [ ] or ( ).
type Tree struct {
	// Key is nil for such a node.
	Key    []byte
	IsList bool
	// Predicate leads to it from the node above, unless that is a list.
	Predicate []byte
	Below     []Tree
}

// WriteTree writes a statement of Turtle or TriG whose object is a tree. With no subject, the tree is the statement.
func (w *Writer) WriteTree(subject []byte, t *Tree, graph []byte) error {
	if subject != nil {
		w.lead(subject, t.Predicate, graph)
		w.tree(t, 1)
	} else {
		w.endStatement()
		w.switchGraph(graph)
		w.tree(t, 0)
		w.buf = append(w.buf, " .\n"...)
	}
	return w.settle()
}

func (w *Writer) tree(t *Tree, depth int) {
	switch {
	case t.Key != nil:
		w.term(t.Key)
	case t.IsList:
		w.buf = append(w.buf, '(')
		for i := range t.Below {
			w.buf = append(w.buf, ' ')
			w.tree(&t.Below[i], depth)
		}
		w.buf = append(w.buf, " )"...)
	case len(t.Below) == 0:
		w.buf = append(w.buf, "[]"...)
	default:
		indent := "\n" + strings.Repeat("    ", depth)
		w.buf = append(w.buf, '[')
		for i := range t.Below {
			if i > 0 {
				w.buf = append(w.buf, " ;"...)
			}
			w.buf = append(append(w.buf, indent...), "    "...)
			w.appendVerb(t.Below[i].Predicate)
			w.tree(&t.Below[i], depth+1)
		}
		w.buf = append(append(w.buf, indent...), ']')
	}
}
