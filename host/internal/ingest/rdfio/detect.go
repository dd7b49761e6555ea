package rdfio

import (
	"bytes"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/ntriples"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/turtle"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// detect chooses a format from the head of a text, which is all of it if whole.
// The format that the file's name suggests decides only where the content does not.
// N-Quads and TriG stand in for N-Triples and Turtle, which they include. sure
// says that some RDF was really seen.
func detect(head []byte, whole bool, named Format) (format Format, sure bool) {
	text := bytes.TrimLeft(head, " \t\r\n")
	has := func(s string) bool { return bytes.Contains(head, []byte(s)) }
	switch {
	case looksLikeXML(text):
		return RDFXML, has(term.RDF) && foreignXML(head) == ""
	case looksLikeJSON(text):
		return JSONLD, has(`"@context"`) || has(`"@id"`) || has(`"@graph"`)
	}
	if !whole {
		head = head[:syntax.LastLineEnd(head)]
	}
	doc := &syntax.Document{Format: NQuads, Base: "file:///", MaxTerm: syntax.MaxTermSize}
	l := &syntax.Lexer{Output: syntax.Output{Sink: SinkFunc(func([]Statement) error { return nil })}}
	l.Start(doc, head, 0)
	linesOK := ntriples.Parse(l).Err == nil
	lines, linesFault := l.Sent, l.Fault.At
	namedTurtle := named == Turtle || named == TriG
	if linesOK && lines > 0 && !namedTurtle {
		return NQuads, true
	}

	doc.Format = TriG
	l.Start(doc, head, 0)
	out, complete := turtle.ParseHead(l, whole)
	turtleOK := out.Err == nil
	sure = l.Sent > 0 || len(out.Prefixes) > 0
	switch {
	case linesOK && !turtleOK:
		return NQuads, sure
	case !linesOK && (turtleOK || complete > linesFault):
		return TriG, sure
	case named == JSONLD && !turtleOK && !sure:
		return JSONLD, false
	case named.LineBased(), lines > 0 && !namedTurtle, lines > l.Sent-lines:
		return NQuads, sure
	}
	return TriG, sure
}

// looksLikeXML tells a tag from an IRI by what follows its name.
func looksLikeXML(text []byte) bool {
	for _, start := range [...]string{"<?xml ", "<?xml\t", "<?xml\r", "<?xml\n", "<?xml-", "<!--", "<!DOCTYPE", "<!doctype", "<html>"} {
		if bytes.HasPrefix(text, []byte(start)) {
			return true
		}
	}
	if syntax.ByteAt(text, 0) != '<' || syntax.ByteAt(text, 1) == '<' {
		return false
	}
	end := syntax.NameEnd(text, 1)
	if syntax.ByteAt(text, end) == ':' {
		end = syntax.NameEnd(text, end+1)
	}
	tag, _, _ := bytes.Cut(text[end:], []byte{'>'})
	return syntax.IsSpace(syntax.ByteAt(tag, 0)) && bytes.Contains(tag, []byte("xmlns"))
}

// looksLikeJSON tells an object or array from a TriG graph or a Turtle blank node.
func looksLikeJSON(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	rest := bytes.TrimSpace(text[1:])
	return text[0] == '{' && syntax.ByteAt(rest, 0) == '"' || text[0] == '[' && (syntax.ByteAt(rest, 0) == '{' || string(rest) == "]")
}
