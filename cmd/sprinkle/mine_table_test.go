package main

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestTheColumnOfIRIsIsFound(t *testing.T) {
	const both = "[<http://e/a> <http://e/b>]"
	for text, want := range map[string]string{
		"s,n\r\nhttp://e/a,1\r\nhttp://e/b,2\r\n":                                  both,
		"\ufeffsep=;\nname;iri\n\"Ada; Lady\";http://e/a\nBo;<http://e/b>\n":       both,
		"Exported 2024-01-01 10:30\n\nentity,p1 :x []\nhttp://e/a,1\nhttp://e/b,0": both,
		"?n\t?s\n1\t<http://e/a>\n2\t<http://e/b>\n":                               both,
		"http://e/Paris,_Texas\nhttp://e/b\n":                                      "[<http://e/Paris,_Texas> <http://e/b>]",
		"http://e/Paris,_Texas\nhttp://e/Rome,_Ohio\n":                             "[<http://e/Paris,_Texas> <http://e/Rome,_Ohio>]",
		"s,o\nhttp://e/a,http://e/b\n":                                             "several columns (1 and 2)",
	} {
		a := newApp(nil, io.Discard, io.Discard)
		if list, err := a.parseList(strings.NewReader(text), "list"); !strings.Contains(fmt.Sprint(list, err), want) {
			t.Errorf("%q: got %v, %v", text, list, err)
		}
	}
}

func TestATokenFileMayHaveAByteOrderMark(t *testing.T) {
	if token, err := readToken(writeFile(t, "token", "\ufeffsecret\r\n")); token != "secret" || err != nil {
		t.Errorf("got %q, %v", token, err)
	}
}
