package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// useCardShape has OpenCL's work cut up as for a large card, so that its counts are that card's.
func useCardShape(t *testing.T) {
	need.Long(t)
	t.Setenv("SPRINKLE_LAUNCH_SHAPE", "card")
	needOpenCL(t)
}

func storeOf(t testing.TB, triples io.Reader, options host.LoadOptions) *host.Store {
	store, err := host.OpenSources(t.Context(), []host.Input{{Path: "triples.nt", Reader: triples}}, options)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

// cardCounts returns what a query asks of a device once the index is there. It must agree with the CPU.
func cardCounts(t *testing.T, store *host.Store, query string) (counts host.PlanTraffic) {
	t.Helper()
	var answers [3]strings.Builder
	var plans []*host.Plan
	for i, device := range []string{"cpu", "opencl", "opencl"} {
		result, err := store.Query(t.Context(), query, host.QueryOptions{Device: device, Explain: true})
		must(t, err)
		_, err = result.Write(&answers[i], host.FormatTSV)
		must(t, err)
		plans = []*host.Plan{result.Plan()}
	}
	if got, want := sortedLines(answers[2].String()), sortedLines(answers[0].String()); strings.Join(got, "") != strings.Join(want, "") {
		t.Errorf("the device's %d lines differ from the CPU's %d", len(got), len(want))
	}
	for ; len(plans) > 0; plans = append(plans[1:], plans[0].Children...) {
		if traffic := plans[0].Traffic; traffic != nil {
			counts.Launches += traffic.Launches
			counts.Waits += traffic.Waits
			counts.BytesUp += traffic.BytesUp
			counts.BytesDown += traffic.BytesDown
		}
	}
	t.Logf("%+v", counts)
	return counts
}

func atMost(t *testing.T, counts host.PlanTraffic, launches, waits int64) {
	t.Helper()
	if counts.Launches == 0 || counts.Launches > launches || counts.Waits > waits {
		t.Errorf("%d launches and %d waits, want at most %d and %d", counts.Launches, counts.Waits, launches, waits)
	}
}

func TestACardsCountsOnLUBM100(t *testing.T) {
	useCardShape(t)
	query9 := readFile(t, filepath.Join(need.Data(t), "lubm", "queries", "q09.rq"))
	triples, writer := io.Pipe()
	defer func() { _ = triples.Close() }()
	go func() { writer.CloseWithError(gen.LUBM{Universities: 100, Axioms: true}.Write(t.Context(), writer, 2)) }()
	store := storeOf(t, triples, host.LoadOptions{Reason: host.ReasonOWLRL})

	t.Run("query 9 counted", func(t *testing.T) {
		atMost(t, cardCounts(t, store, strings.Replace(query9, "?X ?Y ?Z", "(COUNT(*) AS ?n)", 1)), 20, 3)
	})
	t.Run("outer, anti and semi-joins", func(t *testing.T) {
		for _, name := range []string{"optional-large-large", "minus-large-small", "minus-large-large", "exists-large-large"} {
			counts := cardCounts(t, store, operatorQuery(t, name))
			atMost(t, counts, 40, 15)
			followsTheAnswer(t, counts, 1)
		}
	})
}

func TestACardsCountsAlongAChain(t *testing.T) {
	useCardShape(t)
	var chain strings.Builder
	for v := range 5000 {
		fmt.Fprintf(&chain, "<urn:v%d> <urn:next> <urn:v%d> .\n", v, v+1)
	}
	store := storeOf(t, strings.NewReader(chain.String()), host.LoadOptions{})
	for _, path := range []string{"<urn:v0> <urn:next>+ ?end", "?start <urn:next>* <urn:v5000>", "<urn:v2500> (<urn:next>|^<urn:next>)+ ?end"} {
		t.Run(path, func(t *testing.T) { atMost(t, cardCounts(t, store, "SELECT * { "+path+" }"), 400, 200) })
	}
}
