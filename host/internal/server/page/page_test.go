package page_test

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/server/page"
)

func get(path string, headers ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodGet, path, nil)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response := httptest.NewRecorder()
	page.Handler().ServeHTTP(response, request)
	return response
}

func TestEverythingThePageNamesIsEmbedded(t *testing.T) {
	references := regexp.MustCompile(`(?:src|href)="([^#"][^"]*)"`).FindAllStringSubmatch(get("/").Body.String(), -1)
	if len(references) == 0 {
		t.Fatal("the page names no files")
	}
	for _, reference := range references {
		if response := get("/" + reference[1]); response.Code != http.StatusOK || response.Body.Len() == 0 {
			t.Errorf("%s: status %d, %d bytes", reference[1], response.Code, response.Body.Len())
		}
	}
}

func TestTheSourceAndOtherPathsAreNotServed(t *testing.T) {
	for _, path := range []string{"/assets/", "/assets/missing.js", "/web/package.json", "/other"} {
		if code := get(path).Code; code != http.StatusNotFound {
			t.Errorf("%s: status %d", path, code)
		}
	}
}

func TestPolicyIsStrictAndItsNonceIsFresh(t *testing.T) {
	first := get("/")
	policy := first.Header().Get("Content-Security-Policy")
	nonce := regexp.MustCompile(`'nonce-(\w+)'`).FindStringSubmatch(policy)
	if nonce == nil || !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Fatalf("policy: %s", policy)
	}
	if !strings.Contains(first.Body.String(), nonce[1]) || strings.Contains(get("/").Body.String(), nonce[1]) {
		t.Error("the nonce should be in its own page, and in no other")
	}
}

func TestAssetsAreCompressedAndRevalidated(t *testing.T) {
	header := get("/assets/page.js", "Accept-Encoding", "gzip").Header()
	if encoding := header.Get("Content-Encoding"); encoding != "gzip" {
		t.Errorf("Content-Encoding is %q", encoding)
	}
	if code := get("/assets/page.js", "If-None-Match", header.Get("ETag")).Code; code != http.StatusNotModified {
		t.Errorf("the same file again: status %d", code)
	}
	if code := get("/assets/page.css", "If-None-Match", header.Get("ETag")).Code; code != http.StatusOK {
		t.Errorf("another file: status %d", code)
	}
}
