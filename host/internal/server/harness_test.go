package server_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// vast has 10^9 rows on a ring of 1,000 vertices, and endless 10^12.
const (
	vast    = `?a :value ?x . ?b :value ?y . ?c :value ?z`
	endless = vast + ` . ?d :value ?w`
	// spin works for ever and finds nothing.
	spin = `SELECT * { ` + endless + ` FILTER(?x + ?y + ?z + ?w < 0) }`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func trig(text string) []host.Input {
	return []host.Input{{Reader: strings.NewReader("@prefix : <http://e/> .\n" + text)}}
}

func ring() []host.Input {
	var text strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&text, ":n%d :next :n%d ; :value %[1]d ; a :C%[3]d .\n", i, (i+1)%1000, i%3)
	}
	return trig(text.String())
}

// site is a handler that listens on loopback.
type site struct {
	*httptest.Server
	t *testing.T
}

func serve(t *testing.T, inputs []host.Input, opts host.HandlerOptions) site {
	t.Helper()
	store := must(host.OpenSources(t.Context(), inputs, host.LoadOptions{}))
	opts.Query.Device = "cpu"
	t.Cleanup(func() { _ = store.Close() })
	return listen(t, must(host.NewHandler(store, opts)))
}

func listen(t *testing.T, handler *host.Handler) site {
	server := httptest.NewServer(handler)
	server.Client().Transport.(*http.Transport).DisableCompression = true
	t.Cleanup(func() {
		server.Close()
		_ = handler.Close()
	})
	return site{server, t}
}

func at(query string) string { return "/sparql?query=" + url.QueryEscape(query) }

// open starts a request. Headers are names and values in turn.
func (s site) open(ctx context.Context, method, path, body string, headers ...string) (*http.Response, error) {
	request := must(http.NewRequestWithContext(ctx, method, s.URL+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	return s.Client().Do(request)
}

type reply struct {
	t      *testing.T
	asked  string
	status int
	header http.Header
	body   string
	// broken is the error that ended the body, if any did.
	broken error
}

func (s site) do(method, path, body string, headers ...string) reply {
	r := reply{t: s.t, asked: fmt.Sprintf("%s %.200s %q", method, path, headers)}
	response, err := s.open(s.t.Context(), method, path, body, headers...)
	if r.broken = err; err == nil {
		text, err := io.ReadAll(response.Body)
		r.status, r.header, r.body, r.broken = response.StatusCode, response.Header, string(text), err
		_ = response.Body.Close()
	}
	return r
}

func (s site) get(path string, headers ...string) reply { return s.do("GET", path, "", headers...) }

// is requires a whole reply with this status, which holds each of the phrases.
func (r reply) is(status int, phrases ...string) reply {
	r.t.Helper()
	if r.status != status || r.broken != nil {
		r.t.Errorf("%s: status %d and %v, want %d\n%.300s", r.asked, r.status, r.broken, status, r.body)
	}
	for _, phrase := range phrases {
		if !strings.Contains(r.body, phrase) {
			r.t.Errorf("%s: the body lacks %q:\n%.1500s", r.asked, phrase, r.body)
		}
	}
	return r
}

func (r reply) has(name, value string) reply {
	r.t.Helper()
	if got := r.header.Get(name); got != value {
		r.t.Errorf("%s: %s is %q, want %q", r.asked, name, got, value)
	}
	return r
}

// start sends a query whose answer nobody reads, and returns the way to hang up.
func (s site) start(query string) (hangUp func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	go func() {
		if response, err := s.open(ctx, "GET", at(query), ""); err == nil {
			<-ctx.Done()
			_ = response.Body.Close()
		}
	}()
	return cancel
}

func (s site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// await waits for a line to appear in the metrics.
func (s site) await(line string) {
	s.t.Helper()
	s.eventually(line, func() bool { return strings.Contains(s.get("/metrics").body, "\n"+line+"\n") })
}
