package bench

import (
	"fmt"
	"slices"
	"strings"
)

const (
	lubmNamespace = "http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"
	lubmPrefix    = "PREFIX ub: <" + lubmNamespace + ">\n"
	rmatPrefix    = "PREFIX r: <http://example.org/rmat/>\n"

	// LongestPath is the most edges in an R-MAT path, and so the fewest labels that the graph needs.
	LongestPath = 7
)

// A pattern is a query kept as its triples, so that they can be put in another order.
// A triple is three words.
type pattern struct {
	name, prefix string
	triples      []string
	counted      bool
}

func (p pattern) text() string {
	columns := "*"
	if p.counted {
		columns = "(COUNT(*) AS ?n)"
	}
	return p.prefix + "SELECT " + columns + " WHERE { " + strings.Join(p.triples, " . ") + " }"
}

func queriesOf(workload string, patterns []pattern, counted bool) []Query {
	var queries []Query
	for _, p := range patterns {
		p.counted = counted
		queries = append(queries, Query{workload, p.name, p.text(), &p})
	}
	return queries
}

func (p pattern) inOrder(positions []int) pattern {
	triples := make([]string, len(positions))
	for i, position := range positions {
		triples[i] = p.triples[position]
	}
	p.triples = triples
	return p
}

// connectedOrders lists the orders in which each triple after the first shares a variable with an earlier one.
func (p pattern) connectedOrders() [][]int {
	var orders [][]int
	var extend func(order []int, seen []string)
	extend = func(order []int, seen []string) {
		if len(order) == len(p.triples) {
			orders = append(orders, slices.Clone(order))
		}
		for i, triple := range p.triples {
			words := strings.Fields(triple)
			joins := slices.ContainsFunc(words, func(word string) bool { return word[0] == '?' && slices.Contains(seen, word) })
			if len(order) == 0 || joins && !slices.Contains(order, i) {
				extend(append(order, i), append(seen, words...))
			}
		}
	}
	extend(nil, nil)
	return orders
}

// lubmPatterns are the 14 questions of Guo, Pan and Heflin, with their triples in the benchmark's order.
func lubmPatterns() []pattern {
	const (
		university = "<http://www.University0.edu>"
		department = "<http://www.Department0.University0.edu>"
	)
	in := func(name string) string { return strings.TrimSuffix(department, ">") + "/" + name + ">" }
	var patterns []pattern
	for i, triples := range [][]string{
		{"?student a ub:GraduateStudent", "?student ub:takesCourse " + in("GraduateCourse0")},
		{"?student a ub:GraduateStudent", "?university a ub:University", "?department a ub:Department",
			"?student ub:memberOf ?department", "?department ub:subOrganizationOf ?university", "?student ub:undergraduateDegreeFrom ?university"},
		{"?paper a ub:Publication", "?paper ub:publicationAuthor " + in("AssistantProfessor0")},
		{"?professor a ub:Professor", "?professor ub:worksFor " + department,
			"?professor ub:name ?name", "?professor ub:emailAddress ?email", "?professor ub:telephone ?phone"},
		{"?person a ub:Person", "?person ub:memberOf " + department},
		{"?student a ub:Student"},
		{"?student a ub:Student", "?course a ub:Course", "?student ub:takesCourse ?course", in("AssociateProfessor0") + " ub:teacherOf ?course"},
		{"?student a ub:Student", "?department a ub:Department", "?student ub:memberOf ?department",
			"?department ub:subOrganizationOf " + university, "?student ub:emailAddress ?email"},
		{"?student a ub:Student", "?teacher a ub:Faculty", "?course a ub:Course",
			"?student ub:advisor ?teacher", "?teacher ub:teacherOf ?course", "?student ub:takesCourse ?course"},
		{"?student a ub:Student", "?student ub:takesCourse " + in("GraduateCourse0")},
		{"?group a ub:ResearchGroup", "?group ub:subOrganizationOf " + university},
		{"?chair a ub:Chair", "?department a ub:Department", "?chair ub:worksFor ?department", "?department ub:subOrganizationOf " + university},
		{"?person a ub:Person", university + " ub:hasAlumnus ?person"},
		{"?student a ub:UndergraduateStudent"},
	} {
		patterns = append(patterns, pattern{name: fmt.Sprintf("q%d", i+1), prefix: lubmPrefix, triples: triples})
	}
	return patterns
}

// rmatPaths are the paths of Goodman 2014, with a different label on each edge.
func rmatPaths() []pattern {
	var patterns []pattern
	var triples []string
	for k := range LongestPath {
		triples = append(triples, fmt.Sprintf("?x%d r:p%d ?x%d", k, k, k+1))
		patterns = append(patterns, pattern{name: fmt.Sprintf("path%d", k+1), prefix: rmatPrefix, triples: triples})
	}
	return patterns
}
