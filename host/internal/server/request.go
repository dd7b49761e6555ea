package server

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"
)

const (
	formType   = "application/x-www-form-urlencoded"
	queryType  = "application/sparql-query"
	updateType = "application/sparql-update"
)

// readParameters gathers the parameters of the URL and the body. A query or an update sent
// directly counts as the parameter of that name. The Graph Store's bodies are left unread.
func (x *exchange) readParameters(limit int64) error {
	r := x.r
	if max(int64(len(r.URL.RawQuery)), r.ContentLength) > limit {
		return tooLarge(limit)
	}
	x.parameters = url.Values{}
	if err := x.addParameters(r.URL.RawQuery); err != nil || isGraphStore(r.URL.Path) {
		return err
	}
	if x.parameters.Has("update") {
		return refuse(http.StatusBadRequest, "a URL takes no updates; POST one as %s, or in a form", updateType)
	}
	if r.Method != http.MethodPost {
		return nil
	}
	mediaType, attributes, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // a bad one is refused below
	name := strings.TrimPrefix(mediaType, "application/sparql-")
	switch charset := strings.ToLower(attributes["charset"]); {
	case mediaType != formType && mediaType != queryType && mediaType != updateType:
		return refuse(http.StatusUnsupportedMediaType, "a POST needs the Content-Type %s, %s or %s", queryType, updateType, formType)
	case mediaType != formType && charset != "" && charset != "utf-8" && charset != "utf8" && charset != "us-ascii":
		return refuse(http.StatusUnsupportedMediaType, "the %s must be in UTF-8, not %.40q", name, charset)
	}
	body, err := x.readBody(limit)
	if err != nil {
		return err
	}
	if mediaType == formType {
		return x.addParameters(string(body))
	}
	x.parameters.Add(name, string(body))
	return nil
}

func (x *exchange) readBody(limit int64) ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(x.w, x.r.Body, limit))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge(limit)
	} else if err != nil {
		return nil, refuse(http.StatusBadRequest, "cannot read the request: %v", err)
	}
	return body, nil
}

func tooLarge(limit int64) error {
	return refuse(http.StatusRequestEntityTooLarge, "the request is over the limit of %d bytes (--request-size, HandlerOptions.RequestSize)", limit)
}

func (x *exchange) addParameters(encoded string) error {
	// Browsers and curl -d leave the semicolons of a query as they are, which ParseQuery refuses.
	values, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	if err != nil {
		return refuse(http.StatusBadRequest, "the parameters are not URL-encoded: %v", err)
	}
	for name, list := range values {
		x.parameters[name] = append(x.parameters[name], list...)
	}
	return nil
}

func (x *exchange) query() (Query, error) {
	switch texts := x.parameters["query"]; {
	case x.parameters.Has("update"):
		return Query{}, refuse(http.StatusBadRequest, "this route takes no updates; they go to /sparql")
	case len(texts) == 0:
		return Query{}, refuse(http.StatusBadRequest, "a request needs the parameter query; to POST the bare text, send it as %s", queryType)
	case len(texts) > 1:
		return Query{}, refuse(http.StatusBadRequest, "a request needs one query parameter, and this has %d", len(texts))
	default:
		return Query{Endpoint: x.endpoint(), Text: texts[0], From: x.graphs("default-graph-uri"), FromNamed: x.graphs("named-graph-uri")}, nil
	}
}

// graphs leaves out empty values, which a form sends for a field left blank.
func (x *exchange) graphs(parameter string) (iris []string) {
	for _, iri := range x.parameters[parameter] {
		if iri != "" {
			iris = append(iris, iri)
		}
	}
	return iris
}
