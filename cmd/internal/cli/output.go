package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// An Output is standard output or standard error. It remembers its first failure,
// which ends the run with an error even if the writer of the text ignored it.
type Output struct {
	Terminal bool
	// File says that it goes to a regular file.
	File bool
	// Escape spells out the characters that a terminal would obey rather than show.
	Escape bool

	mu   sync.Mutex
	w    io.Writer
	err  error
	held []byte // the end of a write that the next one may complete
	// status says that the cursor is on a line that the next write must erase.
	status bool
}

func newOutput(w io.Writer) *Output {
	o := &Output{w: w}
	if f, ok := w.(*os.File); ok {
		info, err := f.Stat()
		o.Terminal, o.File = term.IsTerminal(int(f.Fd())), err == nil && info.Mode().IsRegular()
		o.Escape = o.Terminal
	}
	return o
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	text := p
	if o.Escape {
		text, o.held = escapeControls(append(o.held, p...), true)
	}
	o.eraseStatus()
	if o.send(text); o.err != nil {
		return 0, o.err
	}
	return len(p), nil
}

func (o *Output) send(text []byte) {
	if o.err == nil && len(text) > 0 {
		_, o.err = o.w.Write(text)
	}
}

func (o *Output) Printf(format string, args ...any) {
	_, _ = fmt.Fprintf(o, format, args...) // kept in o.err
}

func (o *Output) Flush() {
	o.mu.Lock()
	defer o.mu.Unlock()
	text, _ := escapeControls(o.held, false)
	o.held = nil
	o.send(text)
}

// SetStatus shows a line of ASCII until the next write or status. Only terminals show it.
func (o *Output) SetStatus(line string) {
	if !o.Terminal {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if line == "" {
		o.eraseStatus()
		return
	}
	width := o.width()
	o.send(fmt.Appendf(nil, "\r%-*.*s", width, width, line))
	o.status = true
}

// eraseStatus uses spaces, which work on consoles that know no escape sequences.
func (o *Output) eraseStatus() {
	if o.status {
		o.send(fmt.Appendf(nil, "\r%*s\r", o.width()+len("^C"), ""))
		o.status = false
	}
}

// width is the longest line that does not wrap, even with an echoed ^C after it.
func (o *Output) width() int {
	columns, _ := o.Size()
	return columns - 3
}

// Size returns that of the terminal, or a usual one.
func (o *Output) Size() (columns, lines int) {
	if f, ok := o.w.(*os.File); ok {
		if columns, lines, err := term.GetSize(int(f.Fd())); err == nil && columns > 3 && lines > 0 {
			return columns, lines
		}
	}
	return 80, 24
}

// Draw writes text that moves the cursor or has colours, and so is not escaped.
func (o *Output) Draw(text string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.send([]byte(text))
}

// Err returns the first failure to write.
func (o *Output) Err() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.err
}

// escapeControls spells out control characters, direction overrides and invalid
// UTF-8, and keeps tabs and line ends. If more text follows, an ending that
// cannot be judged without it is returned as rest.
func escapeControls(text []byte, more bool) (escaped, rest []byte) {
	escaped = make([]byte, 0, len(text))
	for len(text) > 0 {
		if more && (!utf8.FullRune(text) || string(text) == "\r") {
			return escaped, text
		}
		r, size := utf8.DecodeRune(text)
		switch {
		case r == '\n' || r == '\t' || r == '\r' && len(text) > 1 && text[1] == '\n':
			escaped = append(escaped, text[0])
		case r == utf8.RuneError && size == 1:
			escaped = fmt.Appendf(escaped, `\x%02X`, text[0])
		case unicode.IsControl(r) || r >= 0x202A && r <= 0x202E || r >= 0x2066 && r <= 0x2069:
			escaped = fmt.Appendf(escaped, `\u%04X`, r)
		default:
			escaped = append(escaped, text[:size]...)
		}
		text = text[size:]
	}
	return escaped, nil
}
