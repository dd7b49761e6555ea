package results

import (
	"fmt"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	xmlOpening = `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<sparql xmlns="http://www.w3.org/2005/sparql-results#">` + "\n"
	xmlFooter  = "</results>\n</sparql>\n"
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
		written, closing := len(dst), "</literal></binding>"
		switch term.KindOf(key) {
		case term.IRI:
			dst, closing = append(dst, "<uri>"...), "</uri></binding>"
		case term.Blank:
			dst, closing = append(dst, "<bnode>"...), "</bnode></binding>"
		case term.String:
			dst = append(dst, "<literal>"...)
		case term.Lang:
			dst = append(appendXMLText(append(dst, `<literal xml:lang="`...), term.Language(key)), `">`...)
		default:
			dst = append(appendDatatype(append(dst, `<literal datatype="`...), key, appendXMLText), `">`...)
		}
		dst = appendXMLText(dst, term.Lexical(key))
		if r, found := barredFromXML(dst[written:]); found {
			return dst[:start], fmt.Errorf("a value of ?%s holds the character %U, which XML 1.0 cannot carry; ask for JSON or TSV instead", w.names[i], r)
		}
		dst = append(dst, closing...)
	}
	return append(dst, "</result>\n"...), nil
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
