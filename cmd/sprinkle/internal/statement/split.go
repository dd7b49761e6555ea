package statement

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// maxBytes is the most that the parser takes. Reading stops there, in case a dump is piped in by mistake.
const maxBytes = 32 << 20

// An Input is a statement without its semicolon, or a command for the shell itself.
type Input struct {
	Text    string
	Command bool
	// Line and Column, which count from 1, are where Text starts.
	Line, Column int
}

// Read yields each input as soon as its last line has come. A statement ends at a semicolon outside all brackets, or
// at one before a keyword that can only start another, or at the end. A command is a line between statements or
// declarations that starts with a dot, or is only "help", "quit" or "exit".
func Read(r io.Reader) iter.Seq2[Input, error] {
	return func(yield func(Input, error) bool) {
		var s splitter
		lines := bufio.NewScanner(r)
		lines.Buffer(nil, maxBytes)
		lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
			// What a failure cuts short is not run.
			if n := bytes.IndexByte(data, '\n') + 1; n > 0 {
				return n, data[:n], nil
			} else if atEOF && len(data) > 0 && lines.Err() == nil {
				return len(data), data, nil
			}
			return 0, nil, nil
		})
		for len(s.text) <= maxBytes && lines.Scan() {
			for _, in := range s.add(lines.Text()) {
				if !yield(in, nil) {
					return
				}
			}
		}
		switch err := lines.Err(); {
		case len(s.text) > maxBytes || errors.Is(err, bufio.ErrTooLong):
			yield(Input{}, fmt.Errorf("a statement is over the limit of %d MiB", maxBytes>>20))
		case err != nil:
			yield(Input{}, err)
		case s.begun:
			yield(s.take(len(s.text)), nil)
		}
	}
}

// Ended reports whether text leaves no statement unfinished.
func Ended(text string) bool {
	var s splitter
	for line := range strings.Lines(text) {
		s.add(line)
	}
	return !s.begun
}

// firstKeywords may start a statement, and may not follow a semicolon inside one.
const firstKeywords = updateKeywords + "SELECT ASK CONSTRUCT DESCRIBE PREFIX BASE VERSION EXPLAIN "

type splitter struct {
	lines int
	// begun says that a statement has started, at next's place. text holds it so far.
	begun bool
	next  Input
	text  []byte
	// quote is that of a long string that is open, and open has the brackets that are.
	quote string
	open  []byte
	// semicolon is the place in text of the last token, if that is a semicolon, and otherwise 0.
	semicolon int
}

// add takes a line, and returns the inputs that it ends.
func (s *splitter) add(line string) (inputs []Input) {
	s.lines++
	if command := strings.TrimRight(strings.TrimFunc(line, isBlank), "; "); len(s.open) == 0 && s.quote == "" &&
		(strings.HasPrefix(command, ".") || slices.Contains([]string{"help", "quit", "exit"}, strings.ToLower(command))) {
		if s.begun && HeadOf(string(s.text)).Keyword == "" {
			inputs = append(inputs, s.take(len(s.text)))
		}
		if !s.begun {
			return append(inputs, Input{Text: command, Command: true, Line: s.lines, Column: 1})
		}
	}
	// A string that is open is read as if it began on this line.
	skip, column := len(s.quote), 1
	for t := range tokens(s.quote + line) {
		text := t.text[skip:]
		if skip, s.quote = 0, ""; t.kind == quoted && strings.HasSuffix(t.text, "\n") && (strings.HasPrefix(t.text, `"""`) || strings.HasPrefix(t.text, "'''")) {
			s.quote = t.text[:3]
		}
		if t.kind > comment {
			// A bracket that was never closed would otherwise take in the rest of a script.
			if s.semicolon > 0 && t.kind == word && strings.Contains(firstKeywords, " "+strings.ToUpper(t.text)+" ") {
				inputs, s.open = append(inputs, s.take(s.semicolon)), nil
			}
			s.semicolon = 0
		}
		if !s.begun && t.kind > comment && t.text != ";" {
			s.begun, s.next = true, Input{Line: s.lines, Column: column}
		}
		if column += utf8.RuneCountInString(text); !s.begun {
			continue
		}
		switch s.text = append(s.text, text...); t.text {
		case "{", "(", "[":
			s.open = append(s.open, t.text[0])
		case "}", ")", "]":
			// Any that were left open inside go too, so that a slip gets an error and not a wait.
			if i := bytes.LastIndexByte(s.open, "{(["[strings.Index("})]", t.text)]); i >= 0 {
				s.open = s.open[:i]
			}
		case ";":
			if len(s.open) == 0 {
				inputs = append(inputs, s.take(len(s.text)-1))
			} else {
				s.semicolon = len(s.text) - 1
			}
		}
	}
	return inputs
}

func (s *splitter) take(length int) Input {
	s.next.Text, s.text, s.begun = string(s.text[:length]), s.text[:0], false
	return s.next
}
