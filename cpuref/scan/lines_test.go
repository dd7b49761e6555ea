package scan

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var lineShape = regexp.MustCompile(`^(?:(<[^<> \t\r\n]*>[ \t])(<[^<> \t\r\n]*>[ \t])(?:(<[^<> \t\r\n]*> \.\n)|[^\r\n]*(?:\r\n|\r|\n|$))|[^\r\n]*(?:\r\n|\r|\n|$))`)

func outlines(text string, at, most int) (all []Line) {
	var last []string
	for len(all) < most && at < len(text) {
		m := lineShape.FindStringSubmatch(text[at:])
		l := Line{Next: uint32(at + len(m[0]))}
		if m[1] != "" {
			l.Second, l.Third = uint32(at+len(m[1])), uint32(at+len(m[1])+len(m[2]))
			for flag, set := range map[uint32]bool{SameFirst: last != nil && last[1] == m[1], SameSecond: last != nil && last[2] == m[2], Closed: m[3] != ""} {
				if set {
					l.Flags |= flag
				}
			}
		}
		all, at, last = append(all, l), int(l.Next), m
	}
	return all
}

func TestLinesAndItsTwinOutlineAsARegularExpressionDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	set := NewSet(func(c byte) bool { return strings.IndexByte("<> \t\r\n", c) >= 0 })
	for range 1000 {
		stem, text := strings.Repeat("x", random.IntN(100)), []byte(nil)
		for range random.IntN(12) {
			for range 3 {
				text = append(text, "<"+pick("", "", "a")+stem+pick("", "", "b", "c")+pick("> ", "> ", "> ", "> ", ">\t")...)
			}
			text = append(text, pick(".\n", ".\n", ".\n", ".\r\n", ".\r", "", "\n\n", stem+"\n")...)
		}
		for n := random.IntN(4); n > 0 && len(text) > 0; n-- {
			text[random.IntN(len(text))] = pick("<", ">", " ", "\r", "\n", "y")[0]
		}
		for at := 0; at < len(text); {
			room := 1 + random.IntN(8)
			want, got, plain := outlines(string(text), at, room), set.Lines(make([]Line, room), text, at), make([]Line, room)
			plain = plain[:linesPlain(set, plain, text, at)]
			if len(got) == 0 || !slices.Equal(got, want[:len(got)]) || !slices.Equal(plain, want) {
				t.Fatalf("from %d of %q:\nLines %v\nplain %v\nwant  %v", at, text, got, plain, want)
			}
			at = int(got[len(got)-1].Next)
		}
	}
}
