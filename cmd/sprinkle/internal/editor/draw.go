package editor

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	"github.com/mattn/go-runewidth"
)

const (
	pasteOn     = csi + "?2004h"
	pasteOff    = csi + "?2004l"
	clearScreen = csi + "H" + csi + "2J"
	clearBelow  = csi + "J"
	plain       = csi + "0m"
	inverse     = csi + "7m"
)

// visible spells out what a terminal would obey, or would not show.
func visible(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }) {
		quoted := strconv.Quote(text)
		return quoted[1 : len(quoted)-1]
	}
	return text
}

// layOut breaks the text into rows of at most width cells, and finds the cursor among them.
func (e *Editor) layOut(width int) (rows []string, row, column int) {
	colours := make([]uint8, len(e.text))
	if e.Colours != nil {
		colours = e.Colours(e.text)
	}
	var line strings.Builder
	var colour uint8
	used := 0
	start := func(prompt string) {
		line.Reset()
		line.WriteString(prompt)
		used, colour = len(prompt), 0
	}
	start(e.Prompt)
	for characters := graphemes.FromString(e.text + "\n"); characters.Next(); {
		at, shown := characters.Start(), visible(strings.ReplaceAll(strings.TrimSuffix(characters.Value(), "\n"), "\t", "  "))
		cells := runewidth.StringWidth(shown)
		if used+cells > width {
			rows = append(rows, line.String()+plain)
			start(strings.Repeat(" ", len(e.Prompt)))
		}
		if at <= e.cursor {
			row, column = len(rows), used
		}
		if strings.HasSuffix(characters.Value(), "\n") {
			rows = append(rows, line.String()+plain)
			start(e.Continuation)
			continue
		}
		if colours[at] != colour {
			colour = colours[at]
			fmt.Fprintf(&line, csi+"%dm", colour)
		}
		line.WriteString(shown)
		used += cells
	}
	return rows, row, column
}

// draw replaces what it drew before. It wraps rows itself, short of the last column, where terminals differ, and shows
// only those that fit, since the cursor cannot go above the screen. The last drawing is whole, and stays.
func (e *Editor) draw(last bool) {
	columns, lines := e.Size()
	rows, row, column := e.layOut(columns - 1)
	var b strings.Builder
	b.WriteString(move(e.row, 'A') + "\r" + clearBelow)
	if last {
		e.Draw(b.String() + strings.Join(rows, "\r\n") + "\r\n")
		return
	}
	below := e.menu.rows(columns-1, min(menuRows, lines/2))
	if s := e.search; s != nil {
		below = []string{runewidth.Truncate(map[bool]string{false: "search: ", true: "not found: "}[s.failed]+visible(s.text), columns-1, "")}
	}
	room := min(len(rows), max(1, lines-len(below)))
	e.top = min(max(e.top, row-room+1), row, len(rows)-room)
	rows, e.row = append(rows[e.top:e.top+room], below...), row-e.top
	e.Draw(b.String() + strings.Join(rows, "\r\n") + move(len(rows)-1-e.row, 'A') + "\r" + move(column, 'C'))
}

func move(n int, direction rune) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(csi+"%d%c", n, direction)
}
