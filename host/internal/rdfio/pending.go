package rdfio

import (
	"context"
	"errors"
)

func parseRDFXML(*document, *stream, *output) outcome {
	return outcome{err: errors.New("RDF/XML cannot be read yet")}
}

func parseJSONLD(context.Context, *document, *stream, map[string]string, *output) outcome {
	return outcome{err: errors.New("JSON-LD cannot be read yet")}
}
