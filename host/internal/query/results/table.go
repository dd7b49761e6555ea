package results

import (
	"bytes"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const (
	// A table holds back this much to size its columns, and then streams.
	sampleRows  = 1000
	sampleBytes = 1 << 20
	// maxWidth keeps one long cell from spreading every row. The cell is still written whole.
	maxWidth = 80
	gap      = 2
)

var beyondASCII = scan.NewSet(func(c byte) bool { return c < ' ' || c >= 0x7f })

// table lays out rows for a terminal. Workers make them as TSV, in which tabs and
// line ends inside terms are escaped, and add pads them into columns.
type table struct {
	names    []string
	prefixes shortener

	widths    []int
	rows      int
	streaming bool
	held, out []byte
}

func newTable(names []string, prefixes map[string]string) *table {
	return &table{names: names, prefixes: newShortener(prefixes), widths: make([]int, max(1, len(names)))}
}

func (t *table) appendRow(dst []byte, keys [][]byte) []byte {
	for i, key := range keys {
		if i > 0 {
			dst = append(dst, '\t')
		}
		if len(key) > 0 {
			start := len(dst)
			dst = escapeInvisible(t.appendCell(dst, key), start)
		}
	}
	return append(dst, '\n')
}

func (t *table) appendCell(dst, key []byte) []byte {
	switch kind := term.KindOf(key); {
	case kind == term.IRI:
		return t.prefixes.appendIRI(dst, term.Lexical(key))
	case kind == term.Blank, kind == term.String, kind == term.Lang:
		return serialize.AppendTerm(dst, key)
	case kind == term.Triple:
		dst = append(dst, "<<( "...)
		for _, part := range term.Parts(key) {
			dst = append(t.appendCell(dst, part), ' ')
		}
		return append(dst, ")>>"...)
	case isBare(key):
		return append(dst, term.Lexical(key)...)
	}
	return appendDatatype(append(serialize.AppendQuoted(dst, term.Lexical(key)), "^^"...), key, t.prefixes.appendIRI)
}

// escapeInvisible rewrites b from start on, so that it holds nothing that a
// terminal would act on, or that would reorder or hide text. The two joiners
// stay, since scripts and emoji need them.
func escapeInvisible(b []byte, start int) []byte {
	start += beyondASCII.Index(b[start:])
	end := len(b)
	for i := start; i < end; {
		r, size := utf8.DecodeRune(b[i:end])
		if unicode.IsControl(r) || r != 0x200C && r != 0x200D && unicode.In(r, unicode.Cf, unicode.Zl, unicode.Zp) {
			b = serialize.AppendCodePoint(b, r)
		} else {
			b = utf8.AppendRune(b, r)
		}
		i += size
	}
	return append(b[:start], b[end:]...)
}

// add takes rows, and returns the text that is ready, valid until the next call.
func (t *table) add(rows []byte) []byte {
	t.rows += bytes.Count(rows, []byte{'\n'})
	if t.streaming {
		t.measure(rows)
		t.out = t.appendPadded(t.out[:0], rows)
		return t.out
	}
	if t.held = append(t.held, rows...); t.rows < sampleRows && len(t.held) < sampleBytes {
		return nil
	}
	return t.start()
}

// heading returns the names as a row.
func (t *table) heading() (heading []byte) {
	for i, name := range t.names {
		if i > 0 {
			heading = append(heading, '\t')
		}
		heading = escapeInvisible(append(append(heading, '?'), name...), len(heading))
	}
	return append(heading, '\n')
}

// start returns the heading and the rows held back.
func (t *table) start() []byte {
	var rule []byte
	heading := t.heading()
	t.measure(heading)
	t.measure(t.held)
	for _, width := range t.widths {
		rule = append(append(rule, bytes.Repeat([]byte{'-'}, width)...), '\t')
	}
	rule[len(rule)-1] = '\n'
	t.out = t.appendPadded(t.appendPadded(t.appendPadded(nil, heading), rule), t.held)
	t.streaming, t.held = true, nil
	return t.out
}

// finish returns the rest of the table. The count at its end shows that it is whole.
func (t *table) finish() []byte {
	var b []byte
	if !t.streaming {
		b = t.start()
	}
	b = strconv.AppendInt(append(b, '('), int64(t.rows), 10)
	if t.rows == 1 {
		return append(b, " row)\n"...)
	}
	return append(b, " rows)\n"...)
}

// cut splits off the first cell of rows, given its column.
func (t *table) cut(rows []byte, column int) (cell, rest []byte) {
	separator := byte('\t')
	if column == len(t.widths)-1 {
		separator = '\n'
	}
	end := bytes.IndexByte(rows, separator)
	return rows[:end], rows[end+1:]
}

// measure widens the columns to fit rows. They never narrow.
func (t *table) measure(rows []byte) {
	for len(rows) > 0 {
		for column := range t.widths {
			var cell []byte
			// No character is wider than it has bytes.
			if cell, rows = t.cut(rows, column); len(cell) > t.widths[column] && t.widths[column] < maxWidth {
				t.widths[column] = max(t.widths[column], min(displayWidth(cell), maxWidth))
			}
		}
	}
}

func (t *table) appendPadded(dst, rows []byte) []byte {
	for len(rows) > 0 {
		// owed is the padding so far, written only when text follows it. After a
		// cell that overflows, later cells take up the slack.
		owed := 0
		for column, width := range t.widths {
			var cell []byte
			if cell, rows = t.cut(rows, column); len(cell) > 0 {
				if column > 0 {
					padding := max(owed, gap)
					owed -= padding
					for range padding {
						dst = append(dst, ' ')
					}
				}
				dst = append(dst, cell...)
			}
			if column < len(t.widths)-1 {
				owed += width + gap - displayWidth(cell)
			}
		}
		dst = append(dst, '\n')
	}
	return dst
}

func displayWidth(cell []byte) int {
	if beyondASCII.Index(cell) == len(cell) {
		return len(cell)
	}
	return runewidth.StringWidth(string(cell))
}
