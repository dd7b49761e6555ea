package syntax

import "bytes"

// A line ends with LF, CR LF or a lone CR.

// LineStart returns the start of the line that holds b[at].
func LineStart(b []byte, at int) int {
	lf := bytes.LastIndexByte(b[:at], '\n') + 1
	return lf + bytes.LastIndexByte(b[lf:at], '\r') + 1
}

// LineEnd returns the position of the first CR or LF from i on, or len(b).
func LineEnd(b []byte, i int) int { return i + LineEnds.Index(b[i:]) }

// CountLines counts the line ends in b.
func CountLines(b []byte) int64 {
	n := bytes.Count(b, []byte{'\n'})
	if bytes.IndexByte(b, '\r') >= 0 {
		n += bytes.Count(b, []byte{'\r'}) - bytes.Count(b, []byte("\r\n"))
	}
	return int64(n)
}

// LastLineEnd returns the end of the last whole line. It passes over a final CR, which an LF may follow.
func LastLineEnd(text []byte) int {
	return LineStart(text, len(bytes.TrimSuffix(text, []byte{'\r'})))
}
