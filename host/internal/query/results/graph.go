package results

import (
	"bufio"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// GraphFormat is a syntax for triples. Its values are those of host.Format.
type GraphFormat string

// The syntaxes that WriteGraph knows, besides N-Triples.
const (
	RDFXML GraphFormat = "rdfxml"
	JSONLD GraphFormat = "jsonld"
)

// ErrNotRDFXML is wrapped by the error for a triple that RDF/XML has no way to write.
var ErrNotRDFXML = errors.New("RDF/XML cannot express the result")

// ErrNotJSONLD is wrapped by the error for a triple that JSON-LD has no way to write.
var ErrNotJSONLD = errors.New("JSON-LD cannot express the result")

// WriteGraph streams triples as RDF/XML or JSON-LD, or else as N-Triples, which is also Turtle,
// and returns their number. Only JSON-LD keeps their graphs.
// After an error the first two are left unclosed.
func WriteGraph(to io.Writer, format GraphFormat, triples iter.Seq2[rdf.Quad, error]) (n int64, _ error) {
	w := bufio.NewWriterSize(to, 32<<10)
	head, between, foot, write := "", "", "", writeNTriple
	switch format {
	case RDFXML:
		head, foot, write = xml.Header+`<rdf:RDF xmlns:rdf="`+term.RDF+"\">\n", "</rdf:RDF>\n", writeDescription
	case JSONLD:
		head, between, foot, write = "[\n", ",", "]\n", writeNodeObject
	}
	_, _ = w.WriteString(head) // the writer keeps its error for the next call
	for triple, err := range triples {
		if err != nil {
			return n, err
		}
		if n > 0 {
			_, _ = w.WriteString(between)
		}
		if err := write(w, triple); err != nil {
			return n, err
		}
		n++
	}
	_, _ = w.WriteString(foot)
	return n, w.Flush()
}

func writeNTriple(w io.Writer, t rdf.Quad) error {
	_, err := fmt.Fprintf(w, "%s %s %s .\n", t.Subject, t.Predicate, t.Object)
	return err
}

func writeNodeObject(w io.Writer, t rdf.Quad) error {
	id := func(node rdf.Term) string {
		if node.Kind() == rdf.KindBlank {
			return "_:" + node.Value()
		}
		return node.Value()
	}
	object := map[string]string{"@value": t.Object.Value()}
	switch o := t.Object; {
	case o.Kind() == rdf.KindTriple:
		return fmt.Errorf("%w: it has no way to write the triple term %.100s; ask for Turtle", ErrNotJSONLD, o)
	case o.Direction() != "":
		object["@language"], object["@direction"] = o.Language(), o.Direction()
	case o.Kind() != rdf.KindLiteral:
		object = map[string]string{"@id": id(o)}
	case o.Language() != "":
		object["@language"] = o.Language()
	case o.Datatype() != term.XSD+"string":
		object["@type"] = o.Datatype()
	}
	node := map[string]any{"@id": id(t.Subject), t.Predicate.Value(): []any{object}}
	if !t.Graph.IsZero() {
		node = map[string]any{"@id": id(t.Graph), "@graph": []any{node}}
	}
	return json.NewEncoder(w).Encode(node)
}

func writeDescription(w io.Writer, t rdf.Quad) error {
	element, err := description(t.Subject, t.Predicate, t.Object)
	if err == nil {
		_, err = io.WriteString(w, element+"\n")
	}
	return err
}

// description returns the node element of one triple. Only those that need RDF 1.2 announce it.
func description(s, p, o rdf.Term) (_ string, err error) {
	namespace, local := term.SplitName(p.Value())
	if local == "" || namespace == term.RDF && strings.Contains(syntaxNames, " "+local+" ") {
		return "", fmt.Errorf("%w: it has no name for the predicate %s; ask for Turtle or JSON-LD", ErrNotRDFXML, p)
	}
	for _, part := range []rdf.Term{s, p, o} {
		if part.Kind() != rdf.KindTriple && strings.ContainsFunc(part.Value(), outsideXML) {
			return "", fmt.Errorf("%w: XML cannot carry a character of %.100s; ask for Turtle or JSON-LD", ErrNotRDFXML, part)
		}
	}
	var attribute, content string
	if o.Kind() == rdf.KindLiteral {
		content = escapeXML(o.Value())
	}
	switch {
	case o.Kind() == rdf.KindTriple:
		attribute = ` rdf:version="1.2" rdf:parseType="Triple"`
		content, err = description(o.Triple())
	case o.Kind() != rdf.KindLiteral:
		attribute = nodeAttribute("resource", o)
	case o.Direction() != "":
		attribute = ` rdf:version="1.2" ` + itsAttributes + ` its:dir="` + o.Direction() + `"`
		fallthrough
	case o.Language() != "":
		attribute += ` xml:lang="` + escapeXML(o.Language()) + `"`
	case o.Datatype() != term.XSD+"string":
		attribute = ` rdf:datatype="` + escapeXML(o.Datatype()) + `"`
	}
	return fmt.Sprintf(`<rdf:Description%s><p:%s xmlns:p="%s"%s>%s</p:%[2]s></rdf:Description>`,
		nodeAttribute("about", s), local, escapeXML(namespace), attribute, content), err
}

// syntaxNames, in RDF's namespace, are not read as the predicates of those names.
const syntaxNames = " RDF ID about parseType resource nodeID datatype Description li aboutEach aboutEachPrefix bagID "

func nodeAttribute(name string, node rdf.Term) string {
	if node.Kind() == rdf.KindBlank {
		// A label need not be an XML name.
		return fmt.Sprintf(` rdf:nodeID="b%x"`, node.Value())
	}
	return " rdf:" + name + `="` + escapeXML(node.Value()) + `"`
}

func outsideXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

func escapeXML(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder cannot fail
	return b.String()
}
