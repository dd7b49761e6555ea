package sparql

import "strings"

// Rule is one query of a file of rules.
type Rule struct {
	*Query
	Line int
	// Comment is the last line of the comment just above it. It is short, and safe to print.
	Comment string
	// Text is its tokens, with prefixed names spelled out.
	Text string
}

// ParseRules reads CONSTRUCT queries that follow one another, perhaps after a ";". A declaration holds to the end of the text.
func ParseRules(text string, options Options) (rules []Rule, err error) {
	err = parse(text, options, func(p *parser) {
		for line, counted := 1, 0; ; p.accept(";") {
			if p.prologue(); p.kind == tokenEnd {
				return
			}
			if !p.is("CONSTRUCT") {
				p.unexpected("CONSTRUCT")
			}
			opening, before := p.lexer, p.source[counted:p.start]
			line, counted = line+strings.Count(before, "\n"), p.start
			p.queryForm()
			end := p.start
			p.lexer = opening
			rules = append(rules, Rule{Query: p.query, Line: line, Comment: commentAbove(before), Text: p.spellOut(end, func() {})})
			p.query, p.scope, p.blanks, p.operators = &Query{Base: p.query.Base, Prefixes: p.query.Prefixes}, &scope{}, nil, 0
		}
	})
	return rules, err
}

func commentAbove(before string) string {
	before = before[:max(strings.LastIndexByte(before, '\n'), 0)]
	if line := strings.TrimSpace(before[strings.LastIndexByte(before, '\n')+1:]); strings.HasPrefix(line, "#") {
		return printable(shorten(strings.TrimLeft(line, "# \t")))
	}
	return ""
}
