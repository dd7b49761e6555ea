package main

import (
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestWrongCallsExitWith2(t *testing.T) {
	data := writeFile(t, "a.nt", oneTriple)
	for _, c := range []struct{ line, says string }{
		{"", "name a command"},
		{"lode", "Did you mean this?\n\tload"},
		{"help lode", "unknown command"},
		{"dump -d DATA -o x.spk", "--format"},
		{"gen", "lubm, rmat"},
		{"gen lubn", `unknown command "lubn"`},
		{"gen lubm", "-n N"},
		{"gen lubm -n -1", "whole number"},
		{"gen lubm -n 1 --threads 0", "--threads"},
		{"gen lubm -n 1 -o x.nt.bz2", "bzip2"},
		{"gen rmat --scale 4", "--labels"},
		{"gen rmat --scale 64 --labels 1", "--scale"},
		{"completion dos", "bash"},
		{"load DATA", "-o STORE"},
		{"load -o x.spk", "INPUT"},
		{"load -o x.spk - -", "only once"},
		{"load -o x.spk DATA --reason owl", "owl-rl"},
		{"load -o x.spk DATA --memory 512", "512MiB"},
		{"load -o x.spk DATA --force --append", "choose one"},
		{"load -o x.spk DATA --trust-ontology-only", "--ontology"},
		{"load -o x.spk DATA --context nowhere", "URL=FILE"},
		{"load -o x.spk DATA --graph relative", "relative"},
		{"load -o x.ttl DATA", "named as RDF"},
		{"load -o x.spk https://example.org/a.ttl", "is a URL"},
		{"query -d DATA -", "-f -"},
		{"query ASK{}", "-d SOURCE"},
		{"query -d DATA", "-f FILE"},
		{"query -d DATA DATA", "use -f"},
		{"query -d DATA DATA ASK{}", "-d before each"},
		{"query -d DATA -f DATA ASK{}", "not both"},
		{"query -d - -f -", "only once"},
		{"query -d DATA ASK{} --nonsense", "--nonsense"},
		{"query -d DATA ASK{} --device gpu", "opencl"},
		{"query -d DATA ASK{} --timeout 5", "30s"},
		{"query -d DATA SELECT*{} --format ttl", "ttl"},
		{"query -d DATA ASK{} -format csv", "-format needs two dashes: --format"},
		{"query -explain -d DATA ASK{}", "-explain needs two dashes"},
		{"dump -d DATA -output=x.nt", "-output needs two dashes"},
		{"gen lubm -n 1 -threads 2", "-threads needs two dashes"},
		{"info -d - --verify", "standard input"},
		{"info DATA", "-d before each"},
		{"dump -d DATA -o DATA", "overwrite"},
	} {
		t.Run(c.line, func(t *testing.T) {
			t.Chdir(t.TempDir())
			args := strings.Fields(c.line)
			for i := range args {
				args[i] = strings.ReplaceAll(args[i], "DATA", data)
			}
			if o := sprinkle(t, args...).exits(cli.ExitUsage, c.says, "--help"); o.stdout != "" {
				t.Errorf("stdout has %q", o.stdout)
			}
			requireFiles(t, ".")
		})
	}
}

func TestAValueMayLookLikeAFlag(t *testing.T) {
	data := writeFile(t, "a.nt", oneTriple)
	t.Chdir(t.TempDir())
	sprinkle(t, "dump", "-d"+data, "-o", "-force").ok()
	sprinkle(t, "load", "--output", "-append", "--", "-force").ok()
	sprinkle(t, "dump", "-d", "-append", "--output", "-format").ok()
	requireFiles(t, ".", "-append", "-force", "-format")
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"--version":                    "sprinkle ",
		"--help":                       "Examples:",
		"help query":                   "Examples:",
		"gen lubm -h":                  "Examples:",
		"completion bash":              "__start_sprinkle",
		"__complete load --reason o":   "owl-rl",
		"__complete query --device op": "opencl",
	} {
		if got := sprinkle(t, strings.Fields(line)...).ok(); !strings.Contains(got, want) {
			t.Errorf("sprinkle %s lacks %q:\n%s", line, want, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]cli.Size{
		"4MiB": 4 << 20, "4m": 4 << 20, "1.5 GB": 1.5e9, "100B": 100, "2TiB": 2 << 40,
		"": 0, "512": 0, "0MiB": 0, "-1G": 0, "GiB": 0, "1.2.3K": 0, "4 Mb/s": 0, "99999999999T": 0,
	} {
		var got cli.Size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
}
