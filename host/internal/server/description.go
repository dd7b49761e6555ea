package server

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const (
	rdfNamespace     = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	serviceNamespace = "http://www.w3.org/ns/sparql-service-description#"
	formatNamespace  = "http://www.w3.org/ns/formats/"
)

// describeService sends a SPARQL 1.1 Service Description, or sends a browser on to the page.
func (s *Server) describeService(x *exchange) error {
	// Java's clients ask for HTML first too, but not like this.
	if accept := x.r.Header.Get("Accept"); len(x.parameters) == 0 && (accept == "text/html" || strings.HasPrefix(accept, "text/html,application/xhtml+xml")) {
		// Relative, since a router may have stripped a prefix.
		x.w.Header().Set("Location", map[bool]string{false: "./", true: "../"}[strings.HasSuffix(x.r.URL.Path, "/")])
		return refuse(http.StatusSeeOther, "this is a SPARQL endpoint; the page is at /")
	}
	format, err := x.negotiate(graphOffers)
	if err != nil {
		// A client that probes with the Accept header of its queries still learns that this is an endpoint.
		format, x.contentType = "ttl", "text/turtle; charset=utf-8"
	}
	endpoint := rdf.IRI(x.endpoint())
	facts := [][2]string{
		{rdfNamespace + "type", serviceNamespace + "Service"},
		{serviceNamespace + "endpoint", x.endpoint()},
		{serviceNamespace + "supportedLanguage", serviceNamespace + "SPARQL11Query"},
	}
	for _, name := range []string{"SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_TSV", "SPARQL_Results_CSV", "Turtle", "N-Triples", "RDF_XML", "JSON-LD"} {
		facts = append(facts, [2]string{serviceNamespace + "resultFormat", formatNamespace + name})
	}
	if s.Writer != nil {
		facts = append(facts, [2]string{serviceNamespace + "supportedLanguage", serviceNamespace + "SPARQL11Update"})
		for _, name := range []string{"Turtle", "N-Triples", "TriG", "N-Quads", "RDF_XML", "JSON-LD"} {
			facts = append(facts, [2]string{serviceNamespace + "inputFormat", formatNamespace + name})
		}
	}
	if s.UnionDefaultGraph {
		facts = append(facts, [2]string{serviceNamespace + "feature", serviceNamespace + "UnionDefaultGraph"})
	}
	_, err = results.WriteGraph(x, results.GraphFormat(format), func(yield func(rdf.Quad, error) bool) {
		for _, fact := range facts {
			if !yield(rdf.Quad{Subject: endpoint, Predicate: rdf.IRI(fact[0]), Object: rdf.IRI(fact[1])}, nil) {
				return
			}
		}
	})
	return err
}

// endpoint is the URL that the client asked for, with any prefix that a router has stripped.
func (x *exchange) endpoint() string {
	u := url.URL{Scheme: "http", Host: x.r.Host, Path: x.r.URL.Path}
	if asked, err := url.ParseRequestURI(x.r.RequestURI); err == nil {
		u.Path, u.RawPath = asked.Path, asked.RawPath
	}
	if x.r.TLS != nil || x.r.Header.Get("X-Forwarded-Proto") == "https" {
		u.Scheme = "https"
	}
	return u.String()
}
