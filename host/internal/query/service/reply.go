package service

import (
	"bufio"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

var languageTag = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[a-zA-Z]+(-[a-zA-Z0-9]+)*$`) })

var errNoResults = errors.New("it has no list of results")

// decodedBytes is about what a decoder holds for each byte of the row that it is reading.
const decodedBytes = 8

// reply reads a result in JSON or XML, a row at a time.
type reply struct {
	body  io.Reader
	names []string
	yield func([]rdf.Term) error
	meter *budget.Meter

	row  []rdf.Term
	rows int
	// held has been charged since the last row.
	held int64
	// stopped is an error that is not the endpoint's.
	stopped error
}

// Read charges for the body, so that a row without end meets the memory limit.
func (r *reply) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	r.held += decodedBytes * int64(n)
	if r.stopped = cmp.Or(r.stopped, r.meter.Add(decodedBytes*int64(n))); r.stopped != nil {
		return 0, r.stopped
	}
	return n, err
}

// read goes by the first character, since endpoints label results in many ways.
func (r *reply) read(in *bufio.Reader) error {
	for {
		c, _, err := in.ReadRune()
		switch {
		case err != nil:
			return err
		case c == '{':
			_ = in.UnreadRune()
			return r.readJSON(json.NewDecoder(in))
		case c == '<':
			_ = in.UnreadRune()
			return r.readXML(xml.NewDecoder(in))
		case c > ' ' && c != '\ufeff':
			return errors.New("it is neither JSON nor XML")
		}
	}
}

func (r *reply) bind(name string, t rdf.Term) {
	if i := slices.Index(r.names, name); i >= 0 {
		r.row[i] = t
	}
}

func (r *reply) endRow() error {
	if r.stopped = cmp.Or(r.stopped, r.meter.Add(-r.held)); r.stopped == nil {
		r.stopped = r.yield(r.row)
	}
	clear(r.row)
	r.held = 0
	r.rows++
	return r.stopped
}

func newTerm(kind, value, datatype, language, direction string) (rdf.Term, error) {
	barred := func(r rune) bool { return !iri.Allowed(r) }
	switch {
	case kind == "uri" && !strings.ContainsFunc(value, barred):
		return rdf.IRI(value), nil
	case kind == "bnode":
		return rdf.Blank(value), nil
	case kind != "literal" && kind != "typed-literal":
	case language == "" && !strings.ContainsFunc(datatype, barred):
		return rdf.TypedLiteral(value, datatype), nil
	case languageTag().MatchString(language) && direction == "":
		return rdf.LangLiteral(value, language), nil
	case languageTag().MatchString(language) && term.IsDirection(direction):
		return rdf.LangLiteral(value, language+"--"+direction), nil
	}
	return rdf.Term{}, fmt.Errorf("the %.20s %.100s is not an RDF term", kind, value)
}

// tripleOf makes a triple term, at some depth, of its encoded parts.
func tripleOf[T interface{ term(int) (rdf.Term, error) }](depth int, encoded ...T) (_ rdf.Term, err error) {
	if depth == term.MaxNesting {
		return rdf.Term{}, errors.New(term.TooNested)
	}
	var parts [3]rdf.Term
	for i, part := range encoded {
		if parts[i], err = part.term(depth + 1); err != nil {
			return rdf.Term{}, err
		}
	}
	if kind := parts[0].Kind(); kind != rdf.KindIRI && kind != rdf.KindBlank || parts[1].Kind() != rdf.KindIRI {
		return rdf.Term{}, errors.New("a triple term is not a triple")
	}
	return rdf.TripleTerm(parts[0], parts[1], parts[2]), nil
}

// jsonTerm is a term as encoding/json decodes any object.
type jsonTerm map[string]any

func (j jsonTerm) term(depth int) (rdf.Term, error) {
	text := func(key string) string { s, _ := j[key].(string); return s }
	if parts, ok := j["value"].(map[string]any); ok && text("type") == "triple" {
		part := func(key string) jsonTerm { m, _ := parts[key].(map[string]any); return m }
		return tripleOf(depth, part("subject"), part("predicate"), part("object"))
	}
	if _, ok := j["value"].(string); !ok {
		return rdf.Term{}, errors.New("a term has no value")
	}
	return newTerm(text("type"), text("value"), text("datatype"), text("xml:lang"), text("its:dir"))
}

func (r *reply) readJSON(d *json.Decoder) error {
	solution := func() error {
		var bindings map[string]jsonTerm
		if err := d.Decode(&bindings); err != nil {
			return err
		}
		for name, value := range bindings {
			t, err := value.term(0)
			if err != nil {
				return err
			}
			r.bind(name, t)
		}
		return r.endRow()
	}
	err := member(d, "results", func() error {
		return member(d, "bindings", func() error { return each(d, '[', solution) })
	})
	if err != nil {
		return err
	}
	if _, err = d.Token(); !errors.Is(err, io.EOF) {
		return cmp.Or(err, errors.New("something follows the result"))
	}
	return nil
}

// each reads an array or an object, and calls item to read each thing in it.
func each(d *json.Decoder, opening json.Delim, item func() error) error {
	token, err := d.Token()
	if err == nil && token != opening {
		return errNoResults
	}
	for err == nil && d.More() {
		err = item()
	}
	if err == nil {
		_, err = d.Token()
	}
	return err
}

// member reads an object, and calls value to read the member that it must have.
func member(d *json.Decoder, name string, value func() error) error {
	missing := errNoResults
	err := each(d, '{', func() error {
		key, err := d.Token()
		if err != nil || key != name {
			return cmp.Or(err, d.Decode(new(json.RawMessage)))
		}
		missing = nil
		return value()
	})
	return cmp.Or(err, missing)
}

// xmlElement is any element of a result, with those inside it.
type xmlElement struct {
	XMLName   xml.Name
	Name      string       `xml:"name,attr"`
	Datatype  string       `xml:"datatype,attr"`
	Language  string       `xml:"lang,attr"`
	Direction string       `xml:"dir,attr"`
	Text      string       `xml:",chardata"`
	Children  []xmlElement `xml:",any"`
}

// term returns the term that is an element's only child.
func (e xmlElement) term(depth int) (rdf.Term, error) {
	if len(e.Children) != 1 {
		return rdf.Term{}, fmt.Errorf("a %.20s does not hold one term", e.XMLName.Local)
	}
	switch t := e.Children[0]; t.XMLName.Local {
	case "triple":
		var parts [3]xmlElement
		for _, child := range t.Children {
			if i := slices.Index([]string{"subject", "predicate", "object"}, child.XMLName.Local); i >= 0 {
				parts[i] = child
			}
		}
		return tripleOf(depth, parts[:]...)
	case "literal":
		return newTerm("literal", t.Text, t.Datatype, t.Language, t.Direction)
	default:
		return newTerm(t.XMLName.Local, strings.TrimSpace(t.Text), "", "", "")
	}
}

func (r *reply) readXML(d *xml.Decoder) error {
	for missing := errNoResults; ; {
		token, err := d.Token() // which fails at an end with open elements
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "results" {
			missing = nil
		} else if ok && start.Name.Local == "result" {
			err = r.xmlSolution(d, &start)
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.HasPrefix(syntax.Msg, "unexpected EOF") {
			return io.ErrUnexpectedEOF
		} else if errors.Is(err, io.EOF) {
			return missing
		} else if err != nil {
			return err
		}
	}
}

func (r *reply) xmlSolution(d *xml.Decoder, start *xml.StartElement) error {
	var result xmlElement
	if err := d.DecodeElement(&result, start); err != nil {
		return err
	}
	for _, binding := range result.Children {
		t, err := binding.term(0)
		if err != nil {
			return err
		}
		r.bind(binding.Name, t)
	}
	return r.endRow()
}
