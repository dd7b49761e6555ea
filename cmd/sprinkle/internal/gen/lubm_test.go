package gen

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/internal/need"
)

// A census counts lines by predicate, or by class for rdf:type.
type census map[string]*int

func (c census) add(line []byte) {
	subject, rest, _ := bytes.Cut(line, []byte(" "))
	key, object, _ := bytes.Cut(rest, []byte(" "))
	if string(subject) == "<>" { // the original's ontology header
		return
	}
	if string(key) == rdfType {
		key, _, _ = bytes.Cut(object, []byte(" "))
	}
	n := c[string(key)]
	if n == nil {
		n = new(int)
		c[string(key)] = n
	}
	*n++
}

func (c census) perDepartment(key string) float64 {
	return float64(*c[key]) / float64(*c[ub+"Department>"])
}

// Counts are compared for each department, because ten universities are too few
// for the number of their departments to be near its mean.
func TestLUBMHasTheOriginalsProportions(t *testing.T) {
	f, err := os.Open(filepath.Join(need.Data(t), "lubm", "lubm10.nt.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	original, ours := census{}, census{}
	lines := bufio.NewScanner(unzipped)
	for lines.Scan() {
		original.add(lines.Bytes())
	}
	if err := lines.Err(); err != nil {
		t.Fatal(err)
	}
	err = LUBM{Universities: 20}.Write(t.Context(), writerFunc(func(p []byte) {
		for line := range bytes.Lines(p) {
			ours.add(line)
		}
	}), 0)
	if err != nil {
		t.Fatal(err)
	}
	if len(ours) != len(original) {
		t.Errorf("%d classes and predicates, want %d", len(ours), len(original))
	}
	for key := range original {
		if ours[key] == nil {
			t.Fatalf("no %s", key)
		}
		near(t, key, ours.perDepartment(key), original.perDepartment(key), 0.03)
	}
}

func TestLUBMHoldsTheQueriesConstants(t *testing.T) {
	data := text(t, LUBM{Universities: 1}, 0)
	const department = "<http://www.Department0.University0.edu"
	for _, want := range []string{
		"takesCourse> " + department + "/GraduateCourse0>",
		"publicationAuthor> " + department + "/AssistantProfessor0>",
		department + "/AssociateProfessor0> " + ub + "teacherOf>",
		"worksFor> " + department + ">",
		"subOrganizationOf> <http://www.University0.edu>",
	} {
		if !strings.Contains(data, want) {
			t.Errorf("no statement holds %s", want)
		}
	}
}
