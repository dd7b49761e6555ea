// Package iri is an engine part: it resolves IRI references as RFC 3986 says.
// Nothing is normalised or percent-encoded, because RDF compares IRIs as strings.
package iri

import (
	"bytes"
	"net/url"
	"path/filepath"
	"strings"
	"unicode/utf8"
)

// Forbidden lists the characters above the space that no IRI may hold.
const Forbidden = "<>\"{}|^`\\"

// Allowed reports whether r may stand in an IRI.
func Allowed(r rune) bool { return r > ' ' && !strings.ContainsRune(Forbidden, r) }

// Valid reports whether s is an absolute IRI that N-Triples can hold.
func Valid(s string) bool {
	return IsAbsolute(s) && utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !Allowed(r) })
}

// IsAbsolute reports whether s starts with a scheme.
func IsAbsolute[T string | []byte](s T) bool { return schemeEnd(s) > 0 }

// schemeEnd returns the length of the scheme and its colon, or 0.
func schemeEnd[T string | []byte](s T) int {
	for i := range len(s) {
		switch c := s[i]; {
		case c|0x20-'a' < 26:
		case i == 0:
			return 0
		case c == ':':
			return i + 1
		case c-'0' > 9 && c != '+' && c != '-' && c != '.':
			return 0
		}
	}
	return 0
}

// Resolve returns ref resolved against base. An absolute ref, or any ref when
// base is empty, is returned as written.
func Resolve(base, ref string) string {
	if base == "" || IsAbsolute(ref) {
		return ref
	}
	return string(AppendResolved(nil, base, []byte(ref)))
}

// AppendResolved appends what Resolve returns. ref must not overlap the spare capacity of dst.
func AppendResolved(dst []byte, base string, ref []byte) []byte {
	if base == "" || IsAbsolute(ref) {
		return append(dst, ref...)
	}
	base, _, _ = strings.Cut(base, "#")
	if len(ref) == 0 || ref[0] == '#' {
		return append(append(dst, base...), ref...)
	}
	base, _, _ = strings.Cut(base, "?")
	if ref[0] == '?' {
		return append(append(dst, base...), ref...)
	}
	var tail []byte
	if i := bytes.IndexAny(ref, "?#"); i >= 0 {
		ref, tail = ref[:i], ref[i:]
	}
	scheme := schemeEnd(base)
	start := len(dst) + authorityEnd(base, scheme)
	switch path := base[start-len(dst):]; {
	case bytes.HasPrefix(ref, []byte("//")):
		start = len(dst) + scheme + authorityEnd(ref, 0)
		dst = append(dst, base[:scheme]...)
	case ref[0] == '/':
		dst = append(dst, base[:len(base)-len(path)]...)
	case path == "" && len(base) > scheme:
		dst = append(append(dst, base...), '/')
	default:
		dst = append(dst, base[:len(base)-len(path)+strings.LastIndexByte(path, '/')+1]...)
	}
	dst = append(dst, ref...)
	return append(dst[:start+removeDots(dst[start:])], tail...)
}

// authorityEnd returns where the path starts, given where the scheme ends.
func authorityEnd[T string | []byte](s T, i int) int {
	if len(s) >= i+2 && s[i] == '/' && s[i+1] == '/' {
		for i += 2; i < len(s) && s[i] != '/'; {
			i++
		}
	}
	return i
}

// removeDots removes "." and ".." segments in place and returns the new length.
func removeDots(path []byte) int {
	n := 0
	for in := path; len(in) > 0; {
		lead := 0
		if in[0] == '/' {
			lead = 1
		}
		end := len(in)
		if i := bytes.IndexByte(in[lead:], '/'); i >= 0 {
			end = lead + i
		}
		switch segment := in[lead:end]; {
		case string(segment) != "." && string(segment) != "..":
			n += copy(path[n:], in[:end])
		case lead == 0:
			end = min(end+1, len(in))
		default:
			if string(segment) == ".." {
				n = max(bytes.LastIndexByte(path[:n], '/'), 0)
			}
			if end == len(in) {
				path[n] = '/'
				n++
			}
		}
		in = in[end:]
	}
	return n
}

// FromPath returns the file: IRI of a path.
func FromPath(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	path = filepath.ToSlash(path)
	if !strings.HasPrefix(path, "/") {
		path = "/" + path // a drive letter
	}
	return (&url.URL{Scheme: "file", Path: path}).String()
}
