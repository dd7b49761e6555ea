package plan_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/conformance"
)

// people has 4,000 people in 2 countries and 40 teams. Each has an age, a name and a friend, and one is a chief.
// A few friendships are in named graphs too.
func people() string {
	var data strings.Builder
	data.WriteString("PREFIX : <http://e/> :p7 :role :chief . :g1 { :p1 :knows :p1 } :g2 { :p2 :knows :p4 } :g3 { :p4 :knows :p16 } :g4 { :p3 :knows :p9 } :g5 { :p5 :knows :p25 }\n")
	for i := range 4000 {
		fmt.Fprintf(&data, ":p%d :country :c%d; :team :t%d; :age %d; :name 'n%[1]d'; :knows :p%[5]d .\n", i, i%2, i%40, i%90, i*i%4000)
	}
	return data.String()
}

// TestPlans runs the files in testdata, on [people]. Their one command is:
//
//	plan [without=REWRITE] [eager]
//
// It shows the rewrites that a query used, and its operators. Under each operator
// come its input and then its sides. `go test -rewrite` brings the files up to date.
func TestPlans(t *testing.T) {
	store := conformance.Engine{Load: host.LoadOptions{TextIndex: true}}.Open(t, "trig", people())
	shown := map[plan.Rewrite]bool{}
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			trace := &plan.Trace{Eager: d.HasArg("eager")}
			if off := ""; d.MaybeScanArgs(t, "without", &off) {
				trace.Off = []plan.Rewrite{plan.Rewrite(off)}
			}
			result, err := store.Query(plan.WithTrace(t.Context(), trace), d.Input, host.QueryOptions{Device: "cpu", Threads: 1, Explain: true})
			if err == nil {
				_, err = result.Write(io.Discard, host.FormatTSV)
			}
			if err != nil {
				d.Fatalf(t, "%v", err)
			}
			for _, rewrite := range trace.Applied() {
				shown[rewrite] = true
			}
			return fmt.Sprintln("rewrites:", trace.Applied()) + outline(result.Plan(), "")
		})
	})
	for _, rewrite := range plan.Rewrites() {
		if !shown[rewrite] && !t.Failed() {
			t.Errorf("no plan in testdata shows %s", rewrite)
		}
	}
}

func outline(p *host.Plan, indent string) string {
	text := indent + strings.TrimSpace(p.Operator+" "+p.Detail) + "\n"
	for _, child := range p.Children {
		text += outline(child, indent+"  ")
	}
	return text
}
