package host_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func TestARelativeIRIInATemplateNeedsABase(t *testing.T) {
	store := storeOfTriG(t, ":a :p 1 .")
	for query, column := range map[string]int{
		`CONSTRUCT { <rel> :p 1 } {}`:               13,
		`CONSTRUCT { :a <rel> 1 } {}`:               16,
		`CONSTRUCT { :a :p "1"^^<rel> } {}`:         24,
		`PREFIX r: <r> CONSTRUCT { :a :p r:el } {}`: 33,
	} {
		_, err := store.Query(t.Context(), query, host.QueryOptions{})
		if e, ok := errors.AsType[*host.QueryError](err); !ok || e.Column != column || !strings.Contains(e.Message, "<rel>") || !strings.Contains(e.Message, "BASE") {
			t.Errorf("%s: got %v, want an error at column %d", query, err, column)
		}
		for prologue, base := range map[string]string{"BASE <http://b/> ": "", "": "http://b/"} {
			if rows := tsvRows(t, store, prologue+query, host.QueryOptions{Base: base}); len(rows) != 1 || !strings.Contains(rows[0], "<http://b/rel>") {
				t.Errorf("%s with the base %q gives %q", prologue+query, base, rows)
			}
		}
	}
}

func TestARelativeIRIFromAVariableMakesNoTriple(t *testing.T) {
	store := storeOfTriG(t, ":a :p 1 .")
	const template = `CONSTRUCT { ?x :p 1 . :a ?x 1 . :a :p ?x . :a :kept ?y } `
	for where, bindings := range map[string]map[string]rdf.Term{
		`{ VALUES (?x ?y) { (<rel> :new) } }`:                nil,
		`{ BIND(IRI("rel") AS ?x) BIND(:new AS ?y) }`:        nil,
		`{ BIND(STRDT("1", <rel>) AS ?x) BIND(:new AS ?y) }`: nil,
		`{}`: {"x": rdf.IRI("rel"), "y": rdf.IRI("http://e/new")},
	} {
		if got := tsvRows(t, store, template+where, host.QueryOptions{Bindings: bindings}); !slices.Equal(got, []string{"<a>\t<kept>\t<new>"}) {
			t.Errorf("%s gives %q", where, got)
		}
	}
}
