package rdf

// Quad is a triple and the graph that holds it. A zero Graph is the default graph.
type Quad struct {
	Subject, Predicate, Object, Graph Term
}

// String returns the quad as a line of N-Quads, without the newline.
func (q Quad) String() string {
	s := q.Subject.String() + " " + q.Predicate.String() + " " + q.Object.String()
	if !q.Graph.IsZero() {
		s += " " + q.Graph.String()
	}
	return s + " ."
}
