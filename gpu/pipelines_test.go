package gpu_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/kernels"
)

func TestThePlanShowsWhereRowsCross(t *testing.T) {
	gpu.Need(t, "opencl")
	const data = `@prefix : <urn:> . :a :n 1, 2.50 ; :k :x ; :s "u" . :b :n 3 ; :k :x ; :f 1e0 . :c :n 4 ; :k :y ; :s "v" ; :f 2 .`
	store, err := host.OpenSources(t.Context(), []host.Input{{Path: "data.ttl", Reader: strings.NewReader(data)}}, host.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	for _, c := range []struct{ query, answer, shown string }{
		{"SELECT (SUM(?n * 2) AS ?r) { ?a :n ?n ; :k ?k OPTIONAL { ?a :s ?s } } GROUP BY ?k ORDER BY DESC(?r) LIMIT 1", "13.0", "[1 to the CPU, 0 from it]"},
		{"SELECT (AVG(?n) AS ?r) { ?a :n ?n MINUS { ?a :f ?f } }", "1.75", "[1 to the CPU, 0 from it]"},
		{"SELECT (COUNT(*) AS ?r) { ?a :n ?n ; :k ?k ; :s ?s FILTER(CONCAT(?s, STR(?k)) = 'uurn:x') }", "2", "[2 to the CPU, 2 from it]"},
		{"SELECT (COUNT(*) AS ?r) { ?a :n ?n ; :f ?f FILTER(?n * ?f > 3) }", "1", "[2 to the CPU, 2 from it]"},
		{"SELECT (SUM(?f) AS ?r) { ?a :f ?f }", "3.0E0", "done again on the CPU  [" + kernels.ErrInexact.Error()},
	} {
		result, err := store.Query(t.Context(), "PREFIX : <urn:> "+c.query, host.QueryOptions{Device: "opencl", Explain: true})
		var text strings.Builder
		if err == nil {
			_, err = result.Write(&text, host.FormatCSV)
		}
		if err != nil {
			t.Fatal(err)
		}
		if plan := result.Plan().String(); text.String() != "r\r\n"+c.answer+"\r\n" || !strings.Contains(plan, c.shown) {
			t.Errorf("%s\ngot %q, want %s and %q in\n%s", c.query, &text, c.answer, c.shown, plan)
		}
	}
}

func TestAResultTooLargeToHoldIsStreamedByTheCPU(t *testing.T) {
	gpu.Need(t, "opencl")
	store, err := host.OpenSources(t.Context(), ring(3000), host.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	const query = "SELECT * { ?a <urn:p> ?b OPTIONAL { ?b <urn:p> ?c } }"
	want, got := mustQuery(t, store, query, host.QueryOptions{Device: "cpu"}), mustQuery(t, store, query, host.QueryOptions{Device: "opencl", Memory: 2 << 20})
	if !slices.Equal(got.rows, want.rows) {
		t.Errorf("got %d rows, want %d", len(got.rows), len(want.rows))
	}
}

func TestAutoRunsAPipelineAgainOnTheCPUWhenItsCardFails(t *testing.T) {
	d, run := faultyCard(t, ring(9000), 2<<20)
	// Each takes several batches, and so fails both before and after rows have come down.
	for _, query := range []string{
		"SELECT * { ?a <urn:p> ?b OPTIONAL { ?b <urn:p> <urn:v70> , ?c } }",
		"SELECT ?a (COUNT(DISTINCT ?b) AS ?n) (MAX(?b) AS ?last) { ?a <urn:p> ?b MINUS { ?b <urn:p> <urn:v7> } } GROUP BY ?a ORDER BY ?n ?last LIMIT 30",
	} {
		want, _, _ := run(query, "cpu", 0)
		got, warnings, err := run(query, "auto", 0)
		if err != nil || got.Launches == 0 || got.BytesUp > got.IndexBytesUp+got.BytesDown || warnings != nil || !slices.Equal(got.rows, want.rows) {
			t.Fatalf("with no fault: %d rows, %+v, %q, %v", len(got.rows), got.PlanTraffic, warnings, err)
		}
		// The last quarter is left out, where the device is being closed.
		calls := d.Get(standin.Calls) * 3 / 4
		for failAt := calls; failAt > 20; failAt -= calls / 6 {
			got, warnings, err := run(query, "auto", failAt)
			if err != nil || !slices.Equal(got.rows, want.rows) || len(warnings) != 1 {
				t.Errorf("fault at call %d: %d rows, want %d; %q, %v", failAt, len(got.rows), len(want.rows), warnings, err)
			}
		}
		if _, _, err := run(query, "cuda", calls/2); !errors.Is(err, kernels.ErrDevice) {
			t.Errorf("a named device that failed gave %v", err)
		}
	}
}

func TestADeviceLeavesAWastefulSideToTheCPU(t *testing.T) {
	gpu.Need(t, "opencl")
	var data strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&data, "<urn:s%d> <urn:in> <urn:all> ; <urn:rank> %[1]d .\n", i)
	}
	store, err := host.OpenSources(t.Context(), []host.Input{{Path: "data.ttl", Reader: strings.NewReader(data.String())}}, host.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	const query = "SELECT ?a { ?a <urn:in> ?g ; <urn:rank> ?x FILTER NOT EXISTS { ?b <urn:in> ?g ; <urn:rank> ?y FILTER(?y > ?x) } }"
	// All 9 million pairs would take 550 batches.
	got := mustQuery(t, store, query, host.QueryOptions{Device: "opencl", DeviceMemory: 2 << 20})
	if !slices.Equal(got.rows, []string{"<urn:s2999>\n"}) || got.Launches > 3000 {
		t.Errorf("got %q in %d launches", got.rows, got.Launches)
	}
}
