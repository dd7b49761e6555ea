package page_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sprinkledb/sprinkle/host"
)

func (b tab) follow(view, parameter, value string) {
	b.t.Helper()
	run(b, chromedp.Evaluate[string](fmt.Sprintf(`location.hash = "#/%s?%s=%s"`, view, parameter, url.QueryEscape(value))))
}

func (b tab) expect(what, script string) {
	b.t.Helper()
	if !run(b, chromedp.Evaluate[bool](script)) {
		b.t.Errorf("it is not so that %s", what)
	}
}

func readWholeCells(b tab) {
	b.query(`SELECT ?work ?author ?year ?note ?none { VALUES (?work ?author ?year ?note) {
(<http://www.Department12.University345.edu/AssociateProfessor7/Publication12> <http://www.Department12.University345.edu/AssociateProfessor7> 1998 "Short")
(<https://example.com/a/very/long/path/that/goes/on/for/a/while/before/its#end> :Mars 2004 "A sentence that is long enough to need a second line in any column that it is given here.") } }`)
	b.see(".rows td", "Publication12")
	for _, width := range []int64{1360, 390} {
		b.do(chromedp.EmulateViewport(width, 760))
		b.settle()
		b.expect(fmt.Sprint("every cell shows whole at ", width), `[...document.querySelectorAll(".scroller, .rows td, .rows td *")].every(e => e.scrollWidth <= e.clientWidth + 1)`)
	}
	b.look("long")
}

func sortRows(b tab) {
	b.query(`SELECT ?n ?name { VALUES (?n ?name) { (10 "b") (-2.5 "Z") (UNDEF "a") ("9"^^xsd:int "c") } }`)
	const names = ".rows td:last-of-type"
	b.click("thead button", "n")
	b.seeExactly(names, "a", "Z", "c", "b")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.seeExactly("[aria-sort=descending]", "n")
	b.seeExactly(names, "b", "c", "Z", "a")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.seeExactly(names, "b", "Z", "a", "c")
	b.click("thead button", "name")
	b.seeExactly(names, "a", "b", "c", "Z")
}

func keepTabsAndHistory(b tab) {
	const tabs, current = ".query-tabs [role=tab]", ".query-tabs [aria-selected=true]"
	b.query("# <b>Moons</b>\nSELECT ?moon { ?moon :moonOf :Mars } ORDER BY ?moon")
	b.seeExactly(".rows td", ":Deimos", ":Phobos")
	b.click("[aria-label='New tab']", "")
	b.seeExactly(".rows td")
	b.query("ASK {}")
	b.seeExactly(".verdict", "true")
	b.click(current, "Query 2")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.seeExactly(".rows td", ":Deimos", ":Phobos")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.clearEditor()
	send(b, input.InsertText, input.InsertTextParams{Text: "SELECT a draft"})

	b.do(chromedp.Reload())
	b.seeExactly(tabs, "<b>Moons</b>", "Query 2")
	b.seeExactly(".cm-line", "SELECT a draft")
	b.see(".history li:first-child", "ASK {}")
	// A draft is nowhere else, so it is not replaced.
	b.click(".history button", "ASK {}")
	b.seeExactly(".verdict", "true")
	b.seeExactly(current, "Query 3")
	b.look("tabs")
	b.click(current, "")
	b.do(chromedp.KeyEvent(kb.Delete))
	b.seeExactly(".cm-line", "SELECT a draft")
	b.click("[aria-label='Close Query 2']", "")
	b.click("button", "Clear")
	b.do(chromedp.Reload())
	b.seeExactly(tabs, "<b>Moons</b>")
	b.seeExactly(".history li")
}

func seePictures(b tab) {
	b.query("SELECT ?planet (MAX(?km) - 1000 AS ?over) (COUNT(*) AS ?moons) { ?moon :moonOf ?planet ; :radiusKm ?km } GROUP BY ?planet ORDER BY DESC(?moons) ?planet")
	b.click("[role=tab]", "Chart")
	b.see(".bars [role=listitem]", ":Mars2")
	b.look("chart")
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.see(".plan", "")
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	run(b, chromedp.Evaluate[any](`document.querySelector(".chart select").focus()`))
	b.do(chromedp.KeyEvent(kb.ArrowUp))
	b.see(".bars [role=listitem]:has(.below)", ":Mars-989")

	b.query("CONSTRUCT WHERE { ?moon :moonOf :Mars ; :orbits ?planet ; :radiusKm ?km }")
	b.see("#summary", "triples")
	b.seeExactly(".card-head [role=tab]", "Results", "Graph", "Plan")
	b.click("[role=tab]", "Graph")
	b.see(".drawing .literal text", "11")
	b.see(".drawing .predicate.derived", ":orbits")
	b.look("graph")
	b.click(".drawing a", ":Mars")
	b.seeExactly(".drawing .centre text", ":Mars")
	b.see(".drawing a", ":Viking1")
	b.look("neighbours")
}

func askWhy(b tab) {
	b.follow("describe", "iri", "http://example.org/space/Phobos")
	b.see(".rows tr:has(.inferred)", "rdf:type:Body")
	b.see(".rows tr:not(:has(.inferred))", ":radiusKm11")
	b.click(".rows tr:has(a[title$='/Body']) .inferred", "")
	b.see(".proof > .tree > li > .step", ":Phobos rdf:type :Body by ")
	b.see(".proof li li .step", "asserted")
	b.look("why")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.seeExactly("dialog")
	b.expect("the focus is back on the mark", `document.activeElement.matches(".inferred")`)
}

func writableHandler(t *testing.T) http.Handler {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sample.spk")
	if _, err := host.Load(t.Context(), path, host.Files("../../../../testdata/sample"), host.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	w, err := host.OpenWriter(t.Context(), path, host.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = w.Close() })
	h, err := host.NewWritableHandler(w, host.HandlerOptions{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return h
}

func runUpdates(b tab) {
	const insert = "# INSERT a moon\nPREFIX x: <http://example.org/space/#> insert DATA { :Nix :moonOf [] }"
	moons := func(want string) {
		b.t.Helper()
		b.query("SELECT (COUNT(*) AS ?n) { :Nix :moonOf ?of }")
		b.seeExactly(".rows td", want)
	}
	b.see("#size", "triples")
	size := b.texts("#size")[0]
	b.follow("query", "q", insert)
	b.see(".placeholder", "has not been run")
	moons("0")

	b.query(insert)
	b.see(".placeholder", "Inserted 1 triple and deleted 0")
	b.waitUntil("#size", "a new size", func(texts []string) bool { return texts[0] != size })
	b.look("update")
	b.do(chromedp.Reload())
	b.see("button", "Run update")
	b.click(".history button", "insert DATA")
	b.see(".placeholder", "has not been run")
	moons("1")

	b.query("INSERT DATA { :a :b oops }")
	b.seeExactly(".cm-lintRange-error", "oops")
}

func beRefusedAnUpdate(b tab) {
	b.query("CLEAR ALL")
	b.see(".failure", "--writable")
}
