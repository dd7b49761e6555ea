package server_test

import (
	"net/http"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

func TestWhyAndWhichAreInferred(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.spk")
	must(host.Load(t.Context(), path, trig(`:p <http://www.w3.org/2000/01/rdf-schema#domain> :C . :a :p :b .`), host.LoadOptions{Reason: host.ReasonRDFS}))
	s := serve(t, host.Files(path), host.HandlerOptions{})
	about := func(triples ...string) string { return "?" + url.Values{"triple": triples}.Encode() }
	s.get("/api/why"+about(":a a :C")).is(http.StatusOK, `"status":"inferred"`, `"rule":"rdfs2"`)
	s.get("/api/why"+about(":a a")).is(http.StatusBadRequest, "expected an object")
	s.get("/api/why").is(http.StatusBadRequest, "triple")
	s.get("/api/inferred"+about(":a a :C", ":a :p :b", ":b a :C", ":a")).is(http.StatusOK, `{"any":true,"inferred":[true,false,false,null]}`)
	s.get("/api/inferred"+about(make([]string, 5001)...)).is(http.StatusBadRequest, "5000")
}
