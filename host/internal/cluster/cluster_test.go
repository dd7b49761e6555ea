package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

func TestSchemaDerivedOnOneRankReachesTheOthers(t *testing.T) {
	// Each link becomes schema only once the one before has been applied.
	text := "@prefix : <http://e/> . @prefix rdfs: <" + term.RDFS + "> .\n:p0 rdfs:subPropertyOf rdfs:subPropertyOf .\n"
	for i := range 8 {
		text += fmt.Sprintf(":p%d :p%d rdfs:subPropertyOf .\n", i+1, i)
	}
	j := job{ranks: 4}
	dir, _ := j.load(t, LoadOptions{Reason: "rdfs"}, writeFile(t, "a.ttl", text+":kind :p8 rdfs:range . :likes :kind :Food . :ann :likes :rice ."))
	if got, err := j.ask(t, Request{Dir: dir, Text: "SELECT ?x { ?x a :Food }"}); got != "<http://e/rice>\n?x\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBlankNodesAndRepeatsSpanRanks(t *testing.T) {
	const ends = "_:x <http://e/is> <http://e/same> .\n"
	j := job{ranks: 4}
	dir, report := j.load(t, LoadOptions{},
		writeFile(t, "a.nt", "_:x <http://e/first> \"1\" .\n"+ends+chain(100)+ends+"_:x <http://e/last> \"2\" .\n"), writeFile(t, "b.nt", ends))
	for query, want := range map[string]string{"?x <http://e/first> ?a ; <http://e/last> ?b": "1", "?x <http://e/is> ?y": "2"} {
		if got, err := j.ask(t, Request{Dir: dir, Text: "SELECT (COUNT(*) AS ?n) {" + query + "}"}); !strings.HasPrefix(strings.TrimPrefix(got, `"`), want) {
			t.Errorf("%s: got %q, %v, want %s", query, got, err, want)
		}
	}
	var sent, received, misses int64
	for _, r := range report.Ranks {
		if sent, received, misses = sent+r.Sent, received+r.Received, misses+r.Misses; r.Statements == 0 || r.SentBytes == 0 {
			t.Errorf("a rank did nothing: %+v", r)
		}
	}
	if report.Triples != 104 || misses != 110 || sent != received || sent >= 2*report.Statements {
		t.Errorf("%d triples; %d terms sent, %d received, %d misses", report.Triples, sent, received, misses)
	}
}

func TestTripleTermsAreValuesOnACluster(t *testing.T) {
	j := job{ranks: 3}
	dir, _ := j.load(t, LoadOptions{Reason: "rdfs"}, writeFile(t, "a.ttl", "@prefix : <http://e/> . :says <"+term.RDFS+`range> :Claim .
		:ann :says <<( _:n :p "x"@ar--rtl )>>, <<( :s :p 1 )>> .`))
	for query, want := range map[string]string{
		"SELECT ?t { ?x :says ?t FILTER(isBlank(SUBJECT(?t))) }": "<<( _:n <http://e/p> \"x\"@ar--rtl )>>\n?t\n",
		"SELECT ?x { ?x :says <<( :s :p 1 )>> }":                 "<http://e/ann>\n?x\n",
		"SELECT ?s { ?x :says <<( ?s :p 1 )>> }":                 "<http://e/s>\n?s\n",
		"SELECT ?x { ?x a :Claim }":                              "?x\n",
	} {
		if got, err := j.ask(t, Request{Dir: dir, Text: query}); got != want {
			t.Errorf("%s: got %q, %v", query, got, err)
		}
	}
}

func TestExchangesStayBounded(t *testing.T) {
	j := job{ranks: 3, partBytes: 2048}
	j.watch = func(rank int, out [][]byte) {
		for _, message := range out {
			if len(message) > 2*j.partBytes {
				t.Errorf("rank %d sent %d bytes at once", rank, len(message))
			}
		}
	}
	text := chain(3000)
	for i := range 3000 {
		text += fmt.Sprintf("<http://e/hub> <http://e/q> <http://e/%d> .\n", i)
	}
	data, opts := writeFile(t, "a.nt", text+"<http://e/q> <"+term.RDFS+"range> <http://e/C> .\n"), LoadOptions{Reason: "rdfs"}
	opts.Memory = 64 << 10
	dir, _ := j.load(t, opts, data)
	j.agrees(t, dir, single(t, opts, data), "SELECT DISTINCT * { ?a <http://e/p> ?b . ?c <http://e/q> ?b . ?b a ?d FILTER(?a != ?c) }")
}

