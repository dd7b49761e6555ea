package editor

import (
	"strings"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

const menuRows = 8

// A menu is the completions on show under the text.
type menu struct {
	from    int
	choices []string
	more    bool
	// chosen is the one that is in the text, or -1.
	chosen int
}

// complete takes the text as far as all choices agree and lists them, and after that steps through them.
func (e *Editor) complete(back bool) {
	m := &e.menu
	if n := len(m.choices); n > 0 {
		if back {
			m.chosen = max(m.chosen, 0) + n - 2
		}
		m.chosen = (m.chosen + 1) % n
		e.replace(m.from, e.cursor, m.choices[m.chosen])
		return
	}
	if strings.TrimSpace(e.text[e.lineStart(e.cursor):e.cursor]) == "" {
		e.replace(e.cursor, e.cursor, "  ")
		return
	}
	from, choices, more := e.Complete(e.text, e.cursor)
	if len(choices) == 0 {
		return
	}
	common := choices[0]
	for _, choice := range choices {
		for !strings.HasPrefix(choice, common) {
			_, size := utf8.DecodeLastRuneInString(common)
			common = common[:len(common)-size]
		}
	}
	if !more && (len(choices) == 1 || strings.HasPrefix(strings.ToLower(common), strings.ToLower(e.text[from:e.cursor]))) {
		e.replace(from, e.cursor, common)
	}
	if len(choices) > 1 || more {
		*m = menu{from: from, choices: choices, more: more, chosen: -1}
	}
}

// rows returns the page of choices that has the chosen one.
func (m *menu) rows(width, height int) (rows []string) {
	if len(m.choices) == 0 || height < 2 {
		return nil
	}
	widest := 0
	for _, choice := range m.choices {
		widest = min(width, max(widest, runewidth.StringWidth(visible(choice))+2))
	}
	across := width / widest
	page := across * (height - 1)
	first := max(m.chosen, 0) / page * page
	for i := first; i < min(first+page, len(m.choices)); i++ {
		if (i-first)%across == 0 {
			rows = append(rows, "")
		}
		cell := runewidth.Truncate(visible(m.choices[i]), widest, "")
		padding := strings.Repeat(" ", widest-runewidth.StringWidth(cell))
		if i == m.chosen {
			cell = inverse + cell + plain
		}
		rows[len(rows)-1] += cell + padding
	}
	if m.more || first+page < len(m.choices) {
		rows = append(rows, runewidth.Truncate("(and more)", width, ""))
	}
	return rows
}
