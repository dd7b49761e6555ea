package reason

import (
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// template is a rule as the specifications write it. Each match of its schema
// patterns makes a rule of its body and head.
//
// Patterns are separated by commas. Their terms are ?variables, prefixed names,
// and "a". In the schema, 0 and 1 match any number of that value, and a last
// variable written ?list... matches a list.
type template struct {
	name, schema, body, head string
	method                   method
}

// notation turns the text of one template into patterns.
type notation struct {
	names     *names
	variables []string
	// absent is set if a name is not in the dictionary, so that nothing can match.
	absent bool
}

func (n *notation) parse(text string) []pattern {
	var patterns []pattern
	for part := range strings.SplitSeq(text, ",") {
		if words := strings.Fields(part); len(words) > 0 {
			patterns = append(patterns, pattern{n.arg(words[0]), n.arg(words[1]), n.arg(words[2])})
		}
	}
	return patterns
}

func (n *notation) arg(word string) arg {
	if word == "a" {
		word = "rdf:type"
	}
	if strings.Contains(word, ":") {
		id := n.names.lookup(word)
		n.absent = n.absent || id == 0
		return arg(id)
	}
	if !slices.Contains(n.variables, word) {
		n.variables = append(n.variables, word)
	}
	return variable(slices.Index(n.variables, word))
}

// instance is one match of a template's schema.
type instance struct {
	*notation
	// values has a term for each variable of the schema.
	values  []index.ID
	because []index.Triple
	// items is the list that the schema matched, if any.
	items []index.ID
}

// fill puts the matched terms in place of their variables.
func (in instance) fill(patterns []pattern) []pattern {
	filled := make([]pattern, len(patterns))
	for i, p := range patterns {
		filled[i] = p.with(in.values)
	}
	return filled
}

// eachInstance calls f for each match of some schema patterns.
func (e *engine) eachInstance(schema string, f func(instance)) {
	n := &notation{names: e.names}
	patterns := n.parse(schema)
	if n.absent {
		return
	}
	variables := slices.Clone(n.variables)
	r, positions := e.newRule(e.schema, pattern{}, patterns)
	for _, a := range r.body {
		a.table.isSchema = true
	}
	m := newMatcher(e.schema, r)
	m.found = func() bool {
		in := instance{notation: n}
		for v, word := range variables {
			id := m.bindings[slices.Index(positions, variable(v))]
			in.values = append(in.values, id)
			if (word == "0" || word == "1") && !e.isNumber(id, float64(word[0]-'0')) {
				return true
			}
			if strings.HasSuffix(word, "...") {
				if in.items = e.list(id); len(in.items) == 0 {
					return true
				}
			}
		}
		for _, p := range in.fill(patterns) {
			in.because = append(in.because, p.triple())
		}
		f(in)
		return true
	}
	m.solve(0)
}

// instantiate calls f with the head and body of each instance of a template.
func (e *engine) instantiate(t template, f func(heads, body []pattern, because []index.Triple)) {
	var heads, body []pattern
	parsed := false
	e.eachInstance(t.schema, func(in instance) {
		if !parsed {
			body, heads, parsed = in.parse(t.body), in.parse(t.head), true
		}
		if !in.absent {
			f(in.fill(heads), in.fill(body), in.because)
		}
	})
}

func (e *engine) compile(templates []template) {
	for _, t := range templates {
		e.instantiate(t, func(heads, body []pattern, _ []index.Triple) {
			for _, head := range heads {
				e.addRule(t.method, head, body)
			}
		})
	}
}

// isNumber reports whether a term is, or equals, a number with the given value.
func (e *engine) isNumber(id index.ID, value float64) bool {
	return slices.ContainsFunc(e.equal.clique(nil, id), func(id index.ID) bool { return hasValue(e.dict.AppendKey(nil, id), value) })
}

func hasValue(key []byte, value float64) bool {
	return term.KindOf(key) == term.Number && term.Value(key) == value
}

// schemaRelation returns a table of the schema, and has the rules compiled again if it grows.
func (e *engine) schemaRelation(name string) *table {
	t := e.schema.relation(e.term(name))
	t.isSchema = true
	return t
}

// list returns the items of the list that starts at head: none, with a warning, if it is not well formed.
func (e *engine) list(head index.ID) []index.ID {
	first, rest, end := e.schemaRelation("rdf:first"), e.schemaRelation("rdf:rest"), e.term("rdf:nil")
	var items []index.ID
	seen := map[index.ID]bool{}
	for cell := e.equal.find(head); cell != end; {
		item, next := e.onlyObject(first, cell), e.onlyObject(rest, cell)
		if item == 0 || next == 0 || seen[cell] {
			e.warnings.add("an axiom is not used because its list is not well formed: %s must have one rdf:first, and one rdf:rest that leads to rdf:nil",
				name(e.dict, cell))
			return nil
		}
		items, seen[cell], cell = append(items, item), true, e.equal.find(next)
	}
	return items
}

// onlyObject returns a subject's object, or 0 if it has none or several that are not equal.
func (e *engine) onlyObject(t *table, subject index.ID) index.ID {
	var only index.ID
	for _, run := range t.runs {
		for _, pair := range withKey(run, subject) {
			if only == 0 {
				only = index.ID(pair)
			} else if e.equal.find(only) != e.equal.find(index.ID(pair)) {
				return 0
			}
		}
	}
	return only
}
