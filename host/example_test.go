package host_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func solarSystem() *host.Store {
	store, err := host.OpenSources(context.Background(), host.Files("../testdata/sample"), host.LoadOptions{Reason: host.ReasonRDFS})
	if err != nil {
		log.Fatal(err)
	}
	return store
}

func ExampleLoad() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	ctx, path := context.Background(), filepath.Join(dir, "pets.spk")
	input := host.Input{Reader: strings.NewReader(`
		@prefix : <http://example.org/> .
		:Cat <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Animal .
		:tom a :Cat .`)}
	report, err := host.Load(ctx, path, []host.Input{input}, host.LoadOptions{Reason: host.ReasonRDFS})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Triples, "triples,", report.Inferred, "inferred")

	store, err := host.Open(path)
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	result, err := store.Query(ctx, `ASK { :tom a :Animal }`, host.QueryOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Bool())
	// Output:
	// 3 triples, 1 inferred
	// true <nil>
}

func ExampleStore_Query() {
	store := solarSystem()
	defer func() { _ = store.Close() }()

	result, err := store.Query(context.Background(),
		`SELECT ?name ?km { ?moon :moonOf ?planet ; rdfs:label ?name ; :radiusKm ?km } ORDER BY ?km`,
		host.QueryOptions{Bindings: map[string]rdf.Term{"planet": rdf.IRI("http://example.org/space/Mars")}})
	if err != nil {
		log.Fatal(err)
	}
	for row, err := range result.Rows() {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(row[0].Value(), row[1].Value())
	}
	// Output:
	// Deimos 6
	// Phobos 11
}

func ExampleResult_Write() {
	store := solarSystem()
	defer func() { _ = store.Close() }()

	result, err := store.Query(context.Background(), `CONSTRUCT WHERE { :Luna :orbits ?body }`, host.QueryOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := result.Write(os.Stdout, host.FormatNTriples); err != nil {
		log.Fatal(err)
	}
	// Output:
	// <http://example.org/space/Luna> <http://example.org/space/orbits> <http://example.org/space/Earth> .
}

func ExampleQueryError() {
	store := solarSystem()
	defer func() { _ = store.Close() }()

	_, err := store.Query(context.Background(), "SELECT * {\n  ?moon :orbits }", host.QueryOptions{})
	if fault, ok := errors.AsType[*host.QueryError](err); ok {
		fmt.Println("line", fault.Line, "column", fault.Column)
	}
	// Output: line 2 column 17
}

func ExampleStore_Mine() {
	store := solarSystem()
	defer func() { _ = store.Close() }()

	found, err := store.Mine(context.Background(), host.MineOptions{Class: rdf.IRI(":RockyPlanet"), Depth: 1, Top: 1})
	if err != nil {
		log.Fatal(err)
	}
	best := found.Patterns[0]
	fmt.Println(best.Support, "of", len(found.Targets), best.Text)
	// Output: 4 of 4 a :Planet
}

func ExampleNewHandler() {
	store := solarSystem()
	defer func() { _ = store.Close() }()

	handler, err := host.NewHandler(store, host.HandlerOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = handler.Close() }()
	mux := http.NewServeMux()
	mux.Handle("/space/", http.StripPrefix("/space", handler))

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest("GET", "/space/sparql?query=ASK{:Io+a+:Moon}", nil))
	fmt.Print(response.Body)
	// Output: {"head":{},"boolean":true}
}
