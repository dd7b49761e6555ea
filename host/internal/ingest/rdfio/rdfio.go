// Package rdfio reads RDF into term keys. It recognises each input's syntax, and runs
// that syntax's parser over the input's chunks on all cores.
package rdfio

import (
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// What callers need of package syntax.
type (
	Format    = syntax.Format
	Error     = syntax.Error
	Statement = syntax.Statement
	Sink      = syntax.Sink
	SinkFunc  = syntax.SinkFunc
)

// The formats.
const (
	Auto     = syntax.Auto
	NTriples = syntax.NTriples
	NQuads   = syntax.NQuads
	Turtle   = syntax.Turtle
	TriG     = syntax.TriG
	RDFXML   = syntax.RDFXML
	JSONLD   = syntax.JSONLD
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

	// Memory bounds the blocks of compressed input that are decoded ahead, on other cores. 0 is a default.
	Memory int64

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

// Report describes a finished read. It does not depend on the number of workers.
type Report struct {
	Files      int
	Statements int64 // repeats included
	// HadText says that some input was not empty.
	HadText bool
	// Prefixes maps names, without the colon, to namespaces. The first declaration of a name wins.
	Prefixes map[string]string
	// Skipped counts bad statements, and Bad lists the first MaxListed of them in input order.
	Skipped  int64
	Bad      []*Error
	Warnings []string
	// NextScope is the first blank node scope that this read left unused.
	NextScope int
}
