package page_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sprinkledb/sprinkle/host"
)

func handler(t *testing.T, path, token string) http.Handler {
	t.Helper()
	return handlerOf(t, host.Files(path), host.LoadOptions{Reason: "owl-rl"}, token)
}

func handlerOf(t *testing.T, inputs []host.Input, opts host.LoadOptions, token string) http.Handler {
	t.Helper()
	store, err := host.OpenSources(t.Context(), inputs, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	h, err := host.NewHandler(store, host.HandlerOptions{Token: token})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

// breakingOff fails every query after its first row.
func breakingOff(next http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", next)
	mux.HandleFunc("/sparql", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "?n\n1\n")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	})
	return mux
}

func TestInBrowser(t *testing.T) {
	chromium := startBrowser(t)
	sample := handler(t, "../../../../testdata/sample", "")
	for _, c := range []struct {
		name    string
		handler http.Handler
		steps   func(tab)
	}{
		{"Explore", sample, explore},
		{"Examples", sample, runExamples},
		{"Editor", sample, completeAndCorrect},
		{"Warnings", sample, readWarnings},
		{"LongCells", sample, readWholeCells},
		{"Sorting", sample, sortRows},
		{"TabsAndHistory", sample, keepTabsAndHistory},
		{"Pictures", sample, seePictures},
		{"Why", sample, askWhy},
		{"Updates", writableHandler(t), runUpdates},
		{"ReadOnly", sample, beRefusedAnUpdate},
		{"Mine", sample, mine},
		{"Search", labelHandler(t, true), searchLabels},
		{"SearchWithoutIndex", labelHandler(t, false), scanLabels},
		{"HugeResults", sample, pageAndCancel},
		{"BrokenResult", breakingOff(sample), seeNoPartialResult},
		{"Downloads", sample, download},
		{"HostileData", handler(t, "testdata/hostile.ttl", ""), readHostileData},
		{"TripleTerms", handler(t, "testdata/annotated.ttl", ""), readTripleTerms},
		{"Token", handler(t, "testdata/hostile.ttl", "open-sesame"), giveToken},
	} {
		t.Run(c.name, func(t *testing.T) {
			server := httptest.NewServer(c.handler)
			t.Cleanup(server.Close)
			c.steps(openTab(t, chromium, server.URL))
		})
	}
}

func explore(b tab) {
	b.see(".examples a", "Members of Body")
	b.look("first")
	b.clearEditor()
	b.do(chromedp.KeyEvent("SELECT * { ?moon :moonOf :Mars ; :radiusKm ?km } ORDER BY ?km"), control(kb.Enter))
	b.seeExactly(".rows td", ":Deimos", "6", ":Phobos", "11")
	b.see(".syntax-keyword", "SELECT")

	b.click(".rows a", ":Phobos")
	b.seeExactly("h1", "Phobos")
	b.see(".rows tr", "rdf:type:Moon")
	b.look("describe")
	b.click(".rows a", ":Mars")
	b.see(".rows tr", ":Viking1:landedOn")
	b.back()
	b.seeExactly("h1", "Phobos")
	b.back()
	b.seeExactly(".rows td", ":Deimos", "6", ":Phobos", "11")

	b.query(`SELECT ?planet ?radiusKm (COUNT(DISTINCT ?moon) AS ?moons) (MIN(?day) AS ?firstLaunch)
WHERE {
  ?planet a :Planet ; :radiusKm ?radiusKm .   # "a :Planet" is inferred
  ?craft :visited ?planet ; :launched ?day .
  OPTIONAL { ?planet :hasMoon ?moon }
}
GROUP BY ?planet ?radiusKm
ORDER BY DESC(?radiusKm)`)
	b.see("#summary", "7 rows")
	b.look("results")
	b.click("[role=tab]", "Plan")
	b.see(".plan > .tree > li > .operator", "7 rows")
	b.see(".plan ul ul .device", "cpu")
	b.see(".operator-time", "s")
	b.look("plan")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.see(".rows td", ":Jupiter")
}

