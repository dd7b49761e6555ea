// Package editor reads a statement from a terminal. The usual line editors can't move between a statement's
// lines, or recall them as one, which is most of what editing a query takes.
package editor

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
)

// ErrInterrupted says that Ctrl-C dropped what had been typed.
var ErrInterrupted = errors.New("interrupted")

// An Editor works on a terminal in raw mode that knows ANSI's sequences.
type Editor struct {
	Keys *bufio.Reader
	Draw func(text string)
	Size func() (columns, lines int)
	// Prompt stands before the first line, and Continuation, which is as wide, before the others.
	Prompt, Continuation string
	History              *History
	// Ended reports whether Enter hands text over, rather than starting a line.
	Ended func(text string) bool
	// Complete returns what could replace text[from:cursor], and whether it has left some out.
	Complete func(text string, cursor int) (from int, choices []string, more bool)
	// Colours, if set, returns the ANSI colour of each byte.
	Colours func(text string) []uint8

	text   string
	cursor int
	// drafts are the history as it has been edited since Read began, and then the new text. at is the one in hand.
	drafts []string
	at     int
	killed string
	menu   menu
	search *search
	// row is the cursor's, counted from the first that is drawn, and top is the first of the text's rows that is.
	row, top int
	afterCR  bool
}

// Read returns a statement, or io.EOF for Ctrl-D.
func (e *Editor) Read() (string, error) {
	e.Draw(pasteOn)
	defer e.Draw(pasteOff)
	e.drafts = append(e.History.Entries(), "")
	e.text, e.cursor, e.at, e.row, e.top, e.menu, e.search = "", 0, len(e.drafts)-1, 0, 0, menu{}, nil
	for e.draw(false); ; {
		key, err := e.readKey()
		if key != tab && key != backTab {
			e.menu = menu{}
		}
		switch {
		case err != nil:
		case e.search != nil && e.searchKey(key):
		case key == ctrl('C'):
			err = ErrInterrupted
		case key == ctrl('D') && e.text == "":
			err = io.EOF
		case key == enter && e.Ended(e.text):
			e.draw(true)
			return e.text, nil
		case key == pasteStart:
			err = e.paste()
		default:
			e.edit(key)
		}
		if err != nil {
			e.draw(true)
			return "", err
		}
		if e.Keys.Buffered() == 0 {
			e.draw(false)
		}
	}
}

func (e *Editor) edit(key string) {
	switch key {
	case enter, alt(enter):
		e.replace(e.cursor, e.cursor, "\n")
	case tab, backTab:
		e.complete(key == backTab)
	case left, ctrl('B'):
		e.cursor = e.before()
	case right, ctrl('F'):
		e.cursor = e.after()
	case wordLeft, alt("b"):
		e.cursor = e.wordStart(isWord)
	case wordRight, alt("f"):
		e.cursor = e.wordEnd()
	case home, ctrl('A'):
		e.cursor = e.lineStart(e.cursor)
	case end, ctrl('E'):
		e.cursor = e.lineEnd(e.cursor)
	case up:
		e.moveLine(-1)
	case down:
		e.moveLine(1)
	case ctrl('P'):
		e.recall(e.at - 1)
	case ctrl('N'):
		e.recall(e.at + 1)
	case ctrl('R'):
		e.search = &search{}
	case backspace, ctrl('H'):
		e.replace(e.before(), e.cursor, "")
	case del, ctrl('D'):
		e.replace(e.cursor, e.after(), "")
	case ctrl('K'):
		e.kill(e.cursor, max(e.lineEnd(e.cursor), e.after()))
	case ctrl('U'):
		e.kill(e.lineStart(e.cursor), e.cursor)
	case ctrl('W'):
		e.kill(e.wordStart(func(r rune) bool { return !unicode.IsSpace(r) }), e.cursor)
	case alt(backspace):
		e.kill(e.wordStart(isWord), e.cursor)
	case alt("d"):
		e.kill(e.cursor, e.wordEnd())
	case ctrl('Y'):
		e.replace(e.cursor, e.cursor, e.killed)
	case ctrl('L'):
		e.Draw(clearScreen)
		e.row = 0
	default:
		if isText(key) {
			e.replace(e.cursor, e.cursor, key)
		}
	}
}

func (e *Editor) replace(from, to int, text string) {
	e.text, e.cursor = e.text[:from]+text+e.text[to:], from+len(text)
}

func (e *Editor) kill(from, to int) {
	e.killed = e.text[from:to]
	e.replace(from, to, "")
}

// before returns the start of the character before the cursor, marks and all.
func (e *Editor) before() int {
	start, last := e.lineStart(e.cursor), max(0, e.cursor-1)
	for characters := graphemes.FromString(e.text[start:e.cursor]); characters.Next(); {
		last = start + characters.Start()
	}
	return last
}

func (e *Editor) after() int { return e.cursor + len(graphemes.FromString(e.text[e.cursor:]).First()) }

func isWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) }

func (e *Editor) wordStart(in func(rune) bool) int {
	return len(strings.TrimRightFunc(strings.TrimRightFunc(e.text[:e.cursor], func(r rune) bool { return !in(r) }), in))
}

func (e *Editor) wordEnd() int {
	return len(e.text) - len(strings.TrimLeftFunc(strings.TrimLeftFunc(e.text[e.cursor:], func(r rune) bool { return !isWord(r) }), isWord))
}

func (e *Editor) lineStart(at int) int { return strings.LastIndexByte(e.text[:at], '\n') + 1 }

func (e *Editor) lineEnd(at int) int { return at + strings.IndexByte(e.text[at:]+"\n", '\n') }

// moveLine goes a line up or down, and past the text's edge into the history.
func (e *Editor) moveLine(step int) {
	start := e.lineStart(e.cursor)
	column, other := utf8.RuneCountInString(e.text[start:e.cursor]), start-1
	if step > 0 {
		other = e.lineEnd(e.cursor) + 1
	}
	if other < 0 || other > len(e.text) {
		e.recall(e.at + step)
		return
	}
	for e.cursor = e.lineStart(other); column > 0 && e.cursor < e.lineEnd(other); column-- {
		e.cursor = e.after()
	}
}

func (e *Editor) recall(at int) {
	if at >= 0 && at < len(e.drafts) {
		e.drafts[e.at] = e.text
		e.at, e.text, e.cursor = at, e.drafts[at], len(e.drafts[at])
	}
}

// A search looks back through the history as its text is typed.
type search struct {
	text   string
	failed bool
}

// searchKey reports whether the search took a key. Any other ends it, and keeps what was found.
func (e *Editor) searchKey(key string) bool {
	s, from := e.search, e.at
	switch {
	case key == ctrl('R'):
		from--
	case key == backspace || key == ctrl('H'):
		_, size := utf8.DecodeLastRuneInString(s.text)
		s.text, from = s.text[:len(s.text)-size], len(e.drafts)-1
	case isText(key):
		s.text += key
	default:
		e.search = nil
		return false
	}
	for from >= 0 && !strings.Contains(strings.ToLower(e.drafts[from]), strings.ToLower(s.text)) {
		from--
	}
	s.failed = from < 0
	e.recall(from)
	return true
}

// ReadPlain is Read for a terminal that is not in raw mode, and edits each line itself.
func (e *Editor) ReadPlain() (text string, _ error) {
	for e.Draw(e.Prompt); ; e.Draw(e.Continuation) {
		line, err := e.Keys.ReadString('\n')
		if text += line; err != nil || e.Ended(text) {
			return text, err
		}
	}
}
