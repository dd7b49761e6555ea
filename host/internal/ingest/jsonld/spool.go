package jsonld

import (
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
)

// spool keeps the text of long arrays until the object around them has been read. A context
// or a graph's name may come after the array that it applies to, so the elements have to wait.
type spool struct {
	// recent is the text after the part that is in file.
	recent []byte
	file   *os.File
	filed  int64
}

// spoolMemory is how much text a spool holds before it writes to a temporary file.
const spoolMemory = 4 << 20

func (s *spool) size() int64 { return s.filed + int64(len(s.recent)) }

func (s *spool) add(text []byte) (err error) {
	if s.recent = append(s.recent, text...); len(s.recent) < spoolMemory {
		return nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "sprinkle-json-*"); err == nil {
			_ = os.Remove(s.file.Name()) // where an open file can be, so that a kill leaves nothing
		}
	}
	if err == nil {
		_, err = s.file.WriteAt(s.recent, s.filed)
	}
	if err != nil {
		return fmt.Errorf("a long JSON array waits in the temporary folder (TMPDIR): %w", err)
	}
	s.filed, s.recent = s.size(), s.recent[:0]
	return nil
}

// read fills buf from an offset.
func (s *spool) read(buf []byte, at int64) error {
	if n := min(int64(len(buf)), s.filed-at); n > 0 {
		if _, err := io.ReadFull(io.NewSectionReader(s.file, at, n), buf[:n]); err != nil {
			return err
		}
		buf, at = buf[n:], at+n
	}
	if len(buf) > 0 {
		copy(buf, s.recent[at-s.filed:])
	}
	return nil
}

func (s *spool) reset() { s.filed, s.recent = 0, s.recent[:0] }

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

// spooled is where in a spool the end of an array lies, with its closing bracket.
type spooled struct {
	from, to int64
	place
	depth int
}

// skipArray passes the rest of an array, looking only at its brackets and strings.
func (s *scanner) skipArray(depth int) *spooled {
	rest := &spooled{from: s.offset + int64(s.pos), place: s.here(), depth: depth}
	if s.spooling {
		rest.from = s.spool.size()
	}
	rest.to = rest.from
	open, quoted, escaped := 1, false, false
	for open > 0 {
		if s.pos == len(s.buf) && !s.more() {
			s.expected(`"]"`)
			break
		}
		start := s.pos
		for ; s.pos < len(s.buf) && open > 0; s.pos++ {
			switch c := s.buf[s.pos]; {
			case c&0xc0 == 0x80:
				s.origin++
			case c == '\n' || c == '\r':
				s.lineEnd()
				quoted, escaped = false, false // a fault, which reading the elements will name
			case quoted:
				quoted, escaped = escaped || c != '"', !escaped && c == '\\'
			case c == '"':
				quoted = true
			case c|0x20 == '{':
				open++
			case c|0x20 == '}':
				open--
			}
		}
		if rest.to += int64(s.pos - start); s.spooling {
			if err := s.spool.add(s.buf[start:s.pos]); err != nil {
				s.abort(err)
			}
		}
	}
	return rest
}

// elements yields those of an array, or else the value itself.
func (p *parser) elements(v *value) iter.Seq[*value] {
	return func(yield func(*value) bool) {
		if v.kind != isArray {
			yield(v)
			return
		}
		for _, item := range v.items {
			if !yield(item) {
				return
			}
		}
		if v.rest != nil {
			p.spooledElements(v.rest)(yield)
		}
	}
}

func (p *parser) spooledElements(rest *spooled) iter.Seq[*value] {
	at := rest.from
	s := &scanner{offset: at, origin: at - rest.column + 1, line: rest.line, limit: p.Doc.MaxTerm, spool: &p.spool}
	s.fill = func(buf []byte, n int) ([]byte, error) {
		n = int(min(int64(n-len(buf)), rest.to-at))
		buf = slices.Grow(buf, n)[:len(buf)+n]
		at += int64(n)
		return buf, p.spool.read(buf[len(buf)-n:], at-int64(n))
	}
	return p.remaining(s, rest.depth)
}

// remaining yields the elements, of which there is at least one, of the array that s is in.
func (p *parser) remaining(s *scanner, depth int) iter.Seq[*value] {
	return func(yield func(*value) bool) {
		for more := true; more; more = s.separator(']') {
			if v := p.read(s, depth); v == nil || !yield(v) {
				return
			}
		}
		p.Abort(s.err)
	}
}
