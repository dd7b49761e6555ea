package conformance

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// answer is any result as a table. A boolean is one cell, and a graph is three
// columns; neither has names.
type answer struct {
	names []string
	rows  [][]rdf.Term
}

func boolean(value bool) rdf.Term {
	return rdf.TypedLiteral(strconv.FormatBool(value), term.XSD+"boolean")
}

func booleanAnswer(value bool) answer { return answer{rows: [][]rdf.Term{{boolean(value)}}} }

// add appends a row given by names, which must all be columns.
func (a *answer) add(bindings map[string]rdf.Term) error {
	row := make([]rdf.Term, len(a.names))
	for name, value := range bindings {
		column := slices.Index(a.names, name)
		if column < 0 {
			return fmt.Errorf("?%s is bound, but is not among %v", name, a.names)
		}
		row[column] = value
	}
	a.rows = append(a.rows, row)
	return nil
}

// collect reads a result through its iterators.
func collect(result *host.Result) (answer, error) {
	var a answer
	switch result.Form() {
	case host.FormAsk:
		value, err := result.Bool()
		return booleanAnswer(value), err
	case host.FormSelect:
		a.names = result.Variables()
		for row, err := range result.Rows() {
			if err != nil {
				return a, err
			}
			a.rows = append(a.rows, row)
		}
	default:
		for q, err := range result.Triples() {
			if err != nil {
				return a, err
			}
			a.rows = append(a.rows, []rdf.Term{q.Subject, q.Predicate, q.Object})
		}
	}
	return a, nil
}

// fromGraph reads an expected graph, or a result in the suites' result set vocabulary.
func fromGraph(g *w3c.Graph, form sparql.Form) answer {
	const rs = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"
	var a answer
	if form != sparql.Select && form != sparql.Ask {
		for i, q := range g.Quads {
			if !slices.Contains(g.Quads[:i], q) {
				a.rows = append(a.rows, []rdf.Term{q.Subject, q.Predicate, q.Object})
			}
		}
		return a
	}
	set := g.Subjects(term.RDF+"type", rdf.IRI(rs+"ResultSet"))[0]
	if form == sparql.Ask {
		return booleanAnswer(g.Object(set, rs+"boolean").Value() == "true")
	}
	for _, name := range g.Objects(set, rs+"resultVariable") {
		a.names = append(a.names, name.Value())
	}
	position := func(solution rdf.Term) int {
		n, _ := strconv.Atoi(g.Object(solution, rs+"index").Value()) // 0 if the rows have no order
		return n
	}
	solutions := g.Objects(set, rs+"solution")
	slices.SortStableFunc(solutions, func(x, y rdf.Term) int { return position(x) - position(y) })
	for _, solution := range solutions {
		row := make([]rdf.Term, len(a.names))
		for _, binding := range g.Objects(solution, rs+"binding") {
			row[slices.Index(a.names, g.Object(binding, rs+"variable").Value())] = g.Object(binding, rs+"value")
		}
		a.rows = append(a.rows, row)
	}
	return a
}

func decode(ctx context.Context, format host.Format, text string) (answer, error) {
	switch format {
	case host.FormatXML:
		return decodeXML(text)
	case host.FormatJSON:
		return decodeJSON(text)
	case host.FormatTSV:
		return decodeTSV(ctx, text)
	default:
		return decodeCSV(text)
	}
}

// encodedTerm is a term in either the JSON or the XML format.
type encodedTerm struct {
	XMLName   xml.Name
	Type      string
	Value     string `xml:",chardata"`
	Datatype  string `xml:"datatype,attr"`
	Language  string `xml:"lang,attr" json:"xml:lang"`
	Direction string `xml:"http://www.w3.org/2005/11/its dir,attr" json:"its:dir"`
	// Parts are those of a triple term.
	Parts []struct {
		Term encodedTerm `xml:",any"`
	} `xml:",any"`
}

// UnmarshalJSON reads a value that is either text or a triple.
func (e *encodedTerm) UnmarshalJSON(text []byte) error {
	type plain encodedTerm
	var triple struct {
		Type  string
		Value struct{ Subject, Predicate, Object encodedTerm }
	}
	if json.Unmarshal(text, &triple) != nil {
		return json.Unmarshal(text, (*plain)(e))
	}
	e.Type, e.Parts = triple.Type, slices.Grow(e.Parts, 3)[:3]
	e.Parts[0].Term, e.Parts[1].Term, e.Parts[2].Term = triple.Value.Subject, triple.Value.Predicate, triple.Value.Object
	return nil
}

