package syntax

import (
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Statement is a triple or quad of term keys. An empty Graph is the default graph.
type Statement struct {
	Subject, Predicate, Object, Graph []byte
	// SameSubject and SamePredicate promise that the key equals that of the statement
	// before, in the same batch. False promises nothing.
	SameSubject, SamePredicate bool
}

// Sink takes the statements that one worker reads.
type Sink interface {
	// Add is given a batch whose keys are read-only and valid only during the call.
	// An error stops the read and is returned as it is.
	Add(batch []Statement) error
}

// SinkFunc makes a function a Sink.
type SinkFunc func(batch []Statement) error

// Add calls f.
func (f SinkFunc) Add(batch []Statement) error { return f(batch) }

// Quad decodes the statement.
func (s *Statement) Quad() rdf.Quad {
	return rdf.Quad{
		Subject: term.Decode(s.Subject), Predicate: term.Decode(s.Predicate),
		Object: term.Decode(s.Object), Graph: term.Decode(s.Graph),
	}
}
