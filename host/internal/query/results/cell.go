package results

// Namer writes terms as a table does, for text that people read.
type Namer struct{ table *table }

// NewNamer returns a namer that knows these prefixes, and rdf, rdfs, owl and xsd.
func NewNamer(prefixes map[string]string) Namer { return Namer{newTable(nil, prefixes)} }

// Name returns a term on one line, with nothing in it that a terminal would act on.
func (n Namer) Name(key []byte) string {
	return string(escapeInvisible(n.table.appendCell(nil, key), 0))
}

// AppendSpreadsheetCell appends a term as a cell of CSV that no spreadsheet takes for a formula.
func AppendSpreadsheetCell(dst, key []byte) []byte { return appendCSVCell(dst, key, true) }
