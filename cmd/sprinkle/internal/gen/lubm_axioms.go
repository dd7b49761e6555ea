package gen

import (
	"fmt"
	"slices"
)

// The axioms of the LUBM ontology that bear on generated data. Classes and
// properties that can have no instances here are left out.
var (
	subclasses = []struct {
		of      string
		classes []string
	}{
		{"Organization", []string{"University", "Department", "ResearchGroup"}},
		{"Work", []string{"Course"}},
		{"Course", []string{"GraduateCourse"}},
		{"Person", []string{"GraduateStudent", "ResearchAssistant"}},
		{"Student", []string{"UndergraduateStudent"}},
		{"Employee", []string{"Faculty"}},
		{"Faculty", []string{"Professor", "Lecturer"}},
		{"Professor", []string{"FullProfessor", "AssociateProfessor", "AssistantProfessor", "Chair"}},
	}

	properties = []struct{ name, domain, ranges, parent, inverse string }{
		{name: "advisor", domain: "Person", ranges: "Professor"},
		{name: "degreeFrom", domain: "Person", ranges: "University", inverse: "hasAlumnus"},
		{name: "undergraduateDegreeFrom", domain: "Person", ranges: "University", parent: "degreeFrom"},
		{name: "mastersDegreeFrom", domain: "Person", ranges: "University", parent: "degreeFrom"},
		{name: "doctoralDegreeFrom", domain: "Person", ranges: "University", parent: "degreeFrom"},
		{name: "hasAlumnus", domain: "University", ranges: "Person"},
		{name: "emailAddress", domain: "Person"},
		{name: "telephone", domain: "Person"},
		{name: "headOf", parent: "worksFor"},
		{name: "worksFor", parent: "memberOf"},
		{name: "memberOf", inverse: "member"},
		{name: "member", domain: "Organization", ranges: "Person"},
		{name: "publicationAuthor", domain: "Publication", ranges: "Person"},
		{name: "subOrganizationOf", domain: "Organization", ranges: "Organization"},
		{name: "teacherOf", domain: "Faculty", ranges: "Course"},
		{name: "teachingAssistantOf", domain: "TeachingAssistant", ranges: "Course"},
	}

	// Each member of class has some value of property in filler. Where that
	// defines the class, any Person with such a value is a member too.
	restrictions = []struct {
		class, property, filler string
		defines                 bool
	}{
		{"Chair", "headOf", "Department", true},
		{"Employee", "worksFor", "Organization", true},
		{"Student", "takesCourse", "Course", true},
		{"TeachingAssistant", "teachingAssistantOf", "Course", true},
		{"GraduateStudent", "takesCourse", "GraduateCourse", false},
		{"ResearchAssistant", "worksFor", "ResearchGroup", false},
	}
)

func appendAxioms(dst []byte) []byte {
	const (
		rdf  = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#"
		rdfs = "<http://www.w3.org/2000/01/rdf-schema#"
		owl  = "<http://www.w3.org/2002/07/owl#"
	)
	state := func(s, p, o string) { dst = fmt.Appendf(dst, "%s %s %s .\n", s, p, o) }
	iri := func(name string) string { return ub + name + ">" }
	relate := func(s, p, o string) {
		if o != "" {
			state(iri(s), p, iri(o))
		}
	}
	classes := []string{"Publication", "TeachingAssistant"} // those outside the hierarchy
	for _, group := range subclasses {
		classes = append(append(classes, group.of), group.classes...)
		for _, class := range group.classes {
			relate(class, rdfs+"subClassOf>", group.of)
		}
	}
	slices.Sort(classes)
	for _, class := range slices.Compact(classes) {
		state(iri(class), rdfType, owl+"Class>")
	}
	for _, p := range properties {
		relate(p.name, rdfs+"domain>", p.domain)
		relate(p.name, rdfs+"range>", p.ranges)
		relate(p.name, rdfs+"subPropertyOf>", p.parent)
		relate(p.name, owl+"inverseOf>", p.inverse)
	}
	state(iri("subOrganizationOf"), rdfType, owl+"TransitiveProperty>")
	for _, r := range restrictions {
		some, first, second := "_:some"+r.class, "_:first"+r.class, "_:second"+r.class
		state(some, rdfType, owl+"Restriction>")
		state(some, owl+"onProperty>", iri(r.property))
		state(some, owl+"someValuesFrom>", iri(r.filler))
		if !r.defines {
			state(iri(r.class), rdfs+"subClassOf>", some)
			continue
		}
		state(iri(r.class), owl+"intersectionOf>", first)
		state(first, rdf+"first>", iri("Person"))
		state(first, rdf+"rest>", second)
		state(second, rdf+"first>", some)
		state(second, rdf+"rest>", rdf+"nil>")
	}
	return dst
}
