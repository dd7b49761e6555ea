package sparql

import (
	"encoding/binary"
	"iter"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Operation is one step of an update: a pointer to one of the types in this file.
// In all of them, a graph is named by its IRI, and the default graph by "".
type Operation interface{ operation() }

// Data is INSERT DATA or DELETE DATA. Its blank nodes are new ones.
type Data struct {
	Delete bool
	Quads  Quads
}

// Modify deletes and then inserts what two templates make of the solutions of a query.
type Modify struct {
	// Delete and Insert have the graph of WITH filled in. Blank nodes are new ones for each solution.
	Delete, Insert []Quad
	// Where selects the templates' variables, and has USING as its Dataset.
	Where *Query
	// With is the default graph of Where, if it is set and that has no Dataset.
	With string
}

// Quad is a triple of a template, with its graph, which is nil for the default one.
type Quad struct {
	Triple
	Graph *Node
}

// Load adds a document's triples to a graph. Source may be a relative IRI.
type Load struct {
	Source, Into string
	Silent       bool
}

// Clear is CLEAR or DROP, which are the same where empty graphs are not recorded.
// It empties Graph if that is named, and otherwise the default graph, the named ones, or both.
type Clear struct {
	Graph                  string
	Default, Named, Silent bool
}

// Create is CREATE.
type Create struct {
	Graph  string
	Silent bool
}

// Transfer is ADD; or with Replace, COPY; or with both that and Move, MOVE.
type Transfer struct {
	From, To              string
	Replace, Move, Silent bool
}

func (*Data) operation()     {}
func (*Modify) operation()   {}
func (*Load) operation()     {}
func (*Clear) operation()    {}
func (*Create) operation()   {}
func (*Transfer) operation() {}

// Quads is a list of statements, as the keys of their subjects, predicates, objects and graphs.
// The default graph's key is empty. The zero value is an empty list.
type Quads struct {
	// chunks have each key after its length plus 1, or a 0 for the key that the statement before has there.
	chunks [][]byte
	last   [4][]byte
}

// quadChunk is the size past which a chunk is not grown.
const quadChunk = 64 << 10

// Add copies a statement to the list, and returns the bytes that it takes there.
func (q *Quads) Add(keys [4][]byte) int64 {
	if n := len(q.chunks); n == 0 {
		q.chunks = [][]byte{nil}
	} else if len(q.chunks[n-1]) > quadChunk {
		q.chunks = append(q.chunks, make([]byte, 0, quadChunk+quadChunk/16))
	}
	chunk := &q.chunks[len(q.chunks)-1]
	before := len(*chunk)
	for i, key := range keys {
		if string(key) == string(q.last[i]) {
			*chunk = append(*chunk, 0)
			continue
		}
		*chunk = append(binary.AppendUvarint(*chunk, uint64(len(key)+1)), key...)
		q.last[i] = (*chunk)[len(*chunk)-len(key):]
	}
	return int64(len(*chunk) - before)
}

// All iterates over the statements in order. The keys last, and must not be changed.
func (q *Quads) All() iter.Seq[[4][]byte] {
	return func(yield func([4][]byte) bool) {
		var keys [4][]byte
		for _, chunk := range q.chunks {
			for len(chunk) > 0 {
				for i := range keys {
					n, size := binary.Uvarint(chunk)
					if chunk = chunk[size:]; n > 0 {
						keys[i], chunk = chunk[:n-1:n-1], chunk[n-1:]
					}
				}
				if !yield(keys) {
					return
				}
			}
		}
	}
}

// graphNamed returns the node of a graph, as a Quad has it.
func graphNamed(iri string) *Node {
	if iri == "" {
		return nil
	}
	return &Node{Term: rdf.IRI(iri)}
}
