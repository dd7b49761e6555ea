package scan

import "bytes"

// Line is the outline of a line of text. A field is '<', bytes that are not in the
// set, '>', and a space or a tab. The assembly relies on the layout.
type Line struct {
	// Second and Third are where the first two fields end, or 0 unless the line opens with two.
	Second, Third uint32
	// Next is where the next line starts.
	Next  uint32
	Flags uint32
}

// The flags of a line that opens with two fields.
const (
	// SameFirst and SameSecond say that a field is that of the line before, which opened with two as well.
	SameFirst = 1 << iota
	SameSecond
	// Closed says that the rest of the line is a third field, with a space, and then ".\n".
	Closed
)

// Lines outlines some of the lines that start at text[at], into dst, and returns them. There is at least one,
// if there is text and room. The set must hold '>', '\r' and '\n', and text must be shorter than 4 GiB.
func (s *Set) Lines(dst []Line, text []byte, at int) []Line { return dst[:lines(s, dst, text, at)] }

func linesPlain(s *Set, dst []Line, text []byte, at int) (n int) {
	var last [2][]byte
	for ; n < len(dst) && at < len(text); n++ {
		var l Line
		var ends [2]int
		for i := range ends {
			size := len(last[i])
			if size > 0 && size <= len(text)-at && string(text[at:at+size]) == string(last[i]) {
				l.Flags |= SameFirst << i
			} else if size = s.field(text[at:]); size == 0 {
				break
			}
			last[i], ends[i], at = text[at:at+size], at+size, at+size
		}
		if ends[1] == 0 {
			l, last = Line{}, [2][]byte{}
		} else {
			l.Second, l.Third = uint32(ends[0]), uint32(ends[1])
			at += s.field(text[at:])
		}
		if ends[1] > 0 && at > ends[1] && at+2 <= len(text) && string(text[at-1:at+2]) == " .\n" {
			l.Flags, at = l.Flags|Closed, at+2
		} else {
			at = NextLine(text, at)
		}
		l.Next = uint32(at)
		dst[n] = l
	}
	return n
}

// field returns the length of the field that b starts with, or 0.
func (s *Set) field(b []byte) int {
	if len(b) == 0 || b[0] != '<' {
		return 0
	}
	end := 1 + indexPlain(s, b[1:])
	if end+1 < len(b) && b[end] == '>' && (b[end+1] == ' ' || b[end+1] == '\t') {
		return end + 2
	}
	return 0
}

// NextLine returns where the line after the one at text[at] starts, or len(text). "\r\n" is one line end.
func NextLine(text []byte, at int) int {
	// In pieces, so that a text with one kind of line end is not searched whole for the other.
	for ; at < len(text); at += 256 {
		piece := text[at:min(at+256, len(text))]
		feed := bytes.IndexByte(piece, '\n')
		if feed >= 0 {
			piece = piece[:feed]
		}
		if i := bytes.IndexByte(piece, '\r'); i >= 0 {
			if at += i + 1; at < len(text) && text[at] == '\n' {
				at++
			}
			return at
		}
		if feed >= 0 {
			return at + feed + 1
		}
	}
	return len(text)
}
