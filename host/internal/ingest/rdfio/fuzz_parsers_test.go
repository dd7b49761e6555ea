package rdfio_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"unicode"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/jsonld"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/ntriples"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfxml"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/turtle"
)

// These targets call each parser directly, and so try many more inputs a second than those that go through Read.

func wantPrintable(t *testing.T, err error) {
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		if strings.ContainsFunc(e.Error(), func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Fatalf("unsafe message %q", e)
		}
	} else if err != nil {
		t.Fatalf("%T: %v", err, err)
	}
}

// fuzzParser holds a parser to these: it does not panic; its errors are safe to print; and
// each statement that it gives, written as N-Quads, is read as the same statement.
func fuzzParser(f *testing.F, format syntax.Format, seeds []string, parse func(l *syntax.Lexer, text []byte) syntax.Result) {
	for i, seed := range seeds {
		f.Add([]byte(seed), uint8(i))
	}
	var lines [2][]byte
	var lexers [2]syntax.Lexer
	for i := range lexers {
		lexers[i].Sink = syntax.SinkFunc(func(batch []syntax.Statement) error {
			for j := range batch {
				lines[i] = append(append(lines[i], batch[j].Quad().String()...), '\n')
			}
			return nil
		})
	}
	f.Fuzz(func(t *testing.T, text []byte, choice uint8) {
		lines[0], lines[1] = lines[0][:0], lines[1][:0]
		doc := &syntax.Document{Format: format, Base: base, MaxTerm: 1 << 16, SkipBad: choice&1 != 0, Strict: choice&2 != 0, N3: choice&4 != 0}
		lexers[0].Reset()
		lexers[0].Start(doc, bytes.Clone(text), 0)
		out := parse(&lexers[0], lexers[0].Text)
		for _, e := range out.Bad {
			wantPrintable(t, e)
		}
		if wantPrintable(t, out.Err); out.Err != nil {
			return
		}
		lexers[1].Reset()
		lexers[1].Start(&syntax.Document{Format: syntax.NQuads, MaxTerm: syntax.MaxTermSize}, bytes.Clone(lines[0]), 0)
		// The labels that a parser makes are put in a scope when they are read.
		if err := ntriples.Parse(&lexers[1]).Err; err != nil || !bytes.Equal(unscoped(lines[0]), unscoped(lines[1])) {
			t.Fatalf("%s\nis read again as\n%s\nwith error %v", lines[0], lines[1], err)
		}
	})
}

func unscoped(lines []byte) []byte {
	for bytes.Contains(lines, []byte("_:b0_")) {
		lines = bytes.ReplaceAll(lines, []byte("_:b0_"), []byte("_:"))
	}
	return lines
}

func FuzzParserNQuads(f *testing.F) {
	fuzzParser(f, syntax.NQuads, nquadsSeeds, func(l *syntax.Lexer, _ []byte) syntax.Result { return ntriples.Parse(l) })
}

func FuzzParserTriG(f *testing.F) {
	fuzzParser(f, syntax.TriG, trigSeeds, func(l *syntax.Lexer, _ []byte) syntax.Result {
		out, _ := turtle.ParseHead(l, true)
		return out
	})
}

func FuzzParserRDFXML(f *testing.F) {
	fuzzParser(f, syntax.RDFXML, rdfxmlSeeds, func(l *syntax.Lexer, text []byte) syntax.Result {
		return rdfxml.Parse(l.Doc, &container.Stream{Rest: text, Ended: true}, &l.Output)
	})
}

func FuzzParserJSONLD(f *testing.F) {
	fuzzParser(f, syntax.JSONLD, jsonldSeeds, func(l *syntax.Lexer, text []byte) syntax.Result {
		return jsonld.Parse(context.Background(), l.Doc, &container.Stream{Rest: text, Ended: true}, jsonld.Options{}, &l.Output)
	})
}

// FuzzArchive holds zip and tar to this: reading them ends, without a panic, by the directory or as a stream.
func FuzzArchive(f *testing.F) {
	for _, format := range []string{"zip", "tar"} {
		for _, data := range []string{pack(f, format, "d/a.nt", spo, "b~", ""), pack(f, format, "a.zip", pack(f, "zip", "a", "x"))} {
			f.Add([]byte(data), true)
			f.Add([]byte(data), false)
		}
	}
	f.Fuzz(func(_ *testing.T, data []byte, isFile bool) {
		s, err := container.Open(bytes.NewReader(data), 0, nil)
		if err != nil {
			return
		}
		defer s.Close()
		if s.Archive == "" {
			return
		}
		a, err := container.OpenArchive(s, map[bool]io.ReaderAt{true: bytes.NewReader(data)}[isFile], int64(len(data)), nil)
		if err != nil {
			return
		}
		defer a.Close()
		for m, err := a.Next(1024); err == nil; m, err = a.Next(1024) {
			if m.Text != nil {
				m.Text.Close()
			}
		}
	})
}
