package w3c

import (
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// rows makes a row of each word: lower-case letters are blank nodes, and others IRIs.
func rows(text string) (out [][]rdf.Term) {
	for word := range strings.FieldsSeq(text) {
		var row []rdf.Term
		for _, c := range word {
			if c >= 'a' {
				row = append(row, rdf.Blank(string(c)))
			} else {
				row = append(row, rdf.IRI(string(c)))
			}
		}
		out = append(out, row)
	}
	return out
}

func TestIsomorphic(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want bool
	}{
		{"", "", true},
		{"AB CD", "CD AB", true},
		{"AB", "BA", false},
		{"A A B", "A B B", false},
		{"aB ab", "xy xB", true},
		{"aB ab", "xy yB", false},
		{"aa bb", "ab ba", false},
		{"ab bc ca de ef fd", "ab bc cd de ef fa", false},
		{"ab ba cd de ef fc", "ab bc cd da ef fe", true},
	} {
		if got := Isomorphic(rows(c.a), rows(c.b)); got != c.want {
			t.Errorf("Isomorphic(%q, %q) = %v", c.a, c.b, got)
		}
	}
}
