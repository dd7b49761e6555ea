package suggest

import (
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// wellKnown has the names that vocabularies go by. Where a name comes twice, the first that the data uses is meant.
var wellKnown = [...][2]string{
	{"skos", "http://www.w3.org/2004/02/skos/core#"}, {"skosxl", "http://www.w3.org/2008/05/skos-xl#"},
	{"foaf", "http://xmlns.com/foaf/0.1/"}, {"sioc", "http://rdfs.org/sioc/ns#"}, {"vcard", "http://www.w3.org/2006/vcard/ns#"},
	{"dcterms", "http://purl.org/dc/terms/"}, {"dct", "http://purl.org/dc/terms/"}, {"dc", "http://purl.org/dc/elements/1.1/"},
	{"schema", "http://schema.org/"}, {"schema", "https://schema.org/"}, {"bibo", "http://purl.org/ontology/bibo/"},
	{"prov", "http://www.w3.org/ns/prov#"}, {"sh", "http://www.w3.org/ns/shacl#"}, {"org", "http://www.w3.org/ns/org#"},
	{"dcat", "http://www.w3.org/ns/dcat#"}, {"void", "http://rdfs.org/ns/void#"}, {"qb", "http://purl.org/linked-data/cube#"},
	{"time", "http://www.w3.org/2006/time#"}, {"oa", "http://www.w3.org/ns/oa#"}, {"sosa", "http://www.w3.org/ns/sosa/"},
	{"geo", "http://www.opengis.net/ont/geosparql#"}, {"geo", "http://www.w3.org/2003/01/geo/wgs84_pos#"},
	{"gn", "http://www.geonames.org/ontology#"}, {"gn", "https://www.geonames.org/ontology#"},
	{"qudt", "http://qudt.org/schema/qudt/"}, {"unit", "http://qudt.org/vocab/unit/"},
	{"crm", "http://www.cidoc-crm.org/cidoc-crm/"}, {"edm", "http://www.europeana.eu/schemas/edm/"},
	{"dbo", "http://dbpedia.org/ontology/"}, {"dbr", "http://dbpedia.org/resource/"}, {"dbp", "http://dbpedia.org/property/"},
	{"wd", "http://www.wikidata.org/entity/"}, {"wds", "http://www.wikidata.org/entity/statement/"},
	{"wdt", "http://www.wikidata.org/prop/direct/"}, {"p", "http://www.wikidata.org/prop/"},
	{"ps", "http://www.wikidata.org/prop/statement/"}, {"pq", "http://www.wikidata.org/prop/qualifier/"},
	{"pr", "http://www.wikidata.org/prop/reference/"}, {"wikibase", "http://wikiba.se/ontology#"},
	{"obo", "http://purl.obolibrary.org/obo/"}, {"oboInOwl", "http://www.geneontology.org/formats/oboInOwl#"},
	{"up", "http://purl.uniprot.org/core/"},
}

func uses(d *dict.Dict, namespace string) bool {
	return d.HasPrefix(term.Append(nil, rdf.IRI(namespace)))
}

// Namespace returns that of a well-known prefix, if the data uses it.
func Namespace(d *dict.Dict, prefix string) (string, bool) {
	for _, known := range wellKnown {
		if known[0] == prefix && uses(d, known[1]) {
			return known[1], true
		}
	}
	return "", false
}

// WithWellKnown returns a copy of the declared prefixes, with a well-known one for each other namespace that the data uses.
func WithWellKnown(d *dict.Dict, declared map[string]string) map[string]string {
	all, namespaces := map[string]string{}, slices.Collect(maps.Values(declared))
	maps.Copy(all, declared)
	for _, known := range wellKnown {
		if _, taken := all[known[0]]; !taken && !slices.Contains(namespaces, known[1]) && uses(d, known[1]) {
			all[known[0]], namespaces = known[1], append(namespaces, known[1])
		}
	}
	return all
}
