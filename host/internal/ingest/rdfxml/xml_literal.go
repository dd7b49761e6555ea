package rdfxml

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// canonical returns the content of the open element as exclusive canonical XML with
// comments, which is the lexical form of an rdf:XMLLiteral.
func (x *xmlReader) canonical() []byte {
	return x.appendContent(nil, nil)
}

// appendContent reads through the end tag. written lists the namespaces that enclosing
// elements of the literal have declared, innermost last.
func (x *xmlReader) appendContent(dst []byte, written []syntax.Prefix) []byte {
	for {
		switch x.next() {
		case xmlDone, xmlEnd:
			return dst
		case xmlChars:
			dst = appendEscaped(dst, string(x.chars), "&<>\r")
		case xmlOther:
			dst = appendOther(dst, x.chars)
		case xmlStart:
			name := x.name.text
			needed := x.namespacesNeeded(written)
			dst = x.appendStartTag(dst, name, needed)
			dst = x.appendContent(dst, append(written, needed...))
			dst = append(append(append(dst, "</"...), name...), '>')
		}
		if len(dst) > x.maxTerm {
			x.fail(0, syntax.TooLong("the literal", x.maxTerm))
		}
	}
}

// namespacesNeeded returns, sorted, the prefixes that the tag uses and the literal has not declared.
func (x *xmlReader) namespacesNeeded(written []syntax.Prefix) []syntax.Prefix {
	used := []syntax.Prefix{{Name: x.name.prefix, Namespace: x.name.space}}
	for _, a := range x.attributes {
		if a.prefix != "" {
			used = append(used, syntax.Prefix{Name: a.prefix, Namespace: a.space})
		}
	}
	slices.SortFunc(used, func(a, b syntax.Prefix) int { return strings.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(slices.Compact(used), func(p syntax.Prefix) bool {
		for _, w := range slices.Backward(written) {
			if w.Name == p.Name {
				return w == p
			}
		}
		return p.Name == "xml" || p.Namespace == ""
	})
}

func (x *xmlReader) appendStartTag(dst []byte, name string, namespaces []syntax.Prefix) []byte {
	attribute := func(name, value string) {
		dst = append(append(append(dst, ' '), name...), `="`...)
		dst = append(appendEscaped(dst, value, "&<\"\t\n\r"), '"')
	}
	dst = append(append(dst, '<'), name...)
	for _, p := range namespaces {
		attribute(strings.TrimSuffix("xmlns:"+p.Name, ":"), p.Namespace)
	}
	slices.SortFunc(x.attributes, func(a, b xmlAttribute) int {
		return cmp.Or(strings.Compare(a.space, b.space), strings.Compare(a.local, b.local))
	})
	for _, a := range x.attributes {
		attribute(a.text, string(a.value))
	}
	return append(dst, '>')
}

func appendEscaped(dst []byte, text, special string) []byte {
	escapes := [...]string{"&amp;", "&lt;", "&gt;", "&quot;", "&#x9;", "&#xA;", "&#xD;"}
	for {
		i := strings.IndexAny(text, special)
		if i < 0 {
			return append(dst, text...)
		}
		dst = append(append(dst, text[:i]...), escapes[strings.IndexByte("&<>\"\t\n\r", text[i])]...)
		text = text[i+1:]
	}
}

// appendOther appends a comment as it is, or an instruction with one space after its target.
func appendOther(dst, token []byte) []byte {
	end := bytes.IndexAny(token, " \t\n")
	if token[1] != '?' || end < 0 {
		return append(dst, token...)
	}
	dst, token = append(dst, token[:end]...), token[SkipSpaces(token, end):]
	if string(token) != "?>" {
		dst = append(dst, ' ')
	}
	return append(dst, token...)
}
