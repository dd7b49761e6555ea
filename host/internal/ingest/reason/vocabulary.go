package reason

import (
	"bytes"
	"fmt"
	"sort"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Vocabulary returns the keys of the terms that a regime can bring into its
// output. The loader adds them to the dictionary before it numbers the terms.
func Vocabulary(regime Regime) [][]byte {
	var names string
	switch regime {
	case RDFS:
		names = "rdf:type"
	case RDFSFull:
		names = rdfsAxioms + " rdf:type rdfs:Datatype " + checkedDatatypes
	case OWLRL:
		names = `rdf:type rdfs:subClassOf rdfs:subPropertyOf rdfs:Datatype owl:sameAs owl:equivalentClass
			owl:equivalentProperty owl:Class owl:Thing owl:Nothing owl:AnnotationProperty ` + annotationProperties + " " + owlDatatypes
	}
	return keysOf(names)
}

// SchemaPredicates returns the keys of the predicates whose triples are schema
// under RDFS. Parts of a graph can be closed apart if each holds all such
// triples. Where a part infers one that the others lack, as it can through a
// subproperty of one of these, they must be given it and closed again.
func SchemaPredicates() [][]byte {
	return keysOf("rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range")
}

// keysOf returns the keys of the distinct prefixed names in a text.
func keysOf(text string) [][]byte {
	var keys [][]byte
	seen := map[string]bool{}
	for name := range strings.FieldsSeq(text) {
		if strings.Contains(name, ":") && !seen[name] {
			keys, seen[name] = append(keys, iriKey(expand(name))), true
		}
	}
	return keys
}

// expand returns the IRI of a prefixed name.
func expand(name string) string {
	prefix, local, _ := strings.Cut(name, ":")
	switch prefix {
	case "rdf":
		return term.RDF + local
	case "rdfs":
		return term.RDFS + local
	case "owl":
		return term.OWL + local
	}
	return term.XSD + local
}

func iriKey(iri string) []byte { return append([]byte{byte(term.IRI)}, iri...) }

// name returns a term as N-Triples has it, cut short if it is a long literal.
func name(dict Dictionary, id index.ID) string {
	const longest = 200
	key := dict.AppendKey(nil, id)
	text := term.Decode(key).String()
	if len(text) > longest && term.KindOf(key).IsLiteral() {
		return strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return text
}

// names finds the terms that rules name.
type names struct {
	dict Dictionary
	ids  map[string]index.ID
}

func newNames(dict Dictionary) *names { return &names{dict, map[string]index.ID{}} }

// vocabulary is what the engine knows of the dictionary.
type vocabulary struct {
	*names
	typeID                 index.ID
	firstIRI, firstLiteral index.ID
}

func newVocabulary(dict Dictionary, regime Regime) *vocabulary {
	for _, key := range Vocabulary(regime) {
		if dict.Lookup(key) == 0 {
			panic(stop{fmt.Errorf("the dictionary lacks %s, which reasoning needs", term.Decode(key))})
		}
	}
	v := &vocabulary{names: newNames(dict)}
	iris := v.ofKind(term.IRI)
	v.typeID, v.firstIRI, v.firstLiteral = v.lookup("rdf:type"), iris.Lo, iris.Hi
	return v
}

// lookup returns the ID of a prefixed name, or 0.
func (v *names) lookup(name string) index.ID {
	id, ok := v.ids[name]
	if !ok {
		id = v.dict.Lookup(iriKey(expand(name)))
		v.ids[name] = id
	}
	return id
}

func (v *names) kind(id index.ID) term.Kind { return term.KindOf(v.dict.AppendKey(nil, id)) }

func (v *vocabulary) ofKind(kind term.Kind) index.Range { return v.withPrefix([]byte{byte(kind)}) }

// withPrefix returns the terms whose keys start with prefix.
func (v *vocabulary) withPrefix(prefix []byte) index.Range {
	var key []byte
	first := func(order int) index.ID {
		return 1 + index.ID(sort.Search(v.dict.Len(), func(i int) bool {
			key = v.dict.AppendKey(key[:0], index.ID(i+1))
			return bytes.Compare(key[:min(len(key), len(prefix))], prefix) >= order
		}))
	}
	return index.Range{Lo: first(0), Hi: first(1)}
}
