package main

import (
	"path/filepath"
	"testing"
)

func TestAnXMTDumpLoadsBack(t *testing.T) {
	const text = "_:b <http://e/p> \"a\\u0000\\nb\"@en .\n<http://e/a> <http://e/p> _:b .\n"
	source, dir := writeFile(t, "data.nt", text), t.TempDir()
	name := filepath.Join(dir, "data")
	sprinkle(t, "dump", "-d", source, "--format", "xmt").exits(2, "-o NAME")
	sprinkle(t, "dump", "-d", source, "--format", "xmt", "-o", name).ok()
	requireFiles(t, dir, "data.chararr", "data.intarr", "data.translated")
	sprinkle(t, "load", "-o", name+".spk", name+".translated").ok()
	sprinkle(t, "dump", "-d", name+".spk").prints(text)
	sprinkle(t, "dump", "-d", name, "--input-format", "xmt").prints(text)
}
