package statement

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// mostIRIs is how many of the data's IRIs are offered at once.
const mostIRIs = 200

// A Vocabulary is what the data offers to complete with.
type Vocabulary struct {
	Prefixes   map[string]string
	Predicates []string
	// IRIs returns up to limit IRIs with a prefix.
	IRIs func(prefix string, limit int) []string
}

// Complete returns what could replace text[from:cursor], and whether there is more than that.
func (v Vocabulary) Complete(text string, cursor int) (from int, choices []string, more bool) {
	prefixes := HeadOf(text).Prefixes
	for name, namespace := range v.Prefixes {
		if _, declared := prefixes[name]; !declared {
			prefixes[name] = namespace
		}
	}
	var last token
	for last = range tokens(text[:cursor]) {
		if rest := text[last.end():cursor]; last.text == "<" && span(rest, inIRI) == len(rest) && (rest == "" || unicode.IsLetter(rune(rest[0]))) {
			iris, more := v.startingWith(rest)
			for _, iri := range iris {
				choices = append(choices, rdf.IRI(iri).String())
			}
			return last.start, choices, more
		}
	}
	name, local, prefixed := strings.Cut(last.text, ":")
	switch namespace := prefixes[name]; {
	case last.kind == variable:
		for t := range tokens(text) {
			if t.kind == variable && t.start != last.start && strings.HasPrefix(t.text, last.text) {
				choices = append(choices, t.text)
			}
		}
	case last.kind != word:
	case !prefixed:
		choices = v.words(last.text, prefixes)
	case namespace != "":
		var iris []string
		iris, more = v.startingWith(namespace + local)
		for _, iri := range iris {
			if isLocalName(iri[len(namespace):]) && iri != namespace {
				choices = append(choices, name+":"+iri[len(namespace):])
			}
		}
	}
	slices.Sort(choices)
	return last.start, slices.Compact(choices), more
}

// startingWith keeps the predicates in sight where there are too many IRIs to list.
func (v Vocabulary) startingWith(prefix string) (iris []string, more bool) {
	iris = v.IRIs(prefix, mostIRIs+1)
	if more = len(iris) > mostIRIs; more {
		predicates := slices.DeleteFunc(slices.Clone(v.Predicates), func(p string) bool { return !strings.HasPrefix(p, prefix) || slices.Contains(iris, p) })
		iris = append(predicates, iris...)
	}
	return iris, more
}

// words returns the keywords and prefixes that start like a bare word, or failing those the predicates whose local names do.
func (v Vocabulary) words(start string, prefixes map[string]string) (choices []string) {
	for keyword := range strings.FieldsSeq(keywords) {
		if strings.HasPrefix(keyword, strings.ToUpper(start)) {
			if start == strings.ToLower(start) {
				keyword = strings.ToLower(keyword)
			}
			choices = append(choices, keyword)
		}
	}
	for name := range prefixes {
		if strings.HasPrefix(name, start) {
			choices = append(choices, name+":")
		}
	}
	if len(choices) > 0 {
		return choices
	}
	for _, predicate := range v.Predicates {
		if strings.HasPrefix(predicate[strings.LastIndexAny(predicate, "#/:")+1:], start) {
			choices = append(choices, Shorten(predicate, prefixes))
		}
	}
	return choices
}

// Shorten returns the shortest way to write an IRI with these prefixes.
func Shorten(iri string, prefixes map[string]string) string {
	best := rdf.IRI(iri).String()
	for _, name := range slices.Sorted(maps.Keys(prefixes)) {
		if local, ok := strings.CutPrefix(iri, prefixes[name]); ok && isLocalName(local) && len(name)+1+len(local) < len(best) {
			best = name + ":" + local
		}
	}
	return best
}

// isLocalName accepts those that need no escapes.
func isLocalName(name string) bool {
	inner := func(r rune) bool { return r == '-' || r == '.' || inName(r) && (r < 0x80 || r >= 'À') }
	return span(name, inner) == len(name) && strings.Trim(name, ".") == name && !strings.HasPrefix(name, "-")
}
