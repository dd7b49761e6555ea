package bench

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

func quick() Settings { return Settings{Format: host.FormatJSON, Progress: func(string) {}} }

func peer(t *testing.T, name string, serve http.HandlerFunc) *Target {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.PostFormValue("default-graph-uri") != "g" {
			t.Error("the URL's parameter did not come with the query")
		}
		w.Header().Set("Content-Type", "application/sparql-results+json")
		serve(w, r)
	}))
	t.Cleanup(server.Close)
	target, err := Endpoint(name, server.URL+"?default-graph-uri=g")
	if err != nil {
		t.Fatal(err)
	}
	return target
}

func sends(body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if len(header) > 0 {
			w.Header().Set(header[0], header[1])
		}
		_, _ = io.WriteString(w, body)
	}
}

func TestOnlyAWholeAndEqualAnswerGetsARatio(t *testing.T) {
	right, calls := results(term("uri", "http://e/a")), 0
	for name, c := range map[string]struct {
		serve http.HandlerFunc
		want  Status
	}{
		"right":      {sends(right), Same},
		"wrong":      {sends(results()), Differs},
		"row limit":  {sends(right, "X-SPARQL-MaxRows", "1"), CutShort},
		"time limit": {sends(right, "X-SQL-State", "S1TAT"), CutShort},
		"hangs up":   {sends(right, "Content-Length", "9999"), CutShort},
		"web page":   {sends(right, "Content-Type", "text/html"), Failed},
		"refuses":    {func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "\x1b[2J<no>", http.StatusBadRequest) }, Failed},
		"fails when timed": {func(w http.ResponseWriter, r *http.Request) {
			if calls++; calls > 1 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			sends(right)(w, r)
		}, Failed},
	} {
		targets := []*Target{peer(t, "ours", sends(right)), peer(t, "<theirs>", c.serve)}
		report, err := Queries(t.Context(), quick(), []Query{{Workload: "../w", Name: "a&b", Text: "SELECT * {}"}}, targets)
		if err != nil {
			t.Fatal(err)
		}
		got := report.Cases[0].Results[1]
		if got.Status != c.want || (got.Ratio > 0) != (c.want == Same) || (report.Summaries[0].Compared == 1) != (c.want == Same) {
			t.Errorf("%s: got %+v, want %s", name, got, c.want)
		}
		if err := report.Err(); (err != nil) != (c.want == Differs || c.want == Failed) {
			t.Errorf("%s: the report's error is %v", name, err)
		}
		if table := report.Table(); strings.Contains(table, "\x1b") || c.want != Same && !strings.Contains(table, string(c.want)) {
			t.Errorf("%s: the table is\n%s", name, table)
		}
		plot := report.Plots()[0]
		if err := xml.Unmarshal([]byte(plot.SVG), new(struct{})); err != nil || plot.Name != "w" {
			t.Errorf("%s: plot %q: %v", name, plot.Name, err)
		}
	}
}

func TestOccasionalRunsTakeTurnsOnConnectionsOfTheirOwn(t *testing.T) {
	var mu sync.Mutex
	clients, turns := map[string]bool{}, ""
	s := quick()
	s.Budget = 10 * time.Millisecond
	var trials []*trial
	for _, name := range []string{"a", "b"} {
		target := peer(t, name, func(w http.ResponseWriter, r *http.Request) {
			mu.Lock()
			defer mu.Unlock()
			clients[name+r.RemoteAddr], turns = true, turns+name
			sends(results())(w, r)
		})
		trials = append(trials, &trial{contender: s.asking(target, "SELECT * {}"), result: &Result{Status: Same}})
	}
	a, b := trials[0].result, trials[1].result
	b.Ratio = 1
	s.occasional(t.Context(), trials)
	if turns != strings.Repeat("ab", occasionalRuns) || len(clients) != len(turns) || b.OccasionalRatio != float64(b.Occasional)/float64(a.Occasional) {
		t.Errorf("asked %s on %d connections, and got %+v and %+v", turns, len(clients), a, b)
	}
}

func TestASilentPeerTimesOut(t *testing.T) {
	s := quick()
	s.Timeout = 10 * time.Millisecond
	silent := peer(t, "silent", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	c := s.measure(t.Context(), Query{}, shape{}.judge, s.allAsking([]*Target{silent}, "ASK {}"))
	if c.Results[0].Status != TimedOut {
		t.Errorf("got %+v", c.Results[0])
	}
}

func TestAStoppedRunGivesNoReport(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	target := peer(t, "p", func(http.ResponseWriter, *http.Request) { cancel() })
	if report, err := Queries(ctx, quick(), make([]Query, 3), []*Target{target}); report != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, %v", report, err)
	}
}

func TestTargetsTakeTurns(t *testing.T) {
	var turns string
	var trials []*trial
	for _, name := range []string{"a", "b"} {
		run := func(context.Context) error { turns += name; return nil }
		trials = append(trials, &trial{contender: contender{target: &Target{}, run: run}, result: &Result{Status: Same}})
	}
	Settings{Budget: 1000 * time.Hour}.interleave(t.Context(), trials)
	if turns != strings.Repeat("ab", manyRuns) {
		t.Errorf("the turns were %s", turns)
	}
}

func TestStatistics(t *testing.T) {
	times := []time.Duration{10, 20, 40, 1000}
	if median, upper := quantile(times, 0.5), quantile(times, 0.75); median != 30 || upper != 280 {
		t.Errorf("median %d, upper quartile %d", median, upper)
	}
	var s Summary
	for name, ratio := range map[string]float64{"low": 0.5, "none": 0, "middle": 4, "high": 32} {
		s.add(name, ratio)
	}
	if math.Abs(s.GeometricMean-4) > 1e-9 || s.Compared != 3 || s.Cases != 4 || s.LowestCase != "low" || s.HighestCase != "high" {
		t.Errorf("got %+v", s)
	}
}

func TestConnectedOrders(t *testing.T) {
	// A path grows at either end, which gives 2^(k-1) orders.
	for k, p := range rmatPaths() {
		if got := len(p.connectedOrders()); got != 1<<k {
			t.Errorf("%s has %d orders", p.name, got)
		}
	}
}

func TestSumOfSizes(t *testing.T) {
	joins := []host.PlanJoin{{Binds: []string{"?a", "?b"}, Rows: 10}, {Rows: 4}, {Binds: []string{"?c"}, Rows: 5}}
	if got := sumOfSizes(&host.Plan{Children: []*host.Plan{{Joins: joins}}}); got != 2*10+2*4+3*5 {
		t.Errorf("got %d", got)
	}
}
