package bench

import (
	"regexp"
	"strings"
)

// A shape is what a query's text says about how to compare its answers. It is read
// from the words alone, since an endpoint may take syntax that Sprinkle does not.
type shape struct {
	graph bool // the answer is triples
	// open says that the specification allows more than one set of rows.
	open bool
	// computed are the variables bound by AS, whose numbers have no one spelling.
	computed map[string]bool
	// keys are the plain variables that the outermost ORDER BY begins with.
	keys []string
}

func shapeOf(query string) shape {
	const name = `[?$]([\pL\pN_]+)`
	quoted := regexp.MustCompile(`(?s)""".*?"""|'''.*?'''|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^<>"{}\s]*>|#[^\n]*|[\w-]*:[\w-]*`)
	text := quoted.ReplaceAllString(query, " ")
	has := func(words string) bool {
		return regexp.MustCompile(`(?i)(^|[^?$\w])(` + words + `)\b`).MatchString(text)
	}
	s := shape{
		graph:    has("CONSTRUCT|DESCRIBE"),
		open:     has("LIMIT|OFFSET|SAMPLE|GROUP_CONCAT|RAND|NOW|UUID|STRUUID|REDUCED|DESCRIBE"),
		computed: map[string]bool{},
	}
	for _, match := range regexp.MustCompile(`(?i)\bAS\s*`+name).FindAllStringSubmatch(text, -1) {
		s.computed[match[1]] = true
	}
	modifiers := text[strings.LastIndexByte(text, '}')+1:]
	order := regexp.MustCompile(`(?i)ORDER\s+BY((?:\s*(?:` + name + `|(?:ASC|DESC)\s*\(\s*` + name + `\s*\)))+)`).FindStringSubmatch(modifiers)
	if order != nil && !s.graph {
		for _, match := range regexp.MustCompile(name).FindAllStringSubmatch(order[1], -1) {
			s.keys = append(s.keys, match[1])
		}
	}
	return s
}
