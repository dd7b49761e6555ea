package rdfxml

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

const xmlStep = 64 << 10

var xmlChecked = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || c < ' ' && c != '\n' && c != '\t' })

// xmlText is a window that slides over an XML document. What it shows is UTF-8, holds
// only characters that XML allows, and has LF for every line end.
type xmlText struct {
	in      *container.Stream
	text    []byte
	pos     int
	unseen  []byte // read, and not yet checked
	problem string // what is wrong just past the end of text
	legacy  bool   // U+FFFD stands for bytes that the declared encoding lacks
	// What has slid out of the window: bytes, lines, and characters of the line that it starts in.
	offset, lines, columns int64
}

// begin starts on a document, in the encoding that it declares.
func (x *xmlText) begin(in *container.Stream) error {
	x.in = in
	name := declaredEncoding(in.Rest)
	key := encodingKey(name)
	// A file whose declaration can be read as ASCII is not UTF-16, whatever it says.
	if in.Wide || in.Mark > 0 || key == "" || key == "utf8" || key == "utf16" || key == "usascii" || key == "ascii" {
		return nil
	}
	enc := encodingNamed(key)
	if enc == nil {
		return syntax.ErrorAt(in.Rest, 1, bytes.Index(in.Rest, []byte(name)), "unknown encoding "+syntax.Brief(name)+": convert the file to UTF-8")
	}
	in.Transcode(enc.NewDecoder())
	x.legacy = key != "gb18030"
	return nil
}

func declaredEncoding(head []byte) string {
	declaration, _, _ := bytes.Cut(bytes.TrimLeft(head, " \t\r\n"), []byte("?>"))
	if !bytes.HasPrefix(declaration, []byte("<?xml")) {
		return ""
	}
	_, value, _ := bytes.Cut(declaration, []byte("encoding"))
	value = bytes.TrimLeft(value, " \t\r\n=\"'")
	return string(value[:max(bytes.IndexAny(value, `"'`), 0)])
}

func encodingKey(name string) string {
	return strings.ToLower(strings.NewReplacer("-", "", "_", "", " ", "").Replace(name))
}

// encodingNamed does without x/text's indexes, which build their tables when the program starts.
func encodingNamed(key string) encoding.Encoding {
	switch key {
	case "latin1":
		return charmap.ISO8859_1
	case "shiftjis", "sjis", "windows31j":
		return japanese.ShiftJIS
	case "eucjp":
		return japanese.EUCJP
	case "iso2022jp":
		return japanese.ISO2022JP
	case "euckr":
		return korean.EUCKR
	case "gbk", "gb2312":
		return simplifiedchinese.GBK
	case "gb18030":
		return simplifiedchinese.GB18030
	case "big5":
		return traditionalchinese.Big5
	}
	for _, enc := range charmap.All {
		if name := encodingKey(fmt.Sprint(enc)); name == key || name == "windows"+strings.TrimPrefix(key, "cp") {
			return enc
		}
	}
	return nil
}

// more slides the window up to pos and adds text to it. It returns io.EOF at the end.
func (x *xmlText) more() error {
	x.slide()
	for have := len(x.text); len(x.text) == have; {
		switch {
		case x.problem != "":
			return x.errorAt(have, x.problem)
		case x.in.Ended && len(x.in.Rest)+len(x.unseen) == 0:
			return io.EOF
		}
		// Reading as much again as is held keeps the rescans of a long token linear.
		block, err := x.in.Fill(append(x.unseen, x.in.Rest...), len(x.unseen)+max(xmlStep, have-x.pos))
		if x.in.Rest = nil; err != nil {
			return err
		}
		end := len(block)
		if !x.in.Ended && (block[end-1] == '\r' || block[end-1] >= utf8.RuneSelf) {
			end = syntax.RuneStart(block, end-1)
		}
		x.show(block[:end])
		x.unseen = block[:copy(block, block[end:])]
	}
	return nil
}

// slide keeps enough before pos for an excerpt.
func (x *xmlText) slide() {
	if x.pos <= 2*syntax.ShownBefore {
		return
	}
	n := syntax.RuneStart(x.text, x.pos-2*syntax.ShownBefore)
	start := bytes.LastIndexByte(x.text[:n], '\n') + 1
	if start > 0 {
		x.lines, x.columns = x.lines+syntax.CountLines(x.text[:start]), 0
	}
	x.columns += int64(utf8.RuneCount(x.text[start:n]))
	x.offset += int64(n)
	x.text, x.pos = x.text[:copy(x.text, x.text[n:])], x.pos-n
}

func (x *xmlText) show(block []byte) {
	for len(block) > 0 {
		n := xmlChecked.Index(block)
		if x.text, block = append(x.text, block[:n]...), block[n:]; len(block) == 0 {
			return
		}
		r, size := utf8.DecodeRune(block)
		switch {
		case r == '\r':
			if r = '\n'; syntax.ByteAt(block, 1) == '\n' {
				size++
			}
		case r == utf8.RuneError && size == 1:
			x.problem = "the text is not UTF-8: name its encoding in the XML declaration"
		case r == utf8.RuneError && x.legacy:
			x.problem = "the text is not in the encoding that it declares"
		case !isXMLChar(r):
			x.problem = fmt.Sprintf("XML does not allow the character %U", r)
		}
		if x.problem != "" {
			return
		}
		x.text, block = utf8.AppendRune(x.text, r), block[size:]
	}
}

func isXMLChar(r rune) bool {
	return r >= ' ' && utf8.ValidRune(r) && r != 0xFFFE && r != 0xFFFF || r == '\t' || r == '\n' || r == '\r'
}

func (x *xmlText) errorAt(at int, cause string) *syntax.Error {
	e := syntax.ErrorAt(x.text, 1, at, cause)
	if e.Line == 1 {
		e.Column += x.columns
	}
	e.Line += x.lines
	return e
}
