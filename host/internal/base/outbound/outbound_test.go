package outbound

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
)

// Check opens no connection.
func TestWhatIsUnderAnAllowedAddress(t *testing.T) {
	c, err := New([]string{"http://Example.org/data/sparql", "https://example.net:8443/"})
	if err != nil {
		t.Fatal(err)
	}
	for want, targets := range map[bool]string{
		true: `http://example.org/data/sparql HTTP://EXAMPLE.ORG:80/data/sparql/ http://example.org/data/sparql/a%2Fb?x=1#y
			http://example.org/x/../data/./%73parql https://example.net:8443 https://me:pw@example.net:8443/any`,
		false: `https://example.org/data/sparql http://example.org:81/data/sparql http://example.org/data/sparql2 http://example.org/data
			http://example.org.example.com/data/sparql http://example.org@example.com/data/sparql http://example.org/Data/sparql
			http://example.org/data/sparql/.. http://example.org/data/sparql/%2e%2E/x http://example.org/data/sparql/..%2fx
			http://example.org/data/sparql/..;/x http://example.org/data/sparql/..%5Cx http://example.org/data/sparql/%252e%252e/x
			http://example.org/data%2Fsparql http://example.org//data/sparql https://example.net/ file:///data/sparql /data/sparql http:data`,
	} {
		for target := range strings.FieldsSeq(targets) {
			err := c.Check(target)
			if (err == nil) != want || err != nil && !strings.Contains(err.Error(), "--allow-service") {
				t.Errorf("%s: %v", target, err)
			}
		}
	}
	if err := (*Client)(nil).Check("http://me:secret@example.org/"); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("with nothing allowed: %v", err)
	}
	for _, bad := range []string{"", "example.org", "file:///", "http://example.org/?a=b", "http://me@example.org/"} {
		if _, err := New([]string{bad}); !errors.Is(err, option.Err) {
			t.Errorf("allowing %q: %v", bad, err)
		}
	}
}

func TestRedirects(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/open/moved":
			http.Redirect(w, r, "/open/echo", http.StatusMovedPermanently)
		case "/open/other":
			http.Redirect(w, r, "/open/echo", http.StatusSeeOther)
		case "/open/out":
			http.Redirect(w, r, "/closed", http.StatusFound)
		case "/open/loop":
			http.Redirect(w, r, "/open/loop", http.StatusFound)
		case "/open/echo":
			_, _ = fmt.Fprint(w, r.Method, len(r.FormValue("query")))
		case "/open/broken":
			http.Error(w, "out of \x1b[31morder", http.StatusInternalServerError)
		default:
			t.Errorf("%s was reached", r.URL)
		}
	}))
	defer server.Close()
	c, err := New([]string{server.URL + "/open"})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	for path, want := range map[string]string{
		"moved": "POST3", "other": "GET0", "x/../echo": "POST3", "out": "/closed> is not under an allowed address (--allow-service",
		"loop": "more than 10 times", "broken": `status 500: "out of \x1b[31morder"`,
	} {
		response, err := c.Post(t.Context(), server.URL+"/open/"+path, "*/*", url.Values{"query": {"ASK"}})
		got := fmt.Sprint(err)
		if err == nil {
			body, _ := io.ReadAll(response.Body)
			got, _ = string(body), response.Body.Close()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", path, got, want)
		}
	}
}
