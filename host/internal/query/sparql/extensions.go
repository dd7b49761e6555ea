package sparql

import "strings"

// The namespaces of the functions that are named by IRIs, beside XSD's casts.
const (
	fnNamespace   = "http://www.w3.org/2005/xpath-functions#"
	MathNamespace = "http://www.w3.org/2005/xpath-functions/math#"
	ARQNamespace  = "http://jena.apache.org/ARQ/function#"
)

// xpathName returns the built-in function that XPath has under a name.
func xpathName(name string) (Op, bool) {
	if part, of, ok := strings.Cut(name, "-from-"); ok && (of == "dateTime" || of == "date" || of == "time") {
		name = part + "-from-"
	}
	op, ok := map[string]Op{
		"string": OpStr, "string-length": OpStrLen, "substring": OpSubStr, "upper-case": OpUCase, "lower-case": OpLCase,
		"starts-with": OpStrStarts, "ends-with": OpStrEnds, "contains": OpContains, "substring-before": OpStrBefore,
		"substring-after": OpStrAfter, "encode-for-uri": OpEncodeForURI, "concat": OpConcat, "matches": OpRegex, "replace": OpReplace,
		"abs": OpAbs, "round": OpRound, "ceiling": OpCeil, "floor": OpFloor, "not": OpNot, "boolean": OpNot, "current-dateTime": OpNow,
		"year-from-": OpYear, "month-from-": OpMonth, "day-from-": OpDay, "hours-from-": OpHours, "minutes-from-": OpMinutes,
		"seconds-from-": OpSeconds, "timezone-from-": OpTimezone,
		"adjust-dateTime-to-timezone": OpAdjust, "adjust-date-to-timezone": OpAdjust, "adjust-time-to-timezone": OpAdjust,
	}[name]
	return op, ok
}

// namedCall returns the call of a function that is named by an IRI.
func (p *parser) namedCall(offset int, iri string, args []Expr) Expr {
	name, ok := strings.CutPrefix(iri, fnNamespace)
	if !ok {
		return &Call{Op: OpFunction, IRI: iri, Args: args}
	}
	op, ok := xpathName(name)
	if s := signatures[op]; !ok {
		return &Call{Op: OpFunction, IRI: iri, Args: args}
	} else if len(args) < s.least || s.most != anyNumber && len(args) > s.most {
		p.failAt(offset, "fn:%s is %s here, which does not take %d arguments", name, op, len(args))
	}
	switch name {
	case "boolean":
		args[0] = &Call{Op: OpNot, Args: []Expr{args[0]}}
	case "concat": // which takes any values
		for i, arg := range args {
			args[i] = &Call{Op: OpStr, Args: []Expr{arg}}
		}
	}
	return &Call{Op: op, Args: args}
}

// What to write in place of other engines' extensions.
const (
	otherSearch = ` is another engine's text search. Write FILTER CONTAINS(LCASE(?text), "word") or, on a store loaded ` +
		`with --text-index, ?text <urn:sprinkle:text:search> "word"`
	labelService = `Wikidata's label service is not part of SPARQL. Write OPTIONAL { ?item rdfs:label ?itemLabel FILTER(LANG(?itemLabel) = "en") }`
	countedPath  = "SPARQL has no counts such as {0,2} in a path. Write the steps out: :p?/:p? for 0 to 2, or :p/:p+ for 2 or more"
)

// refuseForeign fails at an IRI that other engines act on, and that would here match nothing.
func (p *parser) refuseForeign(offset int, iri string) {
	if p.remote {
		return
	}
	switch iri {
	case "http://wikiba.se/ontology#label":
		p.failAt(offset, "%s", labelService)
	case "bif:contains", "http://www.openlinksw.com/schemas/bif#contains", "http://jena.apache.org/text#query",
		"http://www.bigdata.com/rdf/search#search", "http://qlever.cs.uni-freiburg.de/builtin-functions/contains-word",
		"tag:stardog:api:property:textMatch", "http://www.ontotext.com/fts":
		p.failAt(offset, "<%s>%s", iri, otherSearch)
	}
}

func (p *parser) ownIRI() string {
	offset := p.start
	iri := p.iri()
	p.refuseForeign(offset, iri)
	return iri
}

// foreignPrefix explains a name whose prefix another engine declares, or returns "".
func foreignPrefix(prefix, local string) string {
	switch name := prefix + ":" + local; {
	case name == "wikibase:label":
		return labelService
	case name == "bif:contains", name == "text:query", name == "bds:search", name == "ql:contains-word":
		return name + otherSearch
	case prefix == "bif" || prefix == "sql":
		return "the prefix " + prefix + ": names Virtuoso's own functions. Use SPARQL's, or XPath's under fn: and math:"
	case prefix == "hint":
		return "the prefix hint: names Blazegraph's query hints. Leave them out: the planner orders the joins"
	}
	return ""
}

// foreignKeyword explains a keyword of another engine, or returns "".
func foreignKeyword(word string) string {
	switch word = strings.ToUpper(word); word {
	case "WITH", "INCLUDE":
		return "SPARQL has no named subqueries (WITH ... AS, INCLUDE). Write the subquery where it is used, as { SELECT ... }"
	case "OPTION":
		return "OPTION is Virtuoso's. For TRANSITIVE write a path, :p+ or :p*, and leave other options out"
	case "DEFINE":
		return "DEFINE is Virtuoso's. Leave it out; for inference, load with --reason"
	case "LET":
		return "SPARQL has no LET. Write BIND(expression AS ?variable)"
	case "LATERAL":
		return "SPARQL has no LATERAL. Join with a subquery that groups by the outer variables"
	}
	return ""
}
