// Package rdfio is an engine part: it reads RDF in every supported syntax into
// term keys, in parallel, and writes keys back as text.
package rdfio

import "io"

// Limits on input. Going past one is an error, even with SkipBad.
const (
	// MaxTermSize bounds a term, a line, a Turtle statement and a JSON-LD document, in bytes.
	MaxTermSize = 256 << 20
	// MaxDepth bounds the nesting of brackets, collections, elements, entities and JSON values.
	MaxDepth = 1000
	// MaxExpansion bounds how many times larger XML entities may make a document.
	MaxExpansion = 100
	// MaxListed is how many skipped statements a Report lists.
	MaxListed = 1000
)

// Input is a file, a folder of files, or a stream.
type Input struct {
	// Path names the file or folder. With a Reader it is only a name for messages and may be empty.
	Path   string
	Reader io.Reader
	// Format overrides Options.Format.
	Format Format
}

// Options says how to read. The zero value works.
type Options struct {
	// Format is the syntax of all inputs. Auto recognises each one by its content.
	Format Format
	// Base resolves relative IRIs. The default is each file's own file: IRI.
	Base string
	// Graph is the IRI of the graph for statements that name none.
	Graph string
	// Strict refuses what the specifications refuse, and believes file extensions.
	Strict bool
	// SkipBad leaves out bad statements and lists them in the Report.
	SkipBad bool
	// Contexts maps the URLs of JSON-LD contexts to local files. Nothing is ever fetched.
	Contexts map[string]string

	// ShareBlanks makes a blank node label mean one node in all inputs, and in all
	// reads that set it.
	ShareBlanks bool
	// FirstScope numbers the first file's blank nodes. Give it an earlier
	// Report.NextScope to keep these nodes apart from that read's.
	FirstScope int

	// With Parts above 1, only share number Part (from 0) of the inputs is read: a
	// byte range of each plain N-Triples or N-Quads file, and every Parts-th other
	// file. Together the shares give the statements and labels of one whole read.
	Part, Parts int

	// Progress is told how many bytes of the inputs, as stored, have been read. total
	// is 0 when unknown. Calls come from any goroutine, one at a time, and must be quick.
	Progress func(done, total int64)
}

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

// Report describes a finished read. It does not depend on the number of workers.
type Report struct {
	Files      int
	Statements int64 // repeats included
	// Prefixes maps names, without the colon, to namespaces. The first declaration of a name wins.
	Prefixes map[string]string
	// Skipped counts bad statements, and Bad lists the first MaxListed of them in input order.
	Skipped  int64
	Bad      []*Error
	Warnings []string
	// NextScope is the first blank node scope that this read left unused.
	NextScope int
}
