package outbound

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"
)

// address is an HTTP URL in a form that can be compared.
type address struct {
	// url is what is sent. It has no dot segments, so a server reads the path that was checked.
	url                *url.URL
	scheme, host, port string
	// segments are those of the path, decoded.
	segments []string
}

func parseAddress(text string) (address, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return address{}, errors.New("it is not an http or https URL")
	}
	a := address{url: u, scheme: u.Scheme, host: strings.Map(lowerASCII, u.Hostname())}
	a.port = cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	var written []string
	parts := strings.Split(strings.TrimPrefix(u.EscapedPath(), "/"), "/")
	for i, part := range parts {
		segment, _ := url.PathUnescape(part) // EscapedPath is well formed
		if segment == "." || segment == ".." {
			if n := len(written) - 1; segment == ".." && n >= 0 {
				written, a.segments = written[:n], a.segments[:n]
			}
			if i < len(parts)-1 {
				continue
			}
			part, segment = "", ""
		}
		if hidesParent(segment) {
			return address{}, errors.New(`its path has a disguised ".."`)
		}
		written, a.segments = append(written, part), append(a.segments, segment)
	}
	u.Path, u.RawPath = "/"+strings.Join(a.segments, "/"), "/"+strings.Join(written, "/")
	u.Fragment, u.RawFragment = "", ""
	if n := len(a.segments) - 1; a.segments[n] == "" {
		a.segments = a.segments[:n]
	}
	return a, nil
}

// lowerASCII leaves other letters alone, since two that fold alike may be different hosts.
func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// hidesParent reports whether some server would find ".." in a segment: by decoding
// it again, by taking an escaped slash or a backslash for a slash, or by dropping parameters.
func hidesParent(segment string) bool {
	again := strings.NewReplacer("%25", "%", "%2e", ".", "%2f", "/", "%5c", "/", "%3b", ";")
	for range 3 {
		segment = again.Replace(strings.ToLower(segment))
	}
	return slices.Contains(strings.FieldsFunc(segment, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`/\;`, r) }), "..")
}

func (a address) covers(b address) bool {
	return a.scheme == b.scheme && a.host == b.host && a.port == b.port &&
		len(a.segments) <= len(b.segments) && slices.Equal(a.segments, b.segments[:len(a.segments)])
}
