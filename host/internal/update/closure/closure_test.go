package closure

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

const prologue = "PREFIX : <e:> PREFIX rdf: <" + term.RDF + "> PREFIX rdfs: <" + term.RDFS + "> PREFIX owl: <" + term.OWL + "> PREFIX xsd: <" + term.XSD + ">\n"

const schema = `:memberOf rdfs:domain :Person ; rdfs:range :Group ; owl:inverseOf :member . :partOf a owl:TransitiveProperty .
	:Person owl:disjointWith :Group ; a owl:Class . :id a owl:InverseFunctionalProperty . :age a owl:FunctionalProperty ; rdfs:range xsd:integer .
	:Known owl:intersectionOf :l . :l rdf:first :Person ; rdf:rest ( [ owl:onProperty :town ; owl:someValuesFrom xsd:string ] ) .`

// club has one group, and one town, for all of its members. Each has a second name.
func club(t *testing.T, members int, opts ingest.Options) *load.Store {
	var data strings.Builder
	for i := range members {
		fmt.Fprintf(&data, `:m%d :memberOf :club ; :town "Ely" ; :id %[1]d ; owl:sameAs :alias%[1]d . `, i)
	}
	opts.Ontology = []ingest.Input{{Path: "schema.ttl", Reader: strings.NewReader(prologue + schema)}}
	s, _, err := ingest.ToMemory(t.Context(), []ingest.Input{{Path: "data.ttl", Reader: strings.NewReader(prologue + data.String())}}, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// settle deletes the triples of a text that starts with "-", or else inserts them.
func settle(t *testing.T, k *Keeper, s *load.Store, text string) (*load.Store, Report) {
	t.Helper()
	text, deletes := strings.CutPrefix(text, "-")
	quads, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Path: "change.ttl", Reader: strings.NewReader(prologue + text)}, rdfio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	tx := txn.Begin(s)
	for _, q := range quads {
		quad := index.Quad{S: tx.Intern(term.Append(nil, q.Subject)), P: tx.Intern(term.Append(nil, q.Predicate)), O: tx.Intern(term.Append(nil, q.Object))}
		if deletes {
			tx.Delete(quad)
		} else {
			tx.Insert(quad)
		}
	}
	report, err := k.Settle(t.Context(), tx, 1)
	if err != nil {
		t.Fatal(err)
	}
	s, _ = tx.Finish()
	return s, report
}

func TestWorkDoesNotFollowTheSizeOfTheStore(t *testing.T) {
	for _, opts := range []ingest.Options{
		{Reason: "rdfs"}, {Reason: "rdfs-full"}, {Reason: "owl-rl"}, {Reason: "owl-rl", NamedClassesOnly: true}, {Reason: "owl-rl", TrustOntologyOnly: true},
	} {
		var steps [2]int
		for i, members := range []int{200, 2000} {
			s, k := club(t, members, opts), &Keeper{}
			for _, change := range []string{
				`:new :memberOf :club ; :town "Ely" ; :likes :tea .`, `-:m7 :memberOf :club ; :town "Ely" .`, `:m8 :age 30 .`, `-:new :likes :tea .`,
				`:new :reads ( 1 2 3 ) .`,
			} {
				var report Report
				if s, report = settle(t, k, s, change); report.Afresh != "" {
					t.Errorf("%+v: %s closed afresh: %s", opts, change, report.Afresh)
				}
				steps[i] += report.Steps
			}
		}
		if steps[0] == 0 || steps[1] > steps[0]*11/10 {
			t.Errorf("%s, %v, %v: %d steps, and %d with ten times the members", opts.Reason, opts.NamedClassesOnly, opts.TrustOntologyOnly, steps[0], steps[1])
		}
	}
}

func TestWhatIsReported(t *testing.T) {
	for _, c := range []struct {
		trusts                        bool
		change, afresh, contradiction string
	}{
		{false, ":m1 owl:sameAs :m2 .", "", ""},
		{false, "-:m1 owl:sameAs :alias1 .", "", ""},
		{false, ":Person rdfs:subClassOf :Agent .", "", ""},
		{false, ":x :memberOf :y . :y :memberOf :z .", "", "<e:y> is a member of two disjoint classes (cax-dw)\n"},
		{false, ":x :age 1, 2 .", "", "different values, but would have to be the same (dt-diff)\n  <e:x> <e:age>"},
		{false, `:x :age "old" .`, "", "(dt-not-type)"},
		{false, `:x :size "big"^^xsd:integer .`, "", "(ill-typed)"},
		{false, "-:l rdf:first :Person .", "the list of an axiom", ""},
		{false, ":Either owl:unionOf ( :Person :Group ) .", "list", ""},
		{false, `:m1 owl:sameAs "one" .`, "owl:sameAs", ""},
		{true, ":Person rdfs:subClassOf :Group .", "", ""},
		{true, "-:memberOf rdfs:range :Group .", "trusted ontology", ""},
	} {
		_, report := settle(t, &Keeper{}, club(t, 3, ingest.Options{Reason: "owl-rl", TrustOntologyOnly: c.trusts}), c.change)
		found := strings.Join(report.Contradictions, "\n")
		if !strings.Contains(report.Afresh, c.afresh) || (report.Afresh == "") != (c.afresh == "") ||
			!strings.Contains(found, c.contradiction) || report.ContradictionCount != min(1, len(c.contradiction)) {
			t.Errorf("%s: %+v", c.change, report)
		}
	}
}
