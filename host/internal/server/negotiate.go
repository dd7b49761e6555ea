package server

import (
	"cmp"
	"iter"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// offer is a way to send a result.
type offer struct {
	// format is a host.Format.
	format    string
	mediaType string
	// names are what format= may call it, besides format and mediaType.
	names []string
	// byName keeps the offer from being chosen by Accept.
	byName bool
}

// Among offers that a client likes equally, the first wins.
var (
	rowOffers = []offer{
		{format: "json", mediaType: "application/sparql-results+json", names: []string{"srj"}},
		{format: "xml", mediaType: "application/sparql-results+xml", names: []string{"srx"}},
		{format: "tsv", mediaType: "text/tab-separated-values"},
		{format: "csv", mediaType: "text/csv"},
		{format: "json", mediaType: "application/json"},
		{format: "xml", mediaType: "application/xml"},
		{format: "xml", mediaType: "text/xml"},
		{format: "tsv", mediaType: "text/plain"},
		{format: "spreadsheet", mediaType: "text/csv", byName: true},
		{format: "parquet", mediaType: "application/vnd.apache.parquet"},
	}
	graphOffers = []offer{
		{format: "ttl", mediaType: "text/turtle", names: []string{"turtle", "n3"}},
		{format: "nt", mediaType: "application/n-triples", names: []string{"ntriples"}},
		{format: "rdfxml", mediaType: "application/rdf+xml", names: []string{"xml", "rdf", "rdf+xml"}},
		{format: "jsonld", mediaType: "application/ld+json", names: []string{"json", "json-ld"}},
		{format: "nt", mediaType: "application/n-quads", names: []string{"nq"}},
		{format: "ttl", mediaType: "application/trig", names: []string{"trig"}},
		{format: "ttl", mediaType: "application/x-turtle"},
		{format: "ttl", mediaType: "text/n3"},
		{format: "jsonld", mediaType: "application/json"},
		{format: "rdfxml", mediaType: "application/xml"},
		{format: "nt", mediaType: "text/plain"},
	}
	// tripleRowOffers give a graph as rows of three columns.
	tripleRowOffers = []offer{
		{format: "tsv", mediaType: "text/tab-separated-values"},
		{format: "csv", mediaType: "text/csv"},
		{format: "spreadsheet", mediaType: "text/csv", byName: true},
		{format: "parquet", mediaType: "application/vnd.apache.parquet"},
	}
)

// negotiate sets the answer's type and returns its format. The parameter format
// wins over Accept, and is ignored if it names nothing on offer.
func (x *exchange) negotiate(offers []offer) (string, error) {
	name := strings.ToLower(cmp.Or(x.parameters.Get("format"), x.parameters.Get("output")))
	at := slices.IndexFunc(offers, func(o offer) bool {
		return name == o.format || name == o.mediaType || slices.Contains(o.names, name)
	})
	if at < 0 {
		at = preferred(offers, strings.Join(x.r.Header["Accept"], ","))
	}
	if at < 0 {
		var types []string
		for _, o := range offers {
			if !o.byName {
				types = append(types, o.mediaType)
			}
		}
		return "", refuse(http.StatusNotAcceptable, "the Accept header allows none of the types for this result: %s", strings.Join(types, ", "))
	}
	if x.contentType = offers[at].mediaType; strings.HasPrefix(x.contentType, "text/") || offers[at].format == "xml" {
		x.contentType += "; charset=utf-8"
	}
	return offers[at].format, nil
}

// preferred returns the place of the best offer, or -1. An offer has the weight of the
// most specific range that covers it, and of two with one weight the more specific wins.
func preferred(offers []offer, accept string) int {
	if strings.TrimSpace(accept) == "" {
		return 0
	}
	type match struct {
		weight      float64
		specificity int
	}
	matches := make([]match, len(offers))
	for mediaRange, weight := range weighted(accept) {
		for i, o := range offers {
			if s := specificity(mediaRange, o.mediaType); s > matches[i].specificity && !o.byName {
				matches[i] = match{weight, s}
			}
		}
	}
	at, best := -1, match{}
	for i, m := range matches {
		if m.weight > best.weight || m.weight > 0 && m.weight == best.weight && m.specificity > best.specificity {
			at, best = i, m
		}
	}
	return at
}

// specificity is 0 if the range does not cover the type.
func specificity(mediaRange, mediaType string) int {
	switch {
	case mediaRange == mediaType:
		return 3
	case mediaRange == "*/*" || mediaRange == "*":
		return 1
	case strings.HasSuffix(mediaRange, "/*") && strings.HasPrefix(mediaType, mediaRange[:len(mediaRange)-1]):
		return 2
	}
	return 0
}

// weighted iterates over the items of an Accept or Accept-Encoding header, with their q-values.
func weighted(header string) iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		for item := range strings.SplitSeq(strings.ToLower(header), ",") {
			name, attributes, _ := strings.Cut(item, ";")
			weight := 1.0
			for attribute := range strings.SplitSeq(attributes, ";") {
				if text, ok := strings.CutPrefix(strings.TrimSpace(attribute), "q="); ok {
					if q, err := strconv.ParseFloat(text, 64); err == nil {
						weight = q
					}
				}
			}
			if !yield(strings.TrimSpace(name), weight) {
				return
			}
		}
	}
}

func acceptsGzip(headers []string) (accepts bool) {
	for coding, weight := range weighted(strings.Join(headers, ",")) {
		switch coding {
		case "gzip":
			return weight > 0
		case "*":
			accepts = weight > 0
		}
	}
	return accepts
}
