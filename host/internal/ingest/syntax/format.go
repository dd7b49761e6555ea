package syntax

import (
	"fmt"
	"path/filepath"
	"strings"
)

// Format is an RDF syntax.
type Format uint8

// The formats. The first four after Auto can also be written.
const (
	Auto Format = iota
	NTriples
	NQuads
	Turtle
	TriG
	RDFXML
	JSONLD
)

// String returns the format's name on the command line.
func (f Format) String() string {
	return [...]string{"auto", "nt", "nq", "ttl", "trig", "rdfxml", "jsonld"}[f]
}

// ParseFormat returns the format with a name or usual extension. "" is Auto.
func ParseFormat(name string) (Format, error) {
	switch strings.ReplaceAll(strings.ToLower(name), "-", "") {
	case "", "auto":
		return Auto, nil
	case "nt", "ntriples":
		return NTriples, nil
	case "nq", "nquads":
		return NQuads, nil
	case "ttl", "turtle", "n3":
		return Turtle, nil
	case "trig":
		return TriG, nil
	case "rdfxml", "rdf/xml", "rdf", "rdfs", "xml", "owl":
		return RDFXML, nil
	case "jsonld", "json", "jsonl", "ndjson", "ndjsonld":
		return JSONLD, nil
	}
	return Auto, fmt.Errorf("unknown RDF format %q: use nt, nq, ttl, trig, rdfxml or jsonld", name)
}

// FormatOf returns the format that a file's name suggests, looking past the
// extension of a compressor, or Auto.
func FormatOf(path string) Format {
	f, _ := ParseFormat(Extension(path))
	return f
}

// Extension returns a file's extension in lower case, past that of a compressor.
func Extension(path string) string {
	path = strings.ToLower(path)
	for _, ext := range [...]string{".gz", ".bz2", ".xz", ".zst", ".zstd"} {
		path = strings.TrimSuffix(path, ext)
	}
	return strings.TrimPrefix(filepath.Ext(path), ".")
}

// LineBased reports whether each statement is one line.
func (f Format) LineBased() bool { return f == NTriples || f == NQuads }
