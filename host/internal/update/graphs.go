package update

import (
	"fmt"
	"iter"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// GraphKey returns the key of a graph's name, which is empty for the default graph.
func GraphKey(name string) []byte {
	if name == "" {
		return nil
	}
	return term.Append(nil, rdf.IRI(name))
}

// findGraph returns the ID of a graph. The default one always exists, and a named one while it has a triple.
func findGraph(s *load.Store, name string) (_ index.ID, exists bool) {
	if name == "" {
		return 0, true
	}
	id := s.Dict.Lookup(GraphKey(name))
	return id, index.Contains(s.Graph.GraphNameList(), id)
}

// HasGraph reports whether a graph exists. The default one's name is "".
func HasGraph(s *load.Store, name string) bool {
	_, exists := findGraph(s, name)
	return exists
}

// Triples returns the asserted triples of a graph, by predicate. It runs under index.Guard.
func Triples(s *load.Store, name string) iter.Seq[index.Quad] {
	graph, exists := findGraph(s, name)
	if !exists {
		return func(func(index.Quad) bool) {}
	}
	if graph == 0 {
		return quadsIn(s, true, false)
	}
	return func(yield func(index.Quad) bool) {
		for part := range partitions(s) {
			out := &part.Edges[index.Out]
			for _, edge := range part.GraphEdges.Run(graph) {
				if !yield(index.Quad{S: out.KeyOf(int(edge)), P: part.Predicate, O: out.NeighbourList().At(int(edge)), G: graph}) {
					return
				}
			}
		}
	}
}

// quadsIn returns the asserted quads of the default graph, of the named ones, or of both.
func quadsIn(s *load.Store, inDefault, inNamed bool) iter.Seq[index.Quad] {
	return func(yield func(index.Quad) bool) {
		for part := range partitions(s) {
			if !inDefault && part.GraphEdges.KeyCount() == 0 {
				continue
			}
			out, edge := &part.Edges[index.Out], 0
			for i := range out.KeyCount() {
				subject := out.KeyList().At(i)
				for _, object := range out.RunAt(i) {
					for _, graph := range part.GraphsOf(edge) {
						wanted := inDefault && graph == 0 || inNamed && graph != 0
						if wanted && !part.IsInferred(edge) && !yield(index.Quad{S: subject, P: part.Predicate, O: object, G: graph}) {
							return
						}
					}
					edge++
				}
			}
		}
	}
}

func partitions(s *load.Store) iter.Seq[*index.Partition] {
	return func(yield func(*index.Partition) bool) {
		for _, predicate := range s.Graph.Predicates() {
			part, err := s.Graph.Partition(predicate)
			if err != nil {
				index.Abort(err)
			}
			if part != nil && !yield(part) {
				return
			}
		}
	}
}

func (a *applier) removeAll(quads iter.Seq[index.Quad]) error {
	for q := range quads {
		if _, err := a.remove(q); err != nil {
			return err
		}
	}
	return nil
}

func noTriples(name string) string {
	return fmt.Sprintf("the store has no graph %.200s", rdf.IRI(name))
}

func (a *applier) clear(c *sparql.Clear) error {
	s := a.txn.Store()
	if c.Graph == "" {
		return a.removeAll(quadsIn(s, c.Default, c.Named))
	}
	if !c.Silent && !HasGraph(s, c.Graph) {
		a.Warn(noTriples(c.Graph)) // and no more, since CREATE may have made it
	}
	return a.removeAll(Triples(s, c.Graph))
}

func (a *applier) transfer(t *sparql.Transfer) error {
	s := a.txn.Store()
	switch exists := HasGraph(s, t.From); {
	case t.From == t.To, !exists && t.Silent:
		return nil
	case !exists && t.Replace: // a slip in its name would empty the other graph
		return &FailureError{noTriples(t.From) + " to copy or move"}
	case !exists:
		a.Warn(noTriples(t.From))
		return nil
	case t.Replace:
		if err := a.removeAll(Triples(s, t.To)); err != nil {
			return err
		}
	}
	var to index.ID
	if t.To != "" {
		to = a.txn.Intern(GraphKey(t.To))
	}
	for q := range Triples(s, t.From) {
		err := a.insert(index.Quad{S: q.S, P: q.P, O: q.O, G: to})
		if err == nil && t.Move {
			_, err = a.remove(q)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
