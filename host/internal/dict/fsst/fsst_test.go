package fsst

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// sentences returns strings of words of random letters, drawn with a skew.
func sentences(r *rand.Rand, n, vocabulary int) (all [][]byte) {
	words := make([][]byte, vocabulary)
	for i := range words {
		for range 2 + r.IntN(9) {
			words[i] = append(words[i], byte('a'+r.IntN(26)))
		}
	}
	for range n {
		var text []byte
		for range r.IntN(40) {
			text = append(append(text, words[r.IntN(1+r.IntN(1+r.IntN(vocabulary)))]...), ' ')
		}
		all = append(all, text)
	}
	return all
}

func TestAnyStringComesBackAndSkewedTextShrinks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ strings, vocabulary int }{{10, 5}, {400, 3}, {6000, 2000}} {
		texts := sentences(r, 2*c.strings, c.vocabulary)
		e := Train(texts[:c.strings], 2)
		table, err := Open(bytes.Clone(e.Table().Bytes()))
		if err != nil || (table == nil) != (c.strings == 10) {
			t.Fatalf("%v: the table is %v, %v", c, table != nil, err)
		}
		plain, coded := 0, 0
		for _, text := range texts[c.strings:] {
			plain, coded = plain+len(text), coded+len(e.Append(nil, text))
		}
		if table != nil && 2*coded > plain {
			t.Errorf("%v: %d bytes that it has not seen became %d", c, plain, coded)
		}
		for _, text := range texts {
			// Bytes that the sample lacks, zeros among them, and ends in the middle of a symbol.
			text = bytes.Clone(text[:r.IntN(len(text)+1)])
			for range min(len(text), r.IntN(4)) {
				text[r.IntN(len(text))] = byte(r.IntN(2) * r.IntN(256))
			}
			codes := e.Append([]byte("+"), text)[1:]
			if buffer := new(Buffer); len(text) < 255 && !bytes.Equal(buffer[1:table.Put(buffer, 1, codes)], text) {
				t.Fatalf("%v: %q was put as %q", c, text, buffer)
			}
			if got := table.Append([]byte("+"), codes); !bytes.Equal(got[1:], text) || got[0] != '+' || len(codes) > 2*len(text) {
				t.Fatalf("%v: %q came back as %q, from %d bytes", c, text, got, len(codes))
			}
		}
	}
}

func TestATableOfAWrongSizeIsRefused(t *testing.T) {
	for _, size := range []int{16, 4097, 16 * (1<<16 + 1)} {
		if _, err := Open(make([]byte, size)); err == nil {
			t.Errorf("%d bytes passed", size)
		}
	}
}