func runExamples(b tab) {
	b.see(".examples a", "")
	for _, example := range b.texts(".examples a") {
		b.click(".examples a", example)
		b.see(".examples [aria-current]", example)
		b.see(".rows td, .verdict", "")
	}
	b.query("ASK { :Sun a :Moon }")
	b.seeExactly(".verdict", "false")
	b.query("CONSTRUCT WHERE { :Luna9 rdfs:label ?name }")
	b.seeExactly(".rows td", ":Luna9", "rdfs:label", "Luna 9")
	b.query("SELECT ?unbound ?n { BIND(1 AS ?n) }")
	b.seeExactly(".rows td", "", "1")
	b.query("SELECT * { :Sun :orbits ?x }")
	b.see(".placeholder", "Nothing matches")
}

func completeAndCorrect(b tab) {
	for typed, offered := range map[string]string{
		"sele": "SELECT", "radi": ":radiusKm", ":Gany": ":Ganymede", "?moon ?m": "?moon",
		"<http://example.org/space/Ence": "<http://example.org/space/Enceladus>",
	} {
		b.clearEditor()
		b.do(chromedp.KeyEvent(typed))
		b.seeExactly("[aria-selected] .cm-completionLabel", offered)
	}
	b.clearEditor()
	b.do(chromedp.KeyEvent("DESCRIBE :Tri"))
	b.seeExactly(".cm-completionLabel", ":Triton")
	b.look("completion")
	b.click(".cm-completionLabel", ":Triton")
	b.seeExactly(".cm-line", "DESCRIBE :Triton")

	b.query("SELECT * {\n  ?s ?p '🪐🪐' oops }")
	b.see(".failure", "Line 2, column 14")
	b.seeExactly(".cm-lintRange-error", "oops")
	b.look("error")
}

func mine(b tab) {
	b.click("nav a", "Overview")
	b.see(".counts tr", ":Moon12")
	b.see(".counts tr", ":radiusKm23")
	b.look("overview")
	b.click(`a[aria-label="Mine :Moon"]`, "Mine")
	b.see(".pattern .tree ul ul .edge", "")
	b.look("mine")

	support, _, _ := strings.Cut(b.texts(".pattern .summary")[0], " of 12")
	b.click(".pattern a", "Open as query")
	b.see("#summary", support+" rows")
	b.back()
	b.click(".mine-form input", "")
	b.do(control("a"), chromedp.KeyEvent(":Lander"+kb.Enter))
	b.see(".summary", "among 4 members")

	b.click(".mine-form input", "")
	b.do(control("a"), chromedp.KeyEvent(":Mars :Earth :Nowhere"+kb.Tab+":Moon"+kb.Enter))
	b.see(".summary", "among 2 targets, against 12 others")
	b.see(".note", "1 listed IRI")
	b.click(".entities summary", "Matches: 2")
	b.see(".entities li", "Mars")
	b.look("against")
	run(b, chromedp.Evaluate[string](`location.hash = "#/mine?class=:Moon&againstClass=:Body&find=cover"`))
	b.see(".summary", "Together they match 12 targets and 0 others")
}

func pageAndCancel(b tab) {
	b.query("SELECT ?a { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }")
	b.see(".note", "first 100,000 rows")
	b.click(".pager button", "Next")
	b.see(".pager", "101–200 of 100,000")
	b.click(".pager button", "Last")
	b.see("tbody tr:nth-child(100):last-child th", "100,000")
	b.look("huge")

	b.query("ASK { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l FILTER(CONCAT(STR(?c), STR(?f), STR(?i), STR(?l)) = '') }")
	b.click(".waiting button", "Cancel")
	b.see(".placeholder", "Cancelled")
	b.query("ASK {}")
	b.seeExactly(".verdict", "true")
}

func seeNoPartialResult(b tab) {
	b.click("button", "Run")
	b.see(".failure", "broke off")
	b.seeExactly(".rows td")
}

