package results

import (
	"fmt"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	xmlOpening = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<sparql xmlns="http://www.w3.org/2005/sparql-results#">` + "\n"
	// itsAttributes go on each element with a base direction, so that other documents stay as 1.1 has them.
	itsAttributes = `xmlns:its="http://www.w3.org/2005/11/its" its:version="2.0"`
	xmlFooter     = "</results>\n</sparql>\n"
)

var (
	xmlSpecials = scan.NewSet(func(c byte) bool { return c < ' ' || c == '&' || c == '<' || c == '>' || c == '"' })
	xmlSuspects = scan.NewSet(func(c byte) bool { return c < ' ' || c >= utf8.RuneSelf })
)

func xmlHeader(names []string) []byte {
	b := []byte(xmlOpening + "<head>")
	for _, name := range names {
		b = append(appendXMLText(append(b, `<variable name="`...), []byte(name)), `"/>`...)
	}
	return append(b, "</head>\n<results>\n"...)
}

func xmlBindings(names []string) []string {
	bindings := make([]string, len(names))
	for i, name := range names {
		bindings[i] = `<binding name="` + string(appendXMLText(nil, []byte(name))) + `">`
	}
	return bindings
}

func (w *Writer) appendXMLRow(dst []byte, keys [][]byte) ([]byte, error) {
	start := len(dst)
	dst = append(dst, "<result>"...)
	for i, key := range keys {
		if len(key) == 0 {
			continue
		}
		dst = append(dst, w.bindings[i]...)
		written := len(dst)
		dst = appendXMLTerm(dst, key)
		if r, found := barredFromXML(dst[written:]); found {
			return dst[:start], fmt.Errorf("a value of ?%s holds the character %U, which XML 1.0 cannot carry; ask for JSON or TSV instead", w.names[i], r)
		}
		dst = append(dst, "</binding>"...)
	}
	return append(dst, "</result>\n"...), nil
}

func appendXMLTerm(dst, key []byte) []byte {
	closing := "</literal>"
	switch term.KindOf(key) {
	case term.IRI:
		dst, closing = append(dst, "<uri>"...), "</uri>"
	case term.Blank:
		dst, closing = append(dst, "<bnode>"...), "</bnode>"
	case term.String:
		dst = append(dst, "<literal>"...)
	case term.Lang:
		language, direction := term.SplitTag(term.Language(key))
		if dst = appendXMLText(append(dst, `<literal xml:lang="`...), language); direction != nil {
			dst = appendXMLText(append(dst, `" `+itsAttributes+` its:dir="`...), direction)
		}
		dst = append(dst, `">`...)
	case term.Triple:
		parts := term.Parts(key)
		dst = appendXMLTerm(append(dst, "<triple><subject>"...), parts[0])
		dst = appendXMLTerm(append(dst, "</subject><predicate>"...), parts[1])
		return append(appendXMLTerm(append(dst, "</predicate><object>"...), parts[2]), "</object></triple>"...)
	default:
		dst = append(appendDatatype(append(dst, `<literal datatype="`...), key, appendXMLText), `">`...)
	}
	return append(appendXMLText(dst, term.Lexical(key)), closing...)
}

// appendXMLText escapes text for an element or an attribute. It writes white
// space as references, since parsers would otherwise normalise it.
func appendXMLText(dst, text []byte) []byte {
	for {
		n := xmlSpecials.Index(text)
		dst = append(dst, text[:n]...)
		if n == len(text) {
			return dst
		}
		switch c := text[n]; c {
		case '&':
			dst = append(dst, "&amp;"...)
		case '<':
			dst = append(dst, "&lt;"...)
		case '>':
			dst = append(dst, "&gt;"...)
		case '"':
			dst = append(dst, "&quot;"...)
		case '\t':
			dst = append(dst, "&#9;"...)
		case '\n':
			dst = append(dst, "&#10;"...)
		case '\r':
			dst = append(dst, "&#13;"...)
		default:
			dst = append(dst, c) // left for barredFromXML to find
		}
		text = text[n+1:]
	}
}

// barredFromXML finds a character in escaped text that XML 1.0 has no way to write.
func barredFromXML(text []byte) (rune, bool) {
	for text = text[xmlSuspects.Index(text):]; len(text) > 0; {
		r, size := utf8.DecodeRune(text)
		if r < ' ' || r == 0xFFFE || r == 0xFFFF {
			return r, true
		}
		text = text[size:]
	}
	return 0, false
}
