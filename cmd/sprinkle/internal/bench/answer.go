package bench

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host"
)

const xsd = "http://www.w3.org/2001/XMLSchema#"

// An answer stands for a result of any size.
type answer struct {
	rows int64
	// bag is the sum of the rows' hashes, which ignores their order but not their repeats.
	bag uint64
	// order chains the hashes of the rows' ORDER BY keys.
	order uint64
}

// A binding is a term as SPARQL's JSON results give it.
type binding struct {
	Type     string `json:"type"`
	Value    string `json:"value"`
	Datatype string `json:"datatype"`
	Language string `json:"xml:lang"`
}

func (a *answer) add(row map[string]binding, s shape) {
	hash := func(seed uint64, names []string) uint64 {
		var text []byte
		for _, name := range names {
			b := row[name].canonical(s.computed[name])
			for _, field := range [...]string{name, b.Type, b.Value, b.Datatype, b.Language} {
				text = append(binary.AppendUvarint(text, uint64(len(field))), field...)
			}
		}
		return xxh3.HashSeed(text, seed)
	}
	a.rows++
	a.bag += hash(0, slices.Sorted(maps.Keys(row)))
	if len(s.keys) > 0 {
		a.order = hash(a.order, s.keys)
	}
}

// canonical removes the differences that the specifications allow.
func (b binding) canonical(computed bool) binding {
	if b.Type == "typed-literal" { // from a draft of the format, and still in use
		b.Type = "literal"
	}
	if b.Type == "bnode" {
		b.Value = ""
	}
	if b.Language = strings.ToLower(b.Language); b.Language != "" || b.Datatype == xsd+"string" {
		b.Datatype = ""
	}
	if !computed {
		return b
	}
	switch b.Datatype {
	case xsd + "integer":
		if n, ok := new(big.Int).SetString(b.Value, 10); ok {
			b.Value = n.String()
		}
	case xsd + "decimal", xsd + "double":
		b.Value = rounded(b.Value, 12)
	case xsd + "float":
		b.Value = rounded(b.Value, 5)
	case xsd + "boolean":
		if truth, err := strconv.ParseBool(b.Value); err == nil {
			b.Value = strconv.FormatBool(truth)
		}
	}
	return b
}

// rounded allows for the precision of a division and the order of a sum, which are each engine's choice.
func rounded(number string, digits int) string {
	if x, err := strconv.ParseFloat(number, 64); err == nil {
		return strconv.FormatFloat(x, 'g', digits, 64)
	}
	return number
}

// readRows reads SPARQL's JSON results a row at a time.
func readRows(r io.Reader, s shape) (answer, error) {
	var a answer
	found := false
	d := json.NewDecoder(r)
	row := map[string]binding{}
	nextRow := func() error {
		clear(row)
		err := d.Decode(&row)
		a.add(row, s)
		return err
	}
	var member func() error
	member = func() error {
		key, err := d.Token()
		if err != nil {
			return err
		}
		switch key {
		case "results":
			return within(d, '{', member)
		case "bindings":
			found = true
			return within(d, '[', nextRow)
		case "boolean":
			var truth bool
			found, err = true, d.Decode(&truth)
			a.add(map[string]binding{"": {Value: strconv.FormatBool(truth)}}, s)
			return err
		}
		return d.Decode(new(json.RawMessage))
	}
	err := within(d, '{', member)
	if err == nil && !found {
		err = errors.New("it has no bindings and no boolean")
	}
	if err != nil {
		return a, fmt.Errorf("the answer is not whole SPARQL JSON: %w", err)
	}
	return a, nil
}

// within calls each for every item of the next object or array.
func within(d *json.Decoder, open json.Delim, each func() error) error {
	token, err := d.Token()
	if err == nil && token != open {
		err = fmt.Errorf("%q is missing", open.String())
	}
	for err == nil && d.More() {
		err = each()
	}
	if err == nil {
		_, err = d.Token()
	}
	return err
}

// readTriples reads N-Triples as a set.
func readTriples(ctx context.Context, r io.Reader) (a answer, err error) {
	store, err := host.OpenSources(ctx, []host.Input{{Path: "the answer", Reader: r}}, host.LoadOptions{InputFormat: host.FormatTurtle})
	if err != nil {
		return a, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	return digest(ctx, Local("", store, host.QueryOptions{}), "SELECT * { ?s ?p ?o }", shape{}, nil)
}
