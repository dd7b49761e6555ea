package rdfio

import (
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Names from packages syntax and serialize, for callers that do not import those.
var (
	ParseFormat     = syntax.ParseFormat
	FormatOf        = syntax.FormatOf
	LabelPrefix     = syntax.LabelPrefix
	ScopeOf         = syntax.ScopeOf
	NewWriter       = serialize.NewWriter
	AppendTerm      = serialize.AppendTerm
	AppendIRI       = serialize.AppendIRI
	AppendQuoted    = serialize.AppendQuoted
	AppendStatement = serialize.AppendStatement
)

// MaxListed is how many skipped statements a Report lists.
const MaxListed = syntax.MaxListed