func (e encodedTerm) term() rdf.Term {
	switch kind := cmp.Or(e.Type, e.XMLName.Local); {
	case kind == "uri":
		return rdf.IRI(e.Value)
	case kind == "bnode":
		return rdf.Blank(e.Value)
	case kind == "triple":
		return rdf.TripleTerm(e.Parts[0].Term.term(), e.Parts[1].Term.term(), e.Parts[2].Term.term())
	case e.Direction != "":
		return rdf.LangLiteral(e.Value, e.Language+"--"+e.Direction)
	case e.Language != "":
		return rdf.LangLiteral(e.Value, e.Language)
	}
	return rdf.TypedLiteral(e.Value, e.Datatype)
}

func decodeXML(text string) (answer, error) {
	type named struct {
		Name string      `xml:"name,attr"`
		Term encodedTerm `xml:",any"`
	}
	var document struct {
		XMLName   xml.Name `xml:"http://www.w3.org/2005/sparql-results# sparql"`
		Variables []named  `xml:"head>variable"`
		Boolean   *bool    `xml:"boolean"`
		Results   []struct {
			Bindings []named `xml:"binding"`
		} `xml:"results>result"`
	}
	var a answer
	if err := xml.Unmarshal([]byte(text), &document); err != nil {
		return a, err
	}
	if document.Boolean != nil {
		return booleanAnswer(*document.Boolean), nil
	}
	for _, v := range document.Variables {
		a.names = append(a.names, v.Name)
	}
	for _, result := range document.Results {
		bindings := map[string]rdf.Term{}
		for _, b := range result.Bindings {
			bindings[b.Name] = b.Term.term()
		}
		if err := a.add(bindings); err != nil {
			return a, err
		}
	}
	return a, nil
}

func decodeJSON(text string) (answer, error) {
	var document struct {
		Head    struct{ Vars []string }
		Boolean *bool
		Results struct{ Bindings []map[string]encodedTerm }
	}
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		return answer{}, err
	}
	if document.Boolean != nil {
		return booleanAnswer(*document.Boolean), nil
	}
	a := answer{names: document.Head.Vars}
	for _, result := range document.Results.Bindings {
		bindings := map[string]rdf.Term{}
		for name, value := range result {
			bindings[name] = value.term()
		}
		if err := a.add(bindings); err != nil {
			return a, err
		}
	}
	return a, nil
}

// decodeTSV reads each cell as Turtle. The suite spells a double's exponent with
// "e" in the result and "E" in the data, so doubles are read in lower case.
func decodeTSV(ctx context.Context, text string) (answer, error) {
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	a := answer{names: strings.Split(strings.TrimPrefix(lines[0], "?"), "\t?")}
	for _, line := range lines[1:] {
		var row []rdf.Term
		for cell := range strings.SplitSeq(line, "\t") {
			var value rdf.Term
			if cell != "" {
				input := rdfio.Input{Reader: strings.NewReader("<a:s> <a:p> " + cell + " ."), Format: rdfio.Turtle}
				quads, err := rdfio.ReadQuads(ctx, input, rdfio.Options{Strict: true})
				if err != nil {
					return a, err
				}
				value = quads[0].Object
			}
			if value.Datatype() == term.XSD+"double" {
				value = rdf.TypedLiteral(strings.ToLower(value.Value()), value.Datatype())
			}
			row = append(row, value)
		}
		a.rows = append(a.rows, row)
	}
	return a, nil
}

// decodeCSV reads every cell as a string, except for blank nodes.
func decodeCSV(text string) (answer, error) {
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		return answer{}, err
	}
	a := answer{names: records[0]}
	for _, record := range records[1:] {
		row := make([]rdf.Term, len(record))
		for i, cell := range record {
			if label, isBlank := strings.CutPrefix(cell, "_:"); isBlank {
				row[i] = rdf.Blank(label)
			} else {
				row[i] = rdf.Literal(cell)
			}
		}
		a.rows = append(a.rows, row)
	}
	return a, nil
}
