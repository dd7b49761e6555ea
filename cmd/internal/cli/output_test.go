package cli

import (
	"strings"
	"testing"
)

func TestEscapingHoldsWhereverWritesAreCut(t *testing.T) {
	const (
		text = "é\t🚀\r\n\x1b[2J\u009b\u202e\xff\rend\r"
		want = "é\t🚀\r\n" + `\u001B[2J\u009B\u202E\xFF\u000Dend\u000D`
	)
	for cut := range len(text) {
		var got strings.Builder
		o := &Output{w: &got, Escape: true}
		o.Printf("%s", text[:cut])
		o.Printf("%s", text[cut:])
		if o.Flush(); got.String() != want {
			t.Errorf("cut at %d: got %q, want %q", cut, got.String(), want)
		}
	}
}
