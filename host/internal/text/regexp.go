package text

import (
	"maps"
	"regexp/syntax"
	"slices"
)

const (
	// mostAlternatives bounds the strings that a part of a pattern is spelled out as.
	mostAlternatives = 16
	// mostClass is the largest class of characters that is looked through.
	mostClass = 64
)

// Matching returns a query that a text meets if a pattern matches some part of it, in any case.
// An empty group may stand for anything, as a back-reference does.
func Matching(pattern *syntax.Regexp) *Query { return analyse(pattern).query() }

// stringSet describes the strings that a part of a pattern matches.
type stringSet struct {
	// exact, unless nil, has all of them, up to folding. Otherwise each meets needs.
	exact []string
	needs *Query
}

func (l stringSet) query() *Query {
	if l.exact == nil {
		return l.needs
	}
	queries := make([]*Query, len(l.exact))
	for i, s := range l.exact {
		queries[i] = Holding(s)
	}
	return Any(queries...)
}

func analyse(re *syntax.Regexp) stringSet {
	switch re.Op {
	case syntax.OpLiteral:
		return stringSet{exact: []string{string(re.Rune)}}
	case syntax.OpEmptyMatch:
		return stringSet{exact: []string{""}}
	case syntax.OpBeginText, syntax.OpEndText, syntax.OpBeginLine, syntax.OpEndLine:
		return stringSet{exact: []string{" "}}
	case syntax.OpCharClass:
		return stringSet{exact: classMembers(re.Rune)}
	case syntax.OpCapture:
		if re.Sub[0].Op != syntax.OpEmptyMatch {
			return analyse(re.Sub[0])
		}
	case syntax.OpQuest:
		return either(stringSet{exact: []string{""}}, analyse(re.Sub[0]))
	case syntax.OpPlus, syntax.OpRepeat:
		once := analyse(re.Sub[0])
		switch {
		case re.Op == syntax.OpRepeat && re.Min == 0:
		case len(once.exact) == 1 && string(appendFolded(nil, []byte(once.exact[0]))) == " ": // separators in a row fold to one
			return once
		default:
			return stringSet{needs: once.query()}
		}
	case syntax.OpAlternate:
		alternatives := make([]stringSet, len(re.Sub))
		for i, sub := range re.Sub {
			alternatives[i] = analyse(sub)
		}
		return either(alternatives...)
	case syntax.OpConcat:
		return sequence(re.Sub)
	}
	return stringSet{}
}

// classMembers returns the last of each set of members that fold alike, or nil if there are many.
func classMembers(bounds []rune) []string {
	size, members := 0, map[string]string{}
	for ; len(bounds) > 0; bounds = bounds[2:] {
		if size += int(bounds[1]-bounds[0]) + 1; size > mostClass {
			return nil
		}
		for r := bounds[0]; r <= bounds[1]; r++ {
			members[string(appendFolded(nil, []byte(string(r))))] = string(r)
		}
	}
	if len(members) > mostAlternatives {
		return nil
	}
	return slices.Sorted(maps.Values(members))
}

func either(alternatives ...stringSet) stringSet {
	var exact []string
	queries, listed := make([]*Query, len(alternatives)), true
	for i, l := range alternatives {
		exact, listed, queries[i] = append(exact, l.exact...), listed && l.exact != nil, l.query()
	}
	if listed && len(exact) <= mostAlternatives {
		return stringSet{exact: exact}
	}
	return stringSet{needs: Any(queries...)}
}

func sequence(parts []*syntax.Regexp) stringSet {
	var needs []*Query
	run := stringSet{exact: []string{""}}
	for _, part := range parts {
		l := analyse(part)
		if run.exact == nil || l.exact == nil || len(run.exact)*len(l.exact) > mostAlternatives {
			needs, run = append(needs, run.query()), l
			continue
		}
		var product []string
		for _, a := range run.exact {
			for _, b := range l.exact {
				product = append(product, a+b)
			}
		}
		run.exact = product
	}
	if needs == nil {
		return run
	}
	return stringSet{needs: All(append(needs, run.query())...)}
}
