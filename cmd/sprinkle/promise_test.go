package main

import (
	"io"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/internal/promise"
)

func TestCommandsKeepTheirFlagsAndJSONKeys(t *testing.T) {
	data := writeFile(t, "a.ttl", `@prefix : <http://e/> . :a a :C ; :p :c . :b a :C ; :p :c .`)
	promise.Keep(t, "sprinkle", slices.Concat(
		promise.Commands(newApp(nil, io.Discard, io.Discard).rootCommand()),
		promise.JSONKeys(t, "sprinkle info --json", sprinkle(t, "info", "-d", "../../testdata/stores/v1-fast.spk", "--json").ok()),
		promise.JSONKeys(t, "sprinkle mine --format json", sprinkle(t, "mine", "-d", data, "--class", "http://e/C", "--format", "json").ok()),
	))
}
