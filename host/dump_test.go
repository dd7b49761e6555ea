package host

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/dump"
)

func TestEveryDumpLoadsBack(t *testing.T) {
	for _, graphs := range []int{0, 3, 2 * dump.GroupedGraphs} {
		lines := randomLines(4, 1500, graphs)
		s := mustOpen(t, linesInput(lines), LoadOptions{})
		triples := dumpLines(t, s, DumpOptions{Format: "nt"})
		if !slices.Equal(triples, lineSet(triples)) {
			t.Error("a triple in two graphs came twice")
		}
		for format, want := range map[Format][]string{"": lineSet(lines), "trig": lineSet(lines), "nt": triples, "ttl": triples} {
			again := mustOpen(t, textInput(dumpText(t, s, DumpOptions{Format: format})), LoadOptions{InputFormat: format, Strict: format != ""})
			if got := dumpLines(t, again, DumpOptions{}); !slices.Equal(got, want) {
				t.Errorf("%d graphs as %q: %d statements came back for %d, or they differ", graphs, format, len(got), len(want))
			}
		}
	}
}

func TestALiteralLargerThanEveryBufferComesBackWhole(t *testing.T) {
	text := fmt.Sprintf("<e:a> <e:p> \"a\" .\n<e:a> <e:p> \"b%s\" .\n<e:a> <e:p> \"c\" .\n", strings.Repeat("long", 2*dump.TaskBuffer/4))
	for _, memory := range []int64{0, 1 << 20} {
		if dumpText(t, mustOpen(t, textInput(text), LoadOptions{Memory: memory}), DumpOptions{}) != text {
			t.Errorf("it changed under a budget of %d", memory)
		}
	}
}

func TestDumpRefusesWhatItCannotWrite(t *testing.T) {
	s := mustOpen(t, nil, LoadOptions{})
	for _, opts := range []DumpOptions{{Format: "json-seq"}, {Format: "csv"}, {Only: "both"}} {
		if err := s.Dump(t.Context(), &bytes.Buffer{}, opts); !errors.Is(err, ErrOption) {
			t.Errorf("%+v: got %v", opts, err)
		}
	}
}

func putXMT(t *testing.T, translated, chararr, intarr []byte) (name string) {
	name = filepath.Join(t.TempDir(), "data")
	putFile(t, name+".translated", translated)
	putFile(t, name+".chararr", chararr)
	putFile(t, name+".intarr", intarr)
	return name
}

func TestXMTFilesLoadBack(t *testing.T) {
	s := mustOpen(t, linesInput(append(randomLines(5, 1000, 2), "_:x <e:p> _:y .")), LoadOptions{})
	var translated, chararr, intarr bytes.Buffer
	if err := s.DumpXMT(t.Context(), &translated, &chararr, &intarr, DumpOptions{}); err != nil {
		t.Fatal(err)
	}
	want := dumpLines(t, s, DumpOptions{Format: "nt"})
	if translated.Len() != 24*len(want) || intarr.Len() != 8*s.dict.Len() || !bytes.HasPrefix(chararr.Bytes(), []byte("_:x\x00_:y\x00<e:p>\x00")) {
		t.Fatal("the files are not laid out as in the paper")
	}
	name := putXMT(t, translated.Bytes(), chararr.Bytes(), intarr.Bytes())
	for format, inputs := range map[Format][]Input{"": Files(name+".chararr", name+".intarr", name+".translated"), "xmt": Files(name)} {
		if got := dumpLines(t, mustOpen(t, inputs, LoadOptions{InputFormat: format}), DumpOptions{}); !slices.Equal(got, want) {
			t.Errorf("%v: other triples came back", inputs)
		}
	}
}

func TestXMTFilesFromElsewhere(t *testing.T) {
	numbers := func(list ...uint64) []byte {
		data, _ := binary.Append(nil, binary.BigEndian, list)
		return data
	}
	const words = "<e:s>\x00\"o\"\x00<e:p>\x00"
	for want, name := range map[string]string{
		`<e:s> <e:p> "o" .`:                   putXMT(t, numbers(9, 5, 2), []byte(words), numbers(9, 2, 5)),
		"it ends inside a triple":             putXMT(t, numbers(9, 5), []byte(words), numbers(9, 2, 5)),
		"triple 2 has the number 7":           putXMT(t, numbers(9, 5, 2, 9, 5, 7), []byte(words), numbers(9, 2, 5)),
		"two terms have the number 2":         putXMT(t, numbers(9, 5, 2), []byte(words), numbers(9, 2, 2)),
		"which has 2 whole ones":              putXMT(t, numbers(9, 5, 2), []byte(words[:14]), numbers(9, 2, 5)),
		"term 1 is empty or holds a line end": putXMT(t, nil, []byte("<e:s>\n\x00"), numbers(1)),
		"data.translated:1:1:":                putXMT(t, numbers(2, 5, 9), []byte(words), numbers(9, 2, 5)),
	} {
		s, err := OpenSources(t.Context(), Files(name+".translated"), LoadOptions{})
		got := fmt.Sprint(err)
		if err == nil {
			got = dumpText(t, s, DumpOptions{})
			_ = s.Close()
		}
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
