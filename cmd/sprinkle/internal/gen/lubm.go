package gen

import (
	"context"
	"io"
	"strconv"
)

// ub opens an IRI in the namespace of the LUBM vocabulary.
const (
	ub      = "<http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#"
	rdfType = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
)

// The data profile of Guo, Pan and Heflin's Lehigh University Benchmark.
var (
	departments        = span{15, 25}
	researchGroups     = span{10, 20}
	coursesTaught      = span{1, 2} // at each of the two levels
	undergraduateRatio = span{8, 14}
	graduateRatio      = span{3, 4}
	undergraduateTakes = span{2, 4}
	graduateTakes      = span{1, 3}
	graduateCoauthors  = span{0, 5}

	// Professors come first; only they advise and have research interests.
	ranks = [...]struct {
		class               string
		staff, publications span
	}{
		{"FullProfessor", span{7, 10}, span{15, 20}},
		{"AssociateProfessor", span{10, 14}, span{10, 18}},
		{"AssistantProfessor", span{8, 11}, span{5, 10}},
		{"Lecturer", span{5, 7}, span{0, 5}},
	}
)

const (
	professorRanks    = 3
	researchInterests = 30
	advisedOneIn      = 5 // of undergraduates
	// Degrees come from this many universities at every size of dataset.
	degreeUniversities = 1000
)

// LUBM describes a dataset of the Lehigh University Benchmark. A smaller one is
// a prefix of a larger one with the same seed.
type LUBM struct {
	Universities int
	Seed         uint64
	Axioms       bool // begin with the ontology's axioms
}

// Write writes the dataset as N-Triples. As in the benchmark's own data, a
// university's type is stated again wherever it is mentioned, so lines repeat.
func (l LUBM) Write(ctx context.Context, w io.Writer, threads int) error {
	return writeInOrder(ctx, w, threads, func(yield func(piece) bool) {
		if l.Axioms && !yield(appendAxioms) {
			return
		}
		for u := range l.Universities {
			for d := range newStream(l.Seed, u, -1).within(departments) {
				build := func(dst []byte) []byte { return appendDepartment(dst, l.Seed, u, d) }
				if !yield(build) {
					return
				}
			}
		}
	})
}

// An entity is named by its class and its number within the department.
type entity struct {
	class  string
	number int
}

func (e entity) appendName(dst []byte) []byte {
	return strconv.AppendInt(append(dst, e.class...), int64(e.number), 10)
}

type publication struct {
	author entity
	number int
}

// A department is the unit of generation: nothing in it refers to another.
type department struct {
	stream
	out     []byte
	host    string // Department0.University0.edu
	iri     string // without the closing bracket, so that paths can follow
	subject []byte // of the statements being written, with a space after it
	picks   []int

	staff                    [len(ranks)]int
	courses, graduateCourses int
	publications             []publication
}

func appendDepartment(dst []byte, seed uint64, university, number int) []byte {
	d := department{stream: newStream(seed, university, number), out: dst}
	d.host = "Department" + strconv.Itoa(number) + ".University" + strconv.Itoa(university) + ".edu"
	d.iri = "<http://www." + d.host
	if number == 0 {
		d.subject = append(appendUniversity(nil, university), ' ')
		d.introduce(entity{"University", university})
	}
	d.subject = append(d.subject[:0], d.iri+"> "...)
	d.introduce(entity{"Department", number})
	d.linkUniversity("subOrganizationOf", university)

	faculty := d.writeFaculty()
	d.writeUndergraduates(d.within(span{faculty * undergraduateRatio.min, faculty * undergraduateRatio.max}))
	d.writeGraduates(d.within(span{faculty * graduateRatio.min, faculty * graduateRatio.max}))
	for i := range d.courses {
		d.describe(entity{"Course", i})
	}
	for i := range d.graduateCourses {
		d.describe(entity{"GraduateCourse", i})
	}
	for i := range d.within(researchGroups) {
		d.about(entity{"ResearchGroup", i})
		d.isA("ResearchGroup")
		d.linkDepartment("subOrganizationOf")
	}
	return d.out
}

// writeFaculty returns the number of members that it wrote.
func (d *department) writeFaculty() (total int) {
	for r, rank := range ranks {
		d.staff[r] = d.within(rank.staff)
		total += d.staff[r]
	}
	head := d.below(d.staff[0])
	for r, rank := range ranks {
		for i := range d.staff[r] {
			member := entity{rank.class, i}
			d.person(member, "worksFor")
			d.teach("Course", &d.courses)
			d.teach("GraduateCourse", &d.graduateCourses)
			d.linkUniversity("undergraduateDegreeFrom", d.below(degreeUniversities))
			d.linkUniversity("mastersDegreeFrom", d.below(degreeUniversities))
			d.linkUniversity("doctoralDegreeFrom", d.below(degreeUniversities))
			if r < professorRanks {
				d.text("researchInterest", entity{"Research", d.below(researchInterests)})
			}
			if r == 0 && i == head {
				d.linkDepartment("headOf")
			}
			for n := range d.within(rank.publications) {
				p := publication{member, n}
				d.publications = append(d.publications, p)
				d.aboutPublication(p)
				d.introduce(entity{"Publication", n})
				d.link("publicationAuthor", member)
			}
		}
	}
	return total
}

// teach gives the subject new courses, so that each course has one teacher.
func (d *department) teach(class string, offered *int) {
	for range d.within(coursesTaught) {
		d.link("teacherOf", entity{class, *offered})
		*offered++
	}
}

func (d *department) take(class string, offered int, load span) {
	d.picks = d.distinct(d.picks, d.within(load), offered)
	for _, course := range d.picks {
		d.link("takesCourse", entity{class, course})
	}
}

func (d *department) advise() {
	r := d.below(professorRanks)
	d.link("advisor", entity{ranks[r].class, d.below(d.staff[r])})
}

func (d *department) writeUndergraduates(count int) {
	for i := range count {
		d.person(entity{"UndergraduateStudent", i}, "memberOf")
		d.take("Course", d.courses, undergraduateTakes)
		if d.below(advisedOneIn) == 0 {
			d.advise()
		}
	}
}

func (d *department) writeGraduates(count int) {
	for i := range count {
		student := entity{"GraduateStudent", i}
		d.person(student, "memberOf")
		d.take("GraduateCourse", d.graduateCourses, graduateTakes)
		d.linkUniversity("undergraduateDegreeFrom", d.below(degreeUniversities))
		d.advise()
		d.picks = d.distinct(d.picks, d.within(graduateCoauthors), len(d.publications))
		for _, p := range d.picks {
			d.aboutPublication(d.publications[p])
			d.link("publicationAuthor", student)
		}
	}
	// No student holds both posts, and no course has two assistants. There are
	// enough courses: each member of the faculty brings one, and at most four students.
	teaching := d.within(span{count / 5, count / 4})
	research := d.within(span{count / 4, count / 3})
	courses := d.distinct(nil, teaching, d.courses)
	for i, student := range d.distinct(nil, teaching+research, count) {
		d.about(entity{"GraduateStudent", student})
		if i < teaching {
			d.isA("TeachingAssistant")
			d.link("teachingAssistantOf", entity{"Course", courses[i]})
		} else {
			d.isA("ResearchAssistant")
		}
	}
}
