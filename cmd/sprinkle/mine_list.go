package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// maxListLine is far above any IRI.
const maxListLine = 1 << 20

// readList reads a file with an IRI on each line.
func (a *app) readList(ctx context.Context, path string) ([]rdf.Term, error) {
	if path == "-" {
		stdin, err := a.TakeStdin(ctx)
		if err != nil {
			return nil, err
		}
		return a.parseList(stdin, "stdin")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	list, err := a.parseList(f, path)
	return list, cli.ThenClose(err, f)
}

// parseList reads an IRI on each line, or a table with one column of them.
func (a *app) parseList(r io.Reader, name string) (list []rdf.Term, _ error) {
	lines, err := readLines(r, name)
	if err != nil {
		return nil, err
	}
	// The part before the colon is a scheme or a prefix.
	isIRI := regexp.MustCompile(`^[\pL\pN_+.-]*:[^\x00-\x20<>"]*$`).MatchString
	if lines, err = iriColumn(lines, name); err != nil {
		return nil, err
	}
	var headings []string
	for i, line := range lines {
		switch text := listEntry(line); {
		case text == "" || text[0] == '#':
		case !utf8.ValidString(text):
			return nil, fmt.Errorf("%s:%d: the text is not UTF-8 or UTF-16; save it as UTF-8", name, i+1)
		case strings.HasPrefix(text, "_:"):
			return nil, fmt.Errorf("%s:%d: a blank node has no name outside its file; list IRIs, or use --class", name, i+1)
		case isIRI(text):
			list = append(list, rdf.IRI(text))
		case len(list) == 0 && len(headings) < mostHeadings && !hasIRI().MatchString(text):
			headings = append(headings, fmt.Sprintf("%s:%d: took %.80q as a heading", name, i+1, text))
		default:
			return nil, fmt.Errorf("%s:%d: expected one IRI on the line, but found %.80q", name, i+1, text)
		}
	}
	if len(list) == 0 {
		return nil, fmt.Errorf("%s lists no IRIs; put one on each line", name)
	}
	for _, heading := range headings {
		a.Warn(heading)
	}
	return list, nil
}

// mostHeadings allows for a title or two, and the names of the columns.
const mostHeadings = 4

// hasIRI matches a text with a word that has a scheme or a prefix, and not a time of day.
var hasIRI = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^|[\s<"])(\pL[\pL\pN_+.-]*|_)?:[^\s]`) })

func readLines(r io.Reader, name string) (lines []string, _ error) {
	in := bufio.NewScanner(asUTF8(r))
	in.Buffer(nil, maxListLine)
	for in.Split(splitLines); in.Scan(); {
		lines = append(lines, in.Text())
	}
	if err := in.Err(); errors.Is(err, bufio.ErrTooLong) {
		return nil, fmt.Errorf("%s:%d: the line is longer than %s, which is the limit", name, len(lines)+1, cli.FormatBytes(maxListLine))
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, cli.WithoutPath(err))
	}
	return lines, nil
}

// asUTF8 goes by a byte order mark, or by the NUL that UTF-16 puts beside an ASCII character.
func asUTF8(r io.Reader) io.Reader {
	b := bufio.NewReader(r)
	start, _ := b.Peek(2) // a failure comes back with the next read
	unmarked := encoding.Nop
	switch bytes.IndexByte(start, 0) {
	case 0:
		unmarked = utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	case 1:
		unmarked = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	}
	return transform.NewReader(b, utf.BOMOverride(unmarked.NewDecoder()))
}

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// listEntry strips what editors and spreadsheets put around a value. Joined files have marks in the middle.
func listEntry(line string) string {
	line = strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' })
	if strings.Trim(line, ",;\t\" ") == "" {
		return ""
	}
	// A bare IRI may end in a comma, so only a wrapped one loses it.
	if trimmed := strings.TrimRight(line, ",;. \t"); strings.HasSuffix(trimmed, ">") || strings.HasSuffix(trimmed, `"`) {
		line = trimmed
	}
	return unwrap(unwrap(line, `"`, `"`), "<", ">")
}

func unwrap(text, open, end string) string {
	if len(text) >= 2 && strings.HasPrefix(text, open) && strings.HasSuffix(text, end) {
		return strings.TrimSpace(text[1 : len(text)-1])
	}
	return text
}
