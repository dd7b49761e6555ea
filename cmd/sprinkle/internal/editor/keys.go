package editor

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// A key is what the terminal sends for it, in one spelling where terminals differ.
const (
	escape    = "\x1b"
	enter     = "\r"
	tab       = "\t"
	backspace = "\x7f"

	csi        = escape + "["
	up         = csi + "A"
	down       = csi + "B"
	right      = csi + "C"
	left       = csi + "D"
	end        = csi + "F"
	home       = csi + "H"
	backTab    = csi + "Z"
	del        = csi + "3~"
	wordRight  = csi + "1;5C"
	wordLeft   = csi + "1;5D"
	pasteStart = csi + "200~"
	pasteEnd   = csi + "201~"
)

func ctrl(letter rune) string { return string(letter - '@') }
func alt(key string) string   { return escape + key }

func isText(key string) bool {
	r, _ := utf8.DecodeRuneInString(key)
	return key != "" && !unicode.IsControl(r)
}

// readKey returns "" for what is no key.
func (e *Editor) readKey() (string, error) {
	r, _, err := e.Keys.ReadRune()
	afterCR := e.afterCR
	e.afterCR = r == '\r'
	switch {
	case err != nil || r == '\n' && afterCR:
		return "", err
	case r == '\n': // typed ahead while a query ran
		return enter, nil
	case string(r) != escape || e.Keys.Buffered() == 0 && (e.search != nil || len(e.menu.choices) > 0):
		// Escape on its own closes a list. Otherwise it waits for more, since a sequence may come in parts.
		return string(r), nil
	}
	if r, _, err = e.Keys.ReadRune(); r != '[' && r != 'O' {
		return alt(string(r)), err
	}
	key := csi
	for r = 0; err == nil && r < '@'; key += string(r) {
		r, _, err = e.Keys.ReadRune()
	}
	if usual, ok := map[string]string{"1~": home, "7~": home, "4~": end, "8~": end, "1;3C": wordRight, "1;3D": wordLeft}[key[len(csi):]]; ok {
		key = usual
	}
	return key, err
}

// paste inserts text as it is, so that its tabs complete nothing and its line ends run nothing.
func (e *Editor) paste() error {
	var text strings.Builder
	for !strings.HasSuffix(text.String(), pasteEnd) {
		part, err := e.Keys.ReadString('~')
		if text.WriteString(part); err != nil {
			return err
		}
	}
	e.replace(e.cursor, e.cursor, strings.NewReplacer(pasteEnd, "", "\r\n", "\n", "\r", "\n").Replace(text.String()))
	return nil
}
