package expr

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

func str(e *Evaluator, n *node) *value {
	switch v := n.in[0]; v.kind {
	case term.Blank, term.Triple:
		return failed
	case term.String:
		return v
	default:
		return n.out.setText(term.String, e.text(v))
	}
}

// lang is LANG and LANGDIR.
func lang(e *Evaluator, n *node) *value {
	v := n.in[0]
	if !v.kind.IsLiteral() {
		return failed
	}
	if v.kind == term.Lang {
		e.text(v)
	}
	text, direction := term.SplitTag(v.tag)
	if n.op == sparql.OpLangDir {
		text = direction
	}
	return n.out.setText(term.String, text)
}

func hasLangDir(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.Lang {
		return no
	}
	e.text(n.in[0])
	_, direction := term.SplitTag(n.in[0].tag)
	return fromBool(direction != nil)
}

func datatype(e *Evaluator, n *node) *value {
	v := n.in[0]
	if !v.kind.IsLiteral() {
		return failed
	}
	key := []byte{byte(v.kind)} // enough for the kinds that have one datatype
	if v.key != nil || v.kind == term.Number || v.kind >= term.Lang {
		key = e.keyOf(v)
	}
	n.out.textBuf = term.AppendDatatype(n.out.textBuf[:0], key)
	return n.out.setText(term.IRI, n.out.textBuf)
}

func makeIRI(e *Evaluator, n *node) *value {
	v := n.in[0]
	if v.kind == term.IRI {
		return v
	}
	if v.kind != term.String {
		return failed
	}
	text := e.text(v)
	if bytes.ContainsAny(text, iri.Forbidden) || slices.ContainsFunc(text, func(c byte) bool { return c <= ' ' }) {
		return failed
	}
	if !iri.IsAbsolute(text) {
		n.out.textBuf = iri.AppendResolved(n.out.textBuf[:0], e.env.base, text)
		text = n.out.textBuf
	}
	return n.out.setText(term.IRI, text)
}

func bnode(e *Evaluator, n *node) *value {
	label := append(n.out.textBuf[:0], e.env.blankPrefix...)
	switch {
	case len(n.in) == 0:
		label = strconv.AppendUint(append(label, 'n'), e.env.blanks.Add(1), 10)
	case n.in[0].kind == term.String:
		label = strconv.AppendUint(append(label, 's'), e.Solution, 10)
		label = hex.AppendEncode(append(label, 'x'), e.text(n.in[0]))
	default:
		return failed
	}
	if e.built(n, label, nil) == failed {
		return failed
	}
	return n.out.setText(term.Blank, label)
}

func strDT(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.String || n.in[1].kind != term.IRI {
		return failed
	}
	name := e.text(n.in[1])
	if string(name) == term.RDF+"langString" || string(name) == term.RDF+"dirLangString" || len(name) == 0 || bytes.IndexByte(name, 0) >= 0 {
		return failed
	}
	return n.out.setTyped(e.text(n.in[0]), name)
}

// strLang is STRLANG and STRLANGDIR.
func strLang(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.String || n.in[1].kind != term.String || !isLanguageTag(e.text(n.in[1])) {
		return failed
	}
	tag := n.in[1].text
	if n.op == sparql.OpStrLangDir {
		if n.in[2].kind != term.String || !term.IsDirection(e.text(n.in[2])) {
			return failed
		}
		n.out.textBuf = append(append(append(n.out.textBuf[:0], tag...), "--"...), n.in[2].text...)
		tag = n.out.textBuf
	}
	return n.out.setString(e.text(n.in[0]), tag)
}

func isLanguageTag(tag []byte) bool {
	first, length := true, 0
	for _, c := range tag {
		switch {
		case c == '-' && length > 0:
			first, length = false, 0
		case isLetter(c), isDigit(c) && !first:
			length++
		default:
			return false
		}
	}
	return length > 0
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func isDigit(c byte) bool { return c-'0' < 10 }

// uuid is UUID and STRUUID, of version 4.
func uuid(_ *Evaluator, n *node) *value {
	var b [16]byte
	_, _ = rand.Read(b[:]) // documented never to fail
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	const scheme = "urn:uuid:"
	text := hex.AppendEncode(append(n.out.textBuf[:0], scheme...), b[:4])
	for _, group := range [...][]byte{b[4:6], b[6:8], b[8:10], b[10:]} {
		text = hex.AppendEncode(append(text, '-'), group)
	}
	n.out.textBuf = text
	if n.op == sparql.OpUUID {
		return n.out.setText(term.IRI, text)
	}
	return n.out.setText(term.String, text[len(scheme):])
}
