package main

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// TestMiningHowTo runs the commands of docs/mining.md, and expects the output that it shows.
func TestMiningHowTo(t *testing.T) {
	page := strings.ReplaceAll(readFile(t, "../../docs/mining.md"), "\r", "")
	t.Chdir(filepath.Join(need.Data(t), "mining", "mammographic"))
	steps := regexp.MustCompile("(?s)```sh\nsprinkle (.*?)```\n\n```text\n(.*?)```").FindAllStringSubmatch(page, -1)
	for _, step := range steps {
		sprinkle(t, strings.Fields(step[1])...).prints(step[2])
	}
	if len(steps) != 4 {
		t.Errorf("ran %d commands", len(steps))
	}
}

const pets = `@prefix : <http://e/> .
:a a :Owner; :has [ a :Cat ] . :é a :Owner; :has [ a :Cat ] . :c a :Owner; :has [ a :Dog ] .`

func TestMineReadsListsAsPeopleSaveThem(t *testing.T) {
	const plain = "http://e/a\nhttp://e/é\n"
	mine := []string{"mine", "-d", writeFile(t, "pets.ttl", pets), "--against", writeFile(t, "neg.txt", ":c"), "--format", "json", "--targets", "-"}
	want := sprinkleWithInput(t, plain, mine...).ok()
	var patterns []map[string]any
	if err := json.Unmarshal([]byte(want), &patterns); err != nil {
		t.Fatal(err)
	}
	if p := patterns[0]; p["pattern"] != ":has [a :Cat]" || p["support"] != 2.0 || p["against"] != 0.0 ||
		!strings.HasPrefix(p["sparql"].(string), "SELECT DISTINCT ?x") {
		t.Errorf("the best pattern is %v", p)
	}

	lists := []string{
		"\ufeffhttp://e/a\r\nhttp://e/é", "http://e/a\rhttp://e/é\r", "# cats\n\n <http://e/a> \n<http://e/é>,\n:a\n",
		"\"iri\"\n\"http://e/a\"\n\"<http://e/é>\"\n,\n",
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			list, err := unicode.UTF16(order, mark).NewEncoder().String(plain)
			if err != nil {
				t.Fatal(err)
			}
			lists = append(lists, list)
		}
	}
	for _, list := range lists {
		sprinkleWithInput(t, list, mine...).prints(want)
	}
	sprinkleWithInput(t, plain+"http://e/z\n", mine...).exits(cli.ExitOK, "left out 1 of the targets", "<http://e/z>").prints(want)
	sprinkleWithInput(t, plain+":c\n", mine...).exits(cli.ExitOK, "in both sets", "<http://e/c>")

	for list, phrase := range map[string]string{
		"":                          "lists no IRIs",
		"https://e/a":               "the nearest IRI is <http://e/a>",
		"http://e/a\nhttp://e/\xe9": "stdin:2: the text is not UTF-8",
		"http://e/a http://e/c":     "stdin:1: expected one IRI",
		"_:b":                       "stdin:1: a blank node",
	} {
		sprinkleWithInput(t, list, mine...).exits(cli.ExitFailure, phrase)
	}
}

func TestMineRefusesWrongCalls(t *testing.T) {
	data := writeFile(t, "pets.ttl", pets)
	mine := func(args ...string) outcome { return sprinkle(t, append([]string{"mine", "-d", data}, args...)...) }
	mine().exits(cli.ExitUsage, "either --class")
	mine("--class", ":Owner", "--targets", data).exits(cli.ExitUsage, "either --class")
	mine("--class", ":Owner", "--against", "").exits(cli.ExitUsage, "is empty")
	mine("--class", ":Owner", "--min-support", "50").exits(cli.ExitUsage, "0.25 or 25%")
	mine("--class", ":Owner", "--depth", "0").exits(cli.ExitUsage, "from 1 to 8")
	mine("--class", ":Owner", "--cover").exits(cli.ExitUsage, "give --against")
	mine("--class", ":Owner", "--thin", "--all").exits(cli.ExitUsage, "either --thin")
	mine("--class", "Owner").exits(cli.ExitFailure, "the nearest IRI is <http://e/Owner>")
	mine("--class", "<http://e/a>").exits(cli.ExitFailure, "has no members")
	mine("--class", ":Owner", "--min-support", "30%", "--top", "1").exits(cli.ExitOK, "raise --top")
}
