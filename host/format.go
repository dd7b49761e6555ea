package host

// Format is a syntax to read or write. Whatever takes one says which it knows.
type Format string

// The syntaxes of RDF, all of which are read. Store.Dump writes the first four.
// Result.Write writes triples as N-Triples, Turtle, RDF/XML or JSON-LD.
const (
	FormatNTriples Format = "nt"
	FormatTurtle   Format = "ttl"
	FormatNQuads   Format = "nq"
	FormatTriG     Format = "trig"
	FormatRDFXML   Format = "rdfxml"
	FormatJSONLD   Format = "jsonld"
	// FormatXMT is the three files that Store.DumpXMT writes.
	FormatXMT Format = "xmt"
)

// The formats for rows, which Result.Write takes.
const (
	FormatTable Format = "table"
	FormatTSV   Format = "tsv"
	FormatCSV   Format = "csv"
	FormatJSON  Format = "json"
	FormatXML   Format = "xml"
	// FormatSpreadsheet is CSV in which no cell can be taken for a formula.
	FormatSpreadsheet Format = "spreadsheet"
	// FormatParquet has typed columns. One whose values no type holds exactly is text.
	FormatParquet Format = "parquet"
)

// The formats that only MineResult.Write takes. It also takes FormatTable, FormatJSON and FormatCSV.
const (
	FormatSPARQL Format = "sparql"
	FormatSHACL  Format = "shacl"
)
