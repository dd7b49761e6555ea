package expr

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/bits"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// These have one bit in each byte of a word.
const (
	lowBits  = 0x0101010101010101
	highBits = 0x80 * lowBits
)

func strLen(e *Evaluator, n *node) *value {
	if !n.in[0].isString() {
		return failed
	}
	count, text := 0, e.text(n.in[0])
	for ; len(text) >= 8; text = text[8:] {
		w := binary.LittleEndian.Uint64(text)
		count += 8 - bits.OnesCount64(w&^(w<<1)&highBits) // less the bytes that continue a character
	}
	for _, c := range text {
		if utf8.RuneStart(c) {
			count++
		}
	}
	return n.out.setInteger(count)
}

// subStr follows fn:substring, which rounds its positions and takes those outside the string.
func subStr(e *Evaluator, n *node) *value {
	v := n.in[0]
	if !v.isString() || n.in[1].kind != term.Number || n.in[len(n.in)-1].kind != term.Number {
		return failed
	}
	start, end := roundFloat(sparql.OpRound, n.in[1].approx), math.Inf(1)
	if len(n.in) == 3 {
		end = start + roundFloat(sparql.OpRound, n.in[2].approx)
	}
	text := e.text(v)
	if start = max(start, 1); start < end {
		text = text[runeOffset(text, start-1):]
		return n.out.setString(text[:runeOffset(text, end-start)], v.tag)
	}
	return n.out.setString(nil, v.tag)
}

// runeOffset returns the length in bytes of the first count characters, or of all if there are fewer.
func runeOffset(text []byte, count float64) int {
	if count >= float64(len(text)) {
		return len(text)
	}
	left := int(count)
	for i, c := range text {
		if utf8.RuneStart(c) {
			if left == 0 {
				return i
			}
			left--
		}
	}
	return len(text)
}

func changeCase(e *Evaluator, n *node) *value {
	v := n.in[0]
	if !v.isString() {
		return failed
	}
	from, caser := byte('a'), cases.Upper
	if n.op == sparql.OpLCase {
		from, caser = 'A', cases.Lower
	}
	text := append(n.out.textBuf[:0], e.text(v)...)
	if !flipCase(text, from) {
		// Unicode's full mappings, in which ß becomes SS.
		text = append(text[:0], caser(language.Und).Bytes(v.text)...)
	}
	return e.built(n, text, v.tag)
}

// flipCase changes the case of the 26 letters that start at from. If text is
// not all ASCII, it spoils it and returns false.
func flipCase(text []byte, from byte) bool {
	var all uint64
	// Adding these sets a byte's high bit if it is at or past the first letter, and past the last.
	first, last := uint64(0x80-from)*lowBits, uint64(0x80-from-26)*lowBits
	for ; len(text) >= 8; text = text[8:] {
		w := binary.LittleEndian.Uint64(text)
		all |= w
		binary.LittleEndian.PutUint64(text, w^((w+first)&^(w+last)&highBits)>>2)
	}
	for i, c := range text {
		if all |= uint64(c); c-from < 26 {
			text[i] ^= 0x20
		}
	}
	return all&highBits == 0
}

// search is the functions that look for one string in another.
func search(e *Evaluator, n *node) *value {
	a, b := n.in[0], n.in[1]
	if !a.isString() || !b.isString() {
		return failed
	}
	text, sought := e.text(a), e.text(b)
	if b.kind == term.Lang && !bytes.EqualFold(a.tag, b.tag) {
		return failed
	}
	switch n.op {
	case sparql.OpStrStarts:
		return fromBool(bytes.HasPrefix(text, sought))
	case sparql.OpStrEnds:
		return fromBool(bytes.HasSuffix(text, sought))
	}
	before, after, found := bytes.Cut(text, sought)
	switch {
	case n.op == sparql.OpContains:
		return fromBool(found)
	case !found:
		return n.out.setString(nil, nil)
	case n.op == sparql.OpStrBefore:
		return n.out.setString(before, a.tag)
	}
	return n.out.setString(after, a.tag)
}

func encodeForURI(e *Evaluator, n *node) *value {
	if !n.in[0].isString() {
		return failed
	}
	const digits = "0123456789ABCDEF"
	text := n.out.textBuf[:0]
	for _, c := range e.text(n.in[0]) {
		if isLetter(c) || isDigit(c) || c == '-' || c == '_' || c == '.' || c == '~' {
			text = append(text, c)
		} else {
			text = append(text, '%', digits[c>>4], digits[c&15])
		}
	}
	return e.built(n, text, nil)
}

func concat(e *Evaluator, n *node) *value {
	var tag []byte
	size := 0
	for i, v := range n.in {
		if !v.isString() {
			return failed
		}
		size += len(e.text(v))
		if i == 0 {
			tag = v.tag
		} else if !bytes.EqualFold(tag, v.tag) {
			tag = nil
		}
	}
	if e.refuses(size) {
		return failed
	}
	text := slices.Grow(n.out.textBuf[:0], size)
	for _, v := range n.in {
		text = append(text, v.text...)
	}
	return e.built(n, text, tag)
}

// langMatches is RFC 4647's basic filtering.
func langMatches(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.String || n.in[1].kind != term.String {
		return failed
	}
	tag, wanted := e.text(n.in[0]), e.text(n.in[1])
	if string(wanted) == "*" {
		return fromBool(len(tag) > 0)
	}
	if len(tag) > len(wanted) && tag[len(wanted)] == '-' {
		tag = tag[:len(wanted)]
	}
	return fromBool(bytes.EqualFold(tag, wanted))
}

func digest(e *Evaluator, n *node) *value {
	if n.in[0].kind != term.String {
		return failed
	}
	var sum []byte
	switch text := e.text(n.in[0]); n.op {
	case sparql.OpMD5:
		s := md5.Sum(text)
		sum = s[:]
	case sparql.OpSHA1:
		s := sha1.Sum(text)
		sum = s[:]
	case sparql.OpSHA256:
		s := sha256.Sum256(text)
		sum = s[:]
	case sparql.OpSHA384:
		s := sha512.Sum384(text)
		sum = s[:]
	default:
		s := sha512.Sum512(text)
		sum = s[:]
	}
	return e.built(n, hex.AppendEncode(n.out.textBuf[:0], sum), nil)
}
