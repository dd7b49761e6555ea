package rdfio_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
)

func withEntities(t *testing.T, declarations, properties string) result {
	t.Helper()
	return read(t, rdfio.Options{}, stream("a", "<!DOCTYPE rdf:RDF [ <!-- it's ]> -->"+declarations+" ]>"+describing(properties)))
}

func TestEntities(t *testing.T) {
	const nested = `<!ENTITY e "http://e/"> <!ENTITY x '&e;x&#35;'> <!ENTITY m "<p>&x;&#38;lt;</p>">`
	withEntities(t, nested, `<p rdf:resource="&x;a"/>&m;<p>&#x1F680;<![CDATA[&x;]]></p><q e:p="a&#10;b`+"\r\n"+`c"/>`).want(t,
		"<s> <p> <x#a> .", `<s> <p> "http://e/x#<" .`, `<s> <p> "🚀&x;" .`, "<s> <q> _:b0-1 .", `_:b0-1 <p> "a\nb c" .`)

	const uses = 50000
	often := withEntities(t, `<!ENTITY e "http://e/`+strings.Repeat("x", 200)+`">`, strings.Repeat(`<p rdf:resource="&e;"/>`, uses))
	if often.err != nil || len(often.quads) != uses {
		t.Errorf("%d statements, error %v", len(often.quads), often.err)
	}

	laughs := `<!ENTITY e0 "ha">`
	for i := 1; i <= 12; i++ {
		laughs += fmt.Sprintf(`<!ENTITY e%d "%s">`, i, strings.Repeat(fmt.Sprintf("&e%d;", i-1), 10))
	}
	outside := file(t, t.TempDir(), "outside.txt", "outside").Path
	for _, use := range []string{"<p>&e12;</p>", `<p p="&e12;"/>`} {
		withEntities(t, laughs, use).wantError(t, "entities expand past the limit of 100 times")
		withEntities(t, `<!ENTITY e12 "&a;"><!ENTITY a "&e12;">`, use).wantError(t, "defined through itself")
		withEntities(t, `<!ENTITY e12 SYSTEM "`+outside+`">`, use).wantError(t, "is external, and those are never read")
		withEntities(t, "", use).wantError(t, `"&e12;" is not declared`)
	}
	withEntities(t, `<!ENTITY % d SYSTEM "`+outside+`"> %d;`, "").wantError(t, "parameter entities are never read")
}

func TestXMLLiteralIsCanonical(t *testing.T) {
	got := read(t, rdfio.Options{}, stream("", describing(
		`<p rdf:parseType="Literal" xmlns:u="a:unused" xmlns:x="a:x">1 &gt; <b z='"' x:a="1"><x:i/><i xmlns=""/></b><!--c--><?t  d?></p>`)))
	const want = `1 &gt; <b xmlns="http://e/" xmlns:x="a:x" z="&quot;" x:a="1"><x:i></x:i><i xmlns=""></i></b><!--c--><?t d?>`
	if got.err != nil || got.quads[0].Object.Value() != want {
		t.Errorf("got %v, error %v", got.quads, got.err)
	}
}

func TestMalformedXML(t *testing.T) {
	far := strings.Repeat("<p>é</p>\r\n", 20000) + strings.Repeat("<p>é</p>", 20000)
	for text, want := range map[string]string{
		describing("\n<p>a</q>"):             `a:3:5: expected "</p>"`,
		describing("\n<p>a & b</p>"):         "a:3:6: '&' must be written &amp;",
		describing("\n<x:p/>"):               `a:3:2: the prefix "x:" is not declared`,
		describing("\n<p p='1' p='2'/>"):     "a:3:10: the attribute is given twice",
		describing("\n<p>\x01</p>"):          "a:3:4: XML does not allow the character U+0001",
		describing(far + "<p>a</q>"):         `a:20002:160005: expected "</p>"`,
		describing("") + describing(""):      "a:4:1: an XML document has only one root element",
		rdfOpen + "\n<rdf:Description>":      `the input ends inside "<rdf:Description>"`,
		rdfOpen + "\n<rdf:Description p='1>": "a:2:1: the markup that starts here is never closed",
	} {
		read(t, rdfio.Options{SkipBad: true}, stream("a", text)).wantError(t, want)
	}
}

func TestANameFollowsTheNamespaceInForce(t *testing.T) {
	got := read(t, rdfio.Options{}, stream("", describing(`<e:p>1</e:p><e:p xmlns:e="http://e/x">2</e:p><e:p>3</e:p>`+
		`<q e:about="4"/><q e:about="5" xmlns:e="http://e/y"/><q e:aboutx="6"/>`)))
	got.want(t, `<s> <p> "1" .`, `<s> <xp> "2" .`, `<s> <p> "3" .`, "<s> <q> _:b0-1 .", "<s> <q> _:b0-2 .", "<s> <q> _:b0-3 .",
		`_:b0-1 <about> "4" .`, `_:b0-2 <yabout> "5" .`, `_:b0-3 <aboutx> "6" .`)
	read(t, rdfio.Options{}, stream("", describing(`<x:p xmlns:x="a:"/><x:p/>`))).wantError(t, `"x:" is not declared`)

	var many strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&many, `<p%d e:a%[1]d="&lt;" e:b="%[1]d&gt;"/>`, i)
	}
	got = read(t, rdfio.Options{}, stream("", describing(many.String())))
	if lines := got.lines(); len(got.quads) != 15000 || !strings.Contains(lines, `_:b0-5000 <a4999> "<" .`+"\n"+`_:b0-5000 <b> "4999>" .`) {
		t.Errorf("%d statements, error %v", len(got.quads), got.err)
	}
}

func TestNodeIDThatNTriplesCannotHold(t *testing.T) {
	got := read(t, rdfio.Options{}, stream("", describing(`<p rdf:nodeID="a."/><p rdf:nodeID="a"/>`)))
	got.want(t, "<s> <p> _:b0-x612e .", "<s> <p> _:a .")
	got.wantRoundTrip(t)
}
