package main

import (
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestWhy(t *testing.T) {
	data := writeFile(t, "a.ttl", `PREFIX : <e:> :p <http://www.w3.org/2000/01/rdf-schema#subPropertyOf> :q . :a :p :b .`)
	why := func(args ...string) outcome {
		return sprinkle(t, append([]string{"why", "-d", data, "--reason", "rdfs"}, args...)...)
	}
	why(":a", ":q", ":b").prints(":a :q :b  [rdfs7]\n├─ :p rdfs:subPropertyOf :q  [asserted]\n└─ :a :p :b  [asserted]\n")
	why("--json", "--prefix", "x=e:", "x:a x:p x:b").prints(
		`{"status":"asserted","shallowest":true,"proof":{"subject":"<e:a>","predicate":"<e:p>","object":"<e:b>","graphs":[""]}}` + "\n")
	why("--json", ":b :q :a").prints(`{"status":"absent","shallowest":false}` + "\n")
	why().exits(cli.ExitUsage, "SUBJECT PREDICATE OBJECT")
	why(":a :q").exits(1, "expected an object")
}
