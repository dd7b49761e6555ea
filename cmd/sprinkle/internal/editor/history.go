package editor

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
)

// historySize is how many entries are kept.
const historySize = 1000

// History is the statements of this session and earlier ones. Its file has a quoted one on each line, and is appended
// to, so that sessions side by side lose none. The zero value keeps no file.
type History struct {
	path    string
	entries []string
}

// OpenHistory reads a file, which need not exist. After an error, the history works without it.
func OpenHistory(path string) (*History, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return &History{}, err
	}
	h, lines := &History{path: path}, slices.Collect(strings.Lines(string(text)))
	recent := lines[max(0, len(lines)-historySize):]
	for _, line := range recent {
		entry, err := strconv.Unquote(strings.TrimSpace(line))
		if err == nil {
			h.entries = append(h.entries, entry)
		}
	}
	// A file that is mostly something else is not ours to shorten.
	if len(lines) > 2*historySize && len(h.entries) > historySize/2 {
		return h, os.WriteFile(path, []byte(strings.Join(recent, "")), 0o600)
	}
	return h, nil
}

// Entries returns a copy, oldest first.
func (h *History) Entries() []string { return slices.Clone(h.entries) }

// Add remembers an entry, unless it is blank or a repeat. After an error the file is given up.
func (h *History) Add(entry string) error {
	if entry = strings.TrimSpace(entry); entry == "" || len(h.entries) > 0 && h.entries[len(h.entries)-1] == entry {
		return nil
	}
	if h.entries = append(h.entries, entry); h.path == "" {
		return nil
	}
	f, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		_, err = f.WriteString(strconv.Quote(entry) + "\n")
		err = cmp.Or(err, f.Close())
	}
	if err != nil {
		h.path = ""
	}
	return err
}
