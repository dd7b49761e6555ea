package iri

import "testing"

// The W3C Turtle suite covers the examples of RFC 3986. These are the odd bases.
func TestResolve(t *testing.T) {
	for _, c := range [][3]string{
		{"http://e/a/b#f", "", "http://e/a/b"},
		{"http://e/a/b?q#f", "#g", "http://e/a/b?q#g"},
		{"http://e/a/b", "../../../p", "http://e/p"},
		{"http://e", "p", "http://e/p"},
		{"http://e?q", "./p/.", "http://e/p/"},
		{"http://e/a", "//f/../b?../c", "http://f/b?../c"},
		{"http://e/a", "50%é", "http://e/50%é"},
		{"http://e/a", "urn:x/../y", "urn:x/../y"},
		{"file:///a/b", "/c", "file:///c"},
		{"urn:x:1", "#f", "urn:x:1#f"},
		{"urn:x:1", "../y", "urn:y"},
		{"tag:", "y", "tag:y"},
		{"", "../p", "../p"},
	} {
		if got := Resolve(c[0], c[1]); got != c[2] {
			t.Errorf("Resolve(%q, %q) = %q, want %q", c[0], c[1], got, c[2])
		}
		if got := string(AppendResolved([]byte("<"), c[0], []byte(c[1]))); got != "<"+c[2] {
			t.Errorf("AppendResolved(<, %q, %q) = %q", c[0], c[1], got)
		}
	}
}

func TestFromPathIsValid(t *testing.T) {
	if got := FromPath("my data/{é}#1\xff.ttl"); !Valid(got) {
		t.Errorf("%q is not a valid IRI", got)
	}
}
