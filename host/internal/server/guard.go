package server

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

func (c *Config) checkGuards() error {
	for _, origin := range c.Origins {
		if u, err := url.Parse(origin); origin != "*" && (err != nil || u.Host == "" || !strings.EqualFold(origin, u.Scheme+"://"+u.Host)) {
			return fmt.Errorf("%q is not an origin: give a scheme and a host with no path, such as https://example.org, or *", origin)
		}
	}
	for _, host := range c.Hosts {
		if host == "" || strings.Contains(host, "/") {
			return fmt.Errorf("%q is not a host: give a name such as data.example.org, or *", host)
		}
	}
	if strings.ContainsFunc(c.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("a token must be printable ASCII with no spaces")
	}
	return nil
}

func hostName(hostPort string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: hostPort}).Hostname()), ".")
}

// checkHost keeps a web page from reaching a loopback server by pointing its own name at 127.0.0.1.
func (s *Server) checkHost(r *http.Request) error {
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); len(s.Hosts) == 0 && (!ok || !local.IP.IsLoopback()) {
		return nil
	}
	if name := hostName(r.Host); !s.answersTo(name) && !slices.Contains(s.Hosts, "*") {
		return refuse(http.StatusForbidden, "this server does not answer to the host %.100q; use localhost, or allow the name (--allow-host, HandlerOptions.Hosts)", name)
	}
	return nil
}

// answersTo reports whether a name is the machine's own for itself, or one that the user has given.
func (s *Server) answersTo(name string) bool {
	if name == "" || name == "localhost" || strings.HasSuffix(name, ".localhost") {
		return true
	}
	if ip, err := netip.ParseAddr(name); err == nil && (ip.IsLoopback() || ip.IsUnspecified()) {
		return true
	}
	return slices.ContainsFunc(s.Hosts, func(host string) bool { return host != "*" && hostName(host) == name })
}

const readOnly = "this server takes no updates; start it with --writable"

// checkWrite comes after the checks of every request, and is stricter. What lets other sites read does not let them write.
func (s *Server) checkWrite(r *http.Request) error {
	local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	switch {
	case s.Writer == nil:
		return refuse(http.StatusBadRequest, readOnly)
	case new(http.CrossOriginProtection).Check(r) != nil:
		return refuse(http.StatusForbidden, "pages from other sites may not send updates")
	case s.Token != "":
		return nil
	case isTCP && !local.IP.IsLoopback():
		return refuse(http.StatusForbidden, "off loopback, updates need a server that has a token (--token-file, HandlerOptions.Token)")
	case !s.answersTo(hostName(r.Host)):
		return refuse(http.StatusForbidden, "updates to the host %.100q need a server that has a token, or that allows it by name (--allow-host, HandlerOptions.Hosts)", hostName(r.Host))
	}
	return nil
}

// checkOrigin refuses other sites' pages outright. A browser would hide the answer
// from them, but they could still spend the machine's time, and measure it.
func (s *Server) checkOrigin(x *exchange) error {
	in, out := x.r.Header, x.w.Header()
	origin, site := in.Get("Origin"), in.Get("Sec-Fetch-Site")
	if len(s.Origins) > 0 {
		out.Add("Vary", "Origin")
	}
	switch _, host, _ := strings.Cut(origin, "://"); {
	case origin == "":
		if site != "cross-site" && site != "same-site" || in.Get("Sec-Fetch-Dest") == "document" {
			return nil
		}
	case slices.ContainsFunc(s.Origins, func(o string) bool { return o == "*" || strings.EqualFold(o, origin) }):
		out.Set("Access-Control-Allow-Origin", origin)
		out.Set("Access-Control-Expose-Headers", "Retry-After, WWW-Authenticate")
		return nil
	case site == "same-origin" || site == "" && strings.EqualFold(host, x.r.Host):
		return nil
	}
	return refuse(http.StatusForbidden, "pages from other sites may not use this server unless their origin is allowed (--allow-origin, HandlerOptions.Origins)")
}

func (x *exchange) answerOptions(methods string) {
	out := x.w.Header()
	out.Set("Allow", methods)
	if out.Get("Access-Control-Allow-Origin") != "" {
		if methods == graphMethods {
			methods = readMethods
		}
		out.Set("Access-Control-Allow-Methods", methods)
		out.Set("Access-Control-Allow-Headers", "Accept, Authorization, Content-Type, *")
		out.Set("Access-Control-Max-Age", "600")
	}
}

func (s *Server) checkToken(x *exchange) error {
	if s.Token == "" {
		return nil
	}
	scheme, token, _ := strings.Cut(x.r.Header.Get("Authorization"), " ")
	// Hashes have one length, so the time taken does not tell the token's.
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.Token))
	if subtle.ConstantTimeCompare(got[:], want[:]) == 1 && strings.EqualFold(scheme, "Bearer") {
		return nil
	}
	x.w.Header().Set("WWW-Authenticate", `Bearer realm="sprinkle"`)
	return refuse(http.StatusUnauthorized, "this server needs its token, in the header Authorization: Bearer TOKEN")
}