func TestAFailedLoadLeavesWhatWasThere(t *testing.T) {
	good, other, bad := writeFile(t, "good.nt", chain(5)), writeFile(t, "other.nt", chain(20)), writeFile(t, "bad.nt", chain(900)+"oops\n"+chain(99))
	j, dir, force := job{ranks: 4, partBytes: 1024}, filepath.Join(t.TempDir(), "shards"), LoadOptions{Force: true}
	_, err := j.tryLoad(t, dir, LoadOptions{}, bad)
	fails(t, err, "bad.nt:901:1")
	if _, err := os.Stat(dir); err == nil {
		t.Errorf("the folder stayed, with %q", filesIn(dir))
	}
	_, err = j.tryLoad(t, dir, LoadOptions{}, good)
	must(t, err)
	before := filesIn(dir)
	if _, err = j.tryLoad(t, dir, LoadOptions{}, other); !errors.Is(err, load.ErrExists) {
		t.Errorf("without Force: %v", err)
	}
	_, err = j.tryLoad(t, dir, force, bad)
	fails(t, err, "bad.nt:901:1")

	// One rank stops after each exchange in turn, until the load gets through.
	for stop := 1; ; stop++ {
		if j.agrees(t, dir, single(t, LoadOptions{}, good), everything); !slices.Equal(filesIn(dir), before) {
			t.Fatalf("the folder holds %q, want %q", filesIn(dir), before)
		}
		ctx, cancel := context.WithCancel(t.Context())
		stopping, exchanges := j, 0
		stopping.watch = func(rank int, _ [][]byte) {
			if rank == 2 {
				if exchanges++; exchanges == stop {
					cancel()
				}
			}
		}
		err := stopping.run(t, func(g *Group) error {
			own := t.Context()
			if g.rank == 2 {
				own = ctx
			}
			_, err := Load(own, g, dir, []string{other}, force)
			return err
		})
		if cancel(); err == nil {
			break
		}
	}
	if j.agrees(t, dir, single(t, LoadOptions{}, other), everything); len(filesIn(dir)) != len(before) {
		t.Errorf("old shards stayed: %q", filesIn(dir))
	}

	force.Read.SkipBad = true
	if report, err := j.tryLoad(t, dir, force, bad); err != nil || report.Skipped != 1 || report.Bad[0].Line != 901 {
		t.Errorf("skipping: %+v, %v", report, err)
	}
	_, err = j.tryLoad(t, filepath.Dir(good), force, good)
	fails(t, err, "holds files other than shards")
	_, err = j.tryLoad(t, dir, LoadOptions{Reason: "owl-rl"}, good)
	fails(t, err, "different ranks hold")
}

func TestQueriesAreRefusedWithTheReason(t *testing.T) {
	j := job{ranks: 2}
	dir, _ := j.load(t, LoadOptions{}, writeFile(t, "a.nt", chain(200)))
	for query, phrase := range map[string]string{
		"SELECT * { ?s <urn:sprinkle:text:search> 'a' }":       "a text search",
		"SELECT * { SERVICE SILENT <http://e/> { ?s ?p ?o } }": "does not run SERVICE",
		"SELECT * { ?s ?p ?o FILTER(<http://e/f>(?o)) }":       "http://e/f",
		"SELECT * { ?s ?p }":                                   "1:18",
		"SELECT * { ?s ?p ?o . ?a ?b ?c } ORDER BY ?s":         "needs more than",
	} {
		got, err := j.ask(t, Request{Dir: dir, Text: query, Resources: Resources{Memory: 1 << 20}, Spill: -1})
		if fails(t, err, phrase); got != "" {
			t.Errorf("%s printed %q", query, got)
		}
	}

	all := Request{Dir: dir, Text: everything}
	_, err := job{ranks: 3}.ask(t, all)
	fails(t, err, "start it with -n 2")
	shards, err := filepath.Glob(filepath.Join(dir, "*.shard"))
	must(t, err)
	_, err = host.Open(shards[0])
	fails(t, err, "give its folder to sprinkle-mpi")
	first, err := os.ReadFile(shards[0])
	must(t, err)
	for _, wrong := range [][]byte{first, first[:len(first)/2]} {
		must(t, os.WriteFile(shards[1], wrong, 0o600))
		_, err = j.ask(t, all)
		fails(t, err, shards[1]+": the store is damaged")
	}
}

func TestEmptyInputLoads(t *testing.T) {
	j, data := job{ranks: 3}, writeFile(t, "a.nt", "")
	for _, opts := range []LoadOptions{{}, {Reason: "rdfs"}, {Reason: "rdfs-full"}} {
		dir, _ := j.load(t, opts, data)
		j.agrees(t, dir, single(t, opts, data), everything)
	}
}

func TestOneMachineSaysWhatReadsAFolderOfShards(t *testing.T) {
	dir, _ := job{ranks: 2}.load(t, LoadOptions{}, writeFile(t, "a.nt", chain(5)))
	_, err := host.OpenSources(t.Context(), host.Files(dir), host.LoadOptions{})
	fails(t, err, "give it to sprinkle-mpi")
	_, err = host.Open(dir)
	fails(t, err, "give it to sprinkle-mpi")
}

func TestAForcedReductionReplacesNoOtherFile(t *testing.T) {
	j, notes := job{ranks: 2}, writeFile(t, "notes.txt", "notes")
	dir, _ := j.load(t, LoadOptions{}, writeFile(t, "a.nt", chain(5)))
	fails(t, j.run(t, func(g *Group) error {
		_, err := Reduce(t.Context(), g, Request{Dir: dir, Text: everything}, notes, true)
		return err
	}), "not a Sprinkle store")
	if text, err := os.ReadFile(notes); string(text) != "notes" {
		t.Errorf("the file holds %q, %v", text, err)
	}
}
