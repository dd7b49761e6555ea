package server_test

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/promise"
)

func TestRoutesKeepTheirParametersKeysAndMetrics(t *testing.T) {
	s := serve(t, trig(`
		:a a :C ; :p :c ; :size 1 ; :name "a"@en . :b a :C ; :p :c ; :size 2 . :e a :C ; :size 3 . :f a :C ; :size 4 .
		:c a :D . :g { :a :p :d }`), host.HandlerOptions{Query: host.QueryOptions{Strategy: host.StrategySprinkle}})
	// call returns no media type for a request that is refused.
	call := func(method, path string, parameters url.Values) (mediaType, body string) {
		target, form := path+"?"+parameters.Encode(), ""
		if method == http.MethodPost {
			target, form = path, parameters.Encode()
		}
		response, err := s.open(t.Context(), method, target, form, "Content-Type", "application/x-www-form-urlencoded")
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		if response.StatusCode == http.StatusOK {
			mediaType, _, _ = strings.Cut(response.Header.Get("Content-Type"), ";")
		}
		return mediaType, string(must(io.ReadAll(response.Body)))
	}
	const query = `SELECT * { ?s a :C ; :p ?o ; :size ?n ; :name ?name OPTIONAL { GRAPH ?g { ?s :p ?d } } }`
	varying := regexp.MustCompile(`Nanoseconds":\d+`)
	var offered []string
	for _, route := range []struct {
		path string
		// Each of the others has a value that changes the reply, if the route reads it.
		parameters, others string
	}{
		{"/", "", ""},
		{"/health", "", ""},
		{"/sparql", "query=" + query, "query=ASK{}&format=csv&default-graph-uri=http://e/g&named-graph-uri=http://e/h"},
		{"/sparql/", "query=ASK{}", ""},
		{"/api/overview", "", ""},
		{"/api/complete", "prefix=http://e/", "prefix=http://e/a"},
		{"/api/plan", "query=" + query, "query=ASK{}&default-graph-uri=http://e/g&named-graph-uri=http://e/h"},
		{"/api/mine", "class=http://e/C&minSupport=0.5", "class=http://e/D&minSupport=1&depth=0&conditions=0&top=1"},
		{"/api/mine", "targets=http://e/a http://e/b&against=http://e/e http://e/f&examples=1", "targets=http://e/a&against=http://e/c&againstClass=http://e/D&thin=x&cover=true&examples=0"},
		{"/api/warnings", "query=SELECT * { ?s <http://e/nme> ?o }", "query=ASK{}"},
		{"/api/why", "triple=<http://e/a> <http://e/p> <http://e/d>", "triple=<http://e/a> <http://e/p> <http://e/a>"},
		{"/api/inferred", "triple=<http://e/a> <http://e/p> <http://e/c>", "triple=x"},
		{"/graph", "graph=http://e/g", "graph=http://e/h&default="},
		{"/metrics", "", ""},
	} {
		parameters := must(url.ParseQuery(strings.ReplaceAll(route.parameters, ";", "%3B")))
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost} {
			if mediaType, _ := call(method, route.path, parameters); mediaType != "" {
				offered = append(offered, fmt.Sprintf("%s answers %s with %s", route.path, method, mediaType))
			}
		}
		mediaType, body := call(http.MethodGet, route.path, parameters)
		if strings.HasSuffix(mediaType, "json") {
			offered = append(offered, promise.JSONKeys(t, route.path, body, ".children[]", ".edges[].to")...)
		}
		for name, value := range must(url.ParseQuery(route.others)) {
			changed := maps.Clone(parameters)
			changed[name] = value
			if _, other := call(http.MethodGet, route.path, changed); varying.ReplaceAllString(other, "") != varying.ReplaceAllString(body, "") {
				offered = append(offered, route.path+" reads "+name)
			}
		}
	}
	promise.Keep(t, "routes", offered)

	_, page := call(http.MethodGet, "/metrics", nil)
	var metrics []string
	for _, m := range regexp.MustCompile(`(?m)^# TYPE (.*)|^(\w+(?:\{\w+)?)`).FindAllStringSubmatch(page, -1) {
		metrics = append(metrics, m[1]+strings.Replace(m[2], "{", " by ", 1))
	}
	promise.Keep(t, "metrics", metrics)
}
