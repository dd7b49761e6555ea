package page_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sprinkledb/sprinkle/host"
)

const labels = `PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
:zurich rdfs:label "Zürich"@de; rdfs:comment "Zurich is no label" .
:airport :name "Zurich Airport" .
:lake rdfs:label "Zürichsee"@de .
:tower rdfs:label "東京タワー"@ja .
:markup rdfs:label '<b>bold</b> \\u0022 "text"' .`

func labelHandler(t *testing.T, indexed bool) http.Handler {
	return handlerOf(t, []host.Input{{Path: "labels.ttl", Reader: strings.NewReader(labels)}}, host.LoadOptions{TextIndex: indexed}, "")
}

func (b tab) search(words string) {
	b.t.Helper()
	b.click("input[type=search]", "")
	b.do(control("a"))
	send(b, input.InsertText, input.InsertTextParams{Text: words})
	b.do(chromedp.KeyEvent(kb.Enter))
}

func searchLabels(b tab) {
	b.click("nav a", "Search")
	b.search("zurich")
	b.seeExactly(".literal", "Zürich", "Zurich Airport", "Zürichsee")
	b.look("search")
	b.click("a.iri", "airport")
	b.see("h1", "airport")
	b.back()
	b.search("タワー")
	b.seeExactly(".literal", "東京タワー")
	b.search(`<b>bold \u0022`)
	b.seeExactly(".literal", `<b>bold</b> \u0022 "text"`)
	b.search(`"zurich`)
	b.see(".failure", "not closed")
	b.search("geneva")
	b.see(".placeholder", "No label matches")
	b.back()
	b.back()
	b.click("a", "Open as query")
	b.see(".cm-content", "text:search")
}

func scanLabels(b tab) {
	b.click("nav a", "Search")
	b.search("ZÜRICH")
	b.seeExactly(".literal", "Zürich", "Zürichsee")
	b.see(".note", "--text-index")
	b.search(`\u0022 "t`)
	b.seeExactly(".literal", `<b>bold</b> \u0022 "text"`)
}
