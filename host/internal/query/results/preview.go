package results

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
)

const (
	ellipsis = "…"
	// leastWidth is how narrow a column may be made. Columns that still don't fit are left out.
	leastWidth = 12
)

// Preview is a table for one screen: the first and last rows of a result, cut to a width.
type Preview struct {
	table      *table
	most       int
	head, tail []string
	// cutRows says that rows between head and tail were dropped.
	cutRows bool
}

// NewPreview returns a preview of at most rows rows. Names and prefixes are as for NewWriter.
func NewPreview(names []string, prefixes map[string]string, rows int) *Preview {
	return &Preview{table: newTable(names, prefixes), most: rows}
}

// AppendRow is like Writer.AppendRow, for Add.
func (p *Preview) AppendRow(dst []byte, keys [][]byte) ([]byte, error) {
	return p.table.appendRow(dst, keys), nil
}

// Add takes whole rows that AppendRow made, and does not keep the buffer.
func (p *Preview) Add(rows []byte) {
	for len(rows) > 0 && len(p.head) < p.most-p.most/2 {
		var row []byte
		row, rows, _ = bytes.Cut(rows, []byte{'\n'})
		p.head = append(p.head, string(row))
	}
	older := len(p.tail)
	for len(rows) > 0 && len(p.tail)-older < p.most/2 {
		start := bytes.LastIndexByte(rows[:len(rows)-1], '\n') + 1
		p.tail, rows = append(p.tail, string(rows[start:len(rows)-1])), rows[:start]
	}
	slices.Reverse(p.tail[older:])
	extra := max(0, len(p.tail)-p.most/2)
	p.tail, p.cutRows = p.tail[extra:], p.cutRows || extra > 0 || len(rows) > 0
}

// Draw returns the table, in lines of at most width cells, and the number of columns that it has room for.
func (p *Preview) Draw(width int) (text string, columns int) {
	lines := [][]string{strings.Split(strings.TrimSuffix(string(p.table.heading()), "\n"), "\t")}
	for _, row := range slices.Concat(p.head, p.tail) {
		lines = append(lines, strings.Split(row, "\t"))
	}
	widths := make([]int, len(lines[0]))
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	widths = narrow(widths, width)

	rule, dots := make([]string, len(widths)), make([]string, len(widths))
	for i, w := range widths {
		rule[i], dots[i] = strings.Repeat("-", w), ellipsis
	}
	if p.cutRows {
		lines = slices.Insert(lines, 1+len(p.head), dots)
	}
	var b strings.Builder
	for _, cells := range slices.Insert(lines, 1, rule) {
		var line string
		for i, w := range widths {
			line += runewidth.FillRight(clip(cells[i], w), w+gap)
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String(), min(len(widths), len(p.table.names))
}

// narrow returns the widths of as many columns as fit in room, and takes what it must from the widest.
func narrow(widths []int, room int) []int {
	need := -gap
	for i, w := range widths {
		if need += gap + min(w, leastWidth); need > room && i > 0 {
			widths = widths[:i]
			break
		}
	}
	over := gap*(len(widths)-1) - room
	for i := range widths {
		widths[i] = min(widths[i], room)
		over += widths[i]
	}
	for ; over > 0; over-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	return widths
}

// clip cuts a literal at its end, and a name in the middle, since names differ most at their ends.
func clip(cell string, width int) string {
	whole, room := runewidth.StringWidth(cell), width-runewidth.StringWidth(ellipsis)
	switch {
	case whole <= width:
		return cell
	case room < 0:
		return ""
	case cell[0] != '<' && !strings.Contains(cell, ":") || cell[0] == '"':
		return runewidth.Truncate(cell, width, ellipsis)
	}
	start := runewidth.Truncate(cell, room/3, "")
	return start + ellipsis + runewidth.TruncateLeft(cell, whole-(room-runewidth.StringWidth(start)), "")
}