func download(b tab) {
	folder := b.t.TempDir()
	if _, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}); err != nil {
		b.t.Fatal(err)
	}
	const rows, graph = "SELECT ?x { BIND('=1' AS ?x) }", "CONSTRUCT { :Sun :is 1 } {}"
	for _, c := range []struct{ query, format, file, want string }{
		{rows, "CSV", "result.csv", "\n=1"},
		{rows, "CSV for spreadsheets", "result.csv", "'=1"},
		{rows, "TSV", "result.tsv", "?x\n\"=1\""},
		{rows, "JSON", "result.srj", `"bindings"`},
		{rows, "XML", "result.srx", "<literal>=1</literal>"},
		{rows, "Parquet", "result.parquet", "PAR1"},
		{graph, "Turtle", "result.ttl", ":Sun :is 1"},
		{graph, "N-Triples", "result.nt", "<http://example.org/space/Sun> "},
		{graph, "RDF/XML", "result.rdf", "<rdf:RDF"},
		{graph, "JSON-LD", "result.jsonld", `"@id"`},
	} {
		b.query(c.query)
		b.see("select", c.format)
		run(b, chromedp.Evaluate[string]("document.querySelector('select').value = '"+c.format+"'"))
		b.click("button", "Download")
		file := filepath.Join(folder, c.file)
		var content []byte
		for deadline := time.Now().Add(patience); len(content) == 0 && time.Now().Before(deadline); time.Sleep(25 * time.Millisecond) {
			content, _ = os.ReadFile(file)
		}
		if err := os.Remove(file); err != nil || !strings.Contains(string(content), c.want) {
			b.t.Fatalf("%s: got %q (%v), want it to hold %q", c.format, content, err, c.want)
		}
	}
}

func readHostileData(b tab) {
	const image, script = "<img src=x onerror='window.pwned=1'>", "</td><script>window.pwned=1</script>"
	inert := func(where string) {
		b.t.Helper()
		if run(b, chromedp.Evaluate[bool](`"pwned" in window || !!document.querySelector("main :is(script, img[onerror], a:not([href^='#/']))")`)) {
			b.t.Fatalf("data became markup, script or an outside link in %s", where)
		}
	}
	b.click(".examples a", "Members of")
	b.see(".rows td", image)
	inert("the results")

	b.click(".rows a", "javascript:window.pwned=1")
	b.seeExactly("h1", image)
	b.see(".rows td", script)
	b.see(".rows td", "tab\t\"quote\" \\u0041")
	b.see(".rows td", "behind a blank node")
	b.see(".drawing text", "</td><script>")
	inert("a description")
	b.look("hostile")
	b.click(".rows a", "data:")
	b.seeExactly(".heading code", "data:text/html,x&iri=y#z")
	b.see(".rows tr", "javascript:window.pwned=1:sees")

	b.click("nav a", "Overview")
	b.click("a[aria-label^='Mine <javascript:']", "Mine")
	b.see(".pattern .node", script)
	inert("the overview and the patterns")
	b.click(".pattern a", "Open as query")
	b.see("#summary", "2 rows")
	b.click("[role=tab]", "Plan")
	b.see(".plan", "javascript:window.pwned='class'")
	inert("the plan")
	b.click("[role=tab]", "Results")
	b.click(".rows a", "a.;?x=1#'")
	b.see(".rows td", script)

	// Put into the page's queries as they are, these would give rows or a syntax error.
	for _, iri := range []string{"x:a> ?p ?o } #", `x:a\`, "http://example.org/hostile/a . ?s ?p ?o"} {
		run(b, chromedp.Evaluate[string](`location.hash = "#/describe?iri=`+url.QueryEscape(iri)+`"`))
		b.seeExactly(".heading code", iri)
		b.see(".failure", "not an IRI")
	}
}

func giveToken(b tab) {
	b.see("dialog", "needs a token")
	b.look("token")
	b.do(chromedp.KeyEvent("wrong" + kb.Enter))
	b.see("dialog", "refused")
	b.do(chromedp.KeyEvent("open-sesame" + kb.Enter))
	b.query("ASK {}")
	b.seeExactly(".verdict", "true")
	b.do(chromedp.Reload())
	b.seeExactly(".verdict", "true")
}

func readWarnings(b tab) {
	b.query(`SELECT * { ?moon :radiusKm ?km FILTER(?km > "10") }`)
	b.see("#warnings .note", "a FILTER was a type error on every row")
	b.query(`SELECT ?moon ?mass { ?moon :moonOf :Mars }`)
	b.see("#warnings .note", "?mass is selected")
}
