package reason

import (
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

const prefixes = `@prefix : <http://e/> . @prefix rdf: <` + term.RDF + `> . @prefix rdfs: <` + term.RDFS +
	`> . @prefix owl: <` + term.OWL + `> . @prefix xsd: <` + term.XSD + "> .\n"

func turtle(t testing.TB, text string) []rdf.Quad {
	t.Helper()
	quads, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Path: "case.ttl", Reader: strings.NewReader(prefixes + text)}, rdfio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return quads
}

// fixture is some triples as the loader would hand them over.
type fixture struct {
	regime   Regime
	dict     *dict.Dict
	asserted Triples
}

func newFixture(regime Regime, quads []rdf.Quad, unused ...[]byte) *fixture {
	keys := append(Vocabulary(regime), unused...)
	for _, q := range quads {
		keys = append(keys, term.Append(nil, q.Subject), term.Append(nil, q.Predicate), term.Append(nil, q.Object))
	}
	f := &fixture{regime: regime, dict: dict.FromKeys(keys)}
	f.asserted = f.encode(quads)
	return f
}

func (f *fixture) id(t rdf.Term) index.ID { return f.dict.Lookup(term.Append(nil, t)) }

func (f *fixture) triple(q rdf.Quad) index.Triple {
	return index.Triple{S: f.id(q.Subject), P: f.id(q.Predicate), O: f.id(q.Object)}
}

func (f *fixture) encode(quads []rdf.Quad) Triples {
	triples := Triples{}
	for _, q := range quads {
		t := f.triple(q)
		triples[t.P] = append(triples[t.P], index.Pair(t.S, t.O))
	}
	return normalised(triples)
}

func normalised(triples Triples) Triples {
	for p, pairs := range triples {
		slices.Sort(pairs)
		triples[p] = slices.Compact(pairs)
	}
	return triples
}

func listOf(triples Triples) []index.Triple {
	var list []index.Triple
	for p, pairs := range triples {
		for _, pair := range pairs {
			s, o := split(pair)
			list = append(list, index.Triple{S: s, P: p, O: o})
		}
	}
	return list
}

// close returns the closure, having checked what Result promises of any closure.
func (f *fixture) close(t testing.TB, opts Options) *Result {
	t.Helper()
	before := Triples{}
	for p, pairs := range f.asserted {
		before[p] = slices.Clone(pairs)
	}
	opts.Regime = f.regime
	result, err := Close(t.Context(), f.dict, f.asserted, opts)
	if err != nil {
		t.Fatal(err)
	}
	for p, pairs := range before {
		if !slices.Equal(pairs, f.asserted[p]) {
			t.Fatalf("the input for %s was changed", name(f.dict, p))
		}
	}
	for p, pairs := range result.Inferred {
		for i, pair := range pairs {
			s, o := split(pair)
			triple := index.Triple{S: s, P: p, O: o}
			if i > 0 && pairs[i-1] >= pair || f.asserted.Has(triple) || !f.isRDF(triple) {
				t.Fatalf("out of order, repeated, asserted or not RDF: %s", f.text(triple))
			}
		}
	}
	return result
}

func (f *fixture) isRDF(t index.Triple) bool {
	return !f.dict.Kind(t.S).IsLiteral() && f.dict.Kind(t.P) == term.IRI
}

// text returns triples as sorted lines with prefixed names.
func (f *fixture) text(triples ...index.Triple) string { return textOf(f.dict, triples) }

func textOf(dict Dictionary, triples []index.Triple) string {
	shorten := strings.NewReplacer("<http://e/", ":", "<"+term.RDF, "rdf:", "<"+term.RDFS, "rdfs:", "<"+term.OWL, "owl:", "<"+term.XSD, "xsd:", ">", "")
	var lines []string
	for _, t := range triples {
		lines = append(lines, shorten.Replace(name(dict, t.S)+" "+name(dict, t.P)+" "+name(dict, t.O)+" ."))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
