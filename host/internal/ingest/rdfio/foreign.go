package rdfio

import (
	"bytes"
	"cmp"
	"regexp"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	saveAsRDF = ": save the ontology as RDF/XML or Turtle"
	unpackIt  = " archive, which is not supported: unpack it, and load the folder"
)

// foreign names a format that is not RDF, by how its text starts, and says what to do. It is "" for any other text.
func foreign(head []byte) string {
	for _, known := range [...]struct{ start, what string }{
		{"$HDT", "this is HDT: convert it to N-Triples with hdt2rdf"},
		{"7z\xbc\xaf", "this is a 7z" + unpackIt},
		{"Rar!\x1a", "this is a RAR" + unpackIt},
		{"\x04\x22\x4d\x18", "this is compressed with LZ4, which is not supported: pipe it in through lz4 -dc"},
		{"PK\x07\x08", "this is the first part of a split zip" + unpackIt},
		{"\x5d\x00\x00", "this is compressed with LZMA, which is not supported: pipe it in through xz -dc"},
		{"%PDF-", "this is a PDF document, not RDF"},
		{"PAR1\x15", "this is a Parquet table, not RDF"},
		{"SQLite format 3", "this is an SQLite database, not RDF"},
		{"BRDF\x00", "this is RDF4J's binary RDF: convert it to N-Quads"},
		{"version https://git-lfs", "this is a Git LFS pointer, not the file itself: fetch that with git lfs pull"},
	} {
		if bytes.HasPrefix(head, []byte(known.start)) {
			return known.what
		}
	}
	line := firstLine(head)
	for _, known := range [...]struct{ start, what string }{
		{"Prefix(", "this OWL syntax is not RDF" + saveAsRDF},
		{"Ontology(", "this OWL syntax is not RDF" + saveAsRDF},
		{"Prefix: ", "this OWL syntax is not RDF, but Manchester syntax" + saveAsRDF},
		{"Ontology: ", "this OWL syntax is not RDF, but Manchester syntax" + saveAsRDF},
		{"format-version:", "this is OBO, which is not an RDF syntax: use the ontology's .owl release, or convert it with robot"},
		{"[Term]", "this is OBO, which is not an RDF syntax: use the ontology's .owl release, or convert it with robot"},
	} {
		if bytes.HasPrefix(line, []byte(known.start)) {
			return known.what
		}
	}
	return ""
}

// firstLine returns the first that is not empty or a comment.
func firstLine(head []byte) []byte {
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			return line
		}
	}
	return nil
}

var (
	// statementStart matches a line that starts with a directive or with two terms of Turtle, or has an IRI and ends with a dot.
	statementStart = sync.OnceValue(func() *regexp.Regexp {
		const term = `(<[^>\r\n]*>|([\pL_][\pL\pN_.-]*)?:([^\s,;/][^\s,;]*)?)`
		return regexp.MustCompile(`(?im)(^|\r)[ \t\x{feff}]*(@[a-z]+|version\s+\d|[^\r\n]*<[a-z]+:[^>\s]*>[ \t]+[^\r\n]*\.[ \t]*(\r|$)|(prefix|base|graph|version)\s*[^\s,;]*\s*[<{"']|[\[({]|<<|` + term + `[ \t]*(\r|$|\{|(a|=)\s|` + term + `))`)
	})
	httpStatus = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^(HTTP/\S+ |error:? )?[345]\d\d\b[: -]`) })
	xmlTag     = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^<\w+(\s+[\w:-]+\s*=|>\s*($|<\w+(>[^\s]|\s+[\w:-]+\s*=)))`)
	})
	xmlPreamble = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)<!--.*?(-->|$)|<!ENTITY\s+\S+\s+("[^"]*"|'[^']*')`)
	})
	xmlElement = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<(?:[^\s:<>!?/]+:)?([^\s:<>!?/]+)[\s>/]`) })
)

// otherText describes a text in which no statement could be read, unless some line of it looks like one.
// It is then better refused than skipped a line at a time.
func otherText(head []byte) string {
	line := firstLine(head)
	if len(line) == 0 {
		return ""
	}
	start := syntax.Brief(line[:min(len(line), 200)])
	switch {
	case isBinary(head) || bytes.IndexByte(line, 0) >= 0 && line[0] != '<':
		return "this is binary data, not RDF text"
	case xmlTag().Match(line) && (bytes.Contains(head, []byte("</")) || bytes.Contains(head, []byte("/>"))) && foreignXML(head) != "":
		return foreignXML(head)
	case line[0] == '?':
		return "this is the result of a SPARQL SELECT, not RDF: ask for it with CONSTRUCT"
	case statementStart().Match(head) || line[0] == '<' && !bytes.ContainsAny(line, ">"):
		return ""
	case httpStatus().Match(line):
		return "this is a web server's error, not RDF: " + start + "; download the file again"
	case bytes.Contains(head, []byte("\n")) && bytes.Count(head, []byte(","))+bytes.Count(head, []byte(";"))+bytes.Count(head, []byte("\t")) >= bytes.Count(head, []byte("\n")) && bytes.ContainsAny(line, ",;\t"):
		return "this is a table (CSV or TSV), not RDF: map its columns to triples first, for example with Tarql or RML"
	}
	return "this text is not RDF: it starts with " + start
}

// isBinary reports whether there are more zeros or control characters than a text has. A tenth of compressed or encrypted data is such.
func isBinary(head []byte) bool {
	controls := 0
	for _, c := range head {
		if c < ' ' && !syntax.IsSpace(c) {
			controls++
		}
	}
	return bytes.Count(head, []byte{0}) > len(head)/100 || controls > 8+len(head)/20
}

// foreignXML describes XML that would give junk if it were read as RDF/XML, in which any element may be a node.
func foreignXML(head []byte) string {
	if first := xmlElement().FindSubmatch(head); first != nil && string(first[1]) == "RDF" {
		return ""
	}
	elements := xmlElement().FindAllSubmatch(xmlPreamble().ReplaceAll(head, nil), 1000)
	if len(elements) == 0 || string(elements[0][1]) == "RDF" {
		return ""
	}
	root := string(elements[0][1])
	switch has := func(s string) bool { return bytes.Contains(head, []byte(s)) }; {
	case bytes.EqualFold(elements[0][1], []byte("html")):
		return "this is an HTML page, not RDF"
	case has("http://www.w3.org/2004/03/trix/"):
		return "this is TriX: convert it to N-Quads, for example with riot"
	case root == "sparql" && has("sparql-results#"):
		return "this is the result of a SPARQL SELECT, not RDF: ask for it with CONSTRUCT"
	case root == "Ontology" && (has("ontologyIRI") || has("<Declaration") || has("<Prefix ")):
		return "this is OWL/XML, which is not an RDF syntax" + saveAsRDF
	}
	embeds := ""
	for _, element := range elements {
		if string(element[1]) == "RDF" {
			embeds = ": it has RDF/XML inside, so save its rdf:RDF element as a file"
		}
	}
	if embeds == "" && (root == "Description" && bytes.Contains(head, []byte(term.RDF)) || usesRDF().Match(head)) {
		return ""
	}
	return "this is XML with the root " + syntax.Brief(root) + ", not RDF/XML" + cmp.Or(embeds, "; if it is, say so with --input-format rdfxml")
}

// usesRDF matches the names of RDF/XML's own syntax, and a default namespace that ends as a vocabulary's does.
var usesRDF = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\w:(about|ID|nodeID|resource|parseType|datatype)\s*=|<\w+:(li|Description)\b|xmlns\s*=\s*["'][^"']*#["']`)
})
