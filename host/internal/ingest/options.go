package ingest

import (
	"errors"
	"io"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
)

// ErrContradiction reports, under Options.Strict, data that cannot all be true.
var ErrContradiction = errors.New("the data contradicts itself")

// OptionError reports options that turn out not to suit the input or the output.
type OptionError string

func (e OptionError) Error() string { return string(e) }

// FormatXMT is the value of Options.Format for the three files that package xmt reads.
const FormatXMT = "xmt"

// Input is a store, an RDF file or folder, or a reader, which Path then only names.
type Input struct {
	Path   string
	Reader io.Reader
}

// IsStore reports whether the input is a store file.
func (in Input) IsStore() bool { return in.Reader == nil && load.IsStore(in.Path) }

// Options are those of host.LoadOptions, which describes them, once they have been checked.
type Options struct {
	Reason, Layout, Format, Base, Graph string
	Ontology, Rules                     []Input
	TrustOntologyOnly, NamedClassesOnly bool
	Strict, SkipBad, SharedBlankNodes   bool
	Force, Append, TextIndex            bool
	Contexts                            map[string]string
	Memory                              int64
	Threads                             int
	Progress                            func(Progress)

	// ParseRules is the way up to package rules.
	ParseRules func([]load.RuleFile) (load.Rules, error)
	// Feed, if set, is read in place of RDF text. It gives add statements of term
	// keys, in which an empty graph is the default graph. Prefixes go with it.
	Feed     func(add func(s, p, o, g []byte) error) error
	Prefixes map[string]string
	// Files, if set, stands in for the file system, and Limits lowers the builder's limits. Both are for tests.
	Files  spill.FS
	Limits load.Options
}

// Progress is host.LoadProgress.
type Progress struct {
	Phase       string
	Done, Total int64
	Statements  int64
}

// Report is host.LoadReport, with the readers' own errors.
type Report struct {
	Statements, Triples, Inferred, Terms, Bytes, Runs int64
	Skipped                                           []*rdfio.Error
	Contradictions, Warnings                          []string
	SkippedCount, ContradictionCount                  int64
	Phases                                            []PhaseTime
}

// PhaseTime is host.PhaseTime.
type PhaseTime struct {
	Phase string
	Time  time.Duration
}

// RegimeOf returns the rules that a name stands for, and false for an unknown name.
func RegimeOf(name string) (reason.Regime, bool) {
	switch name {
	case "", "none":
		return reason.None, true
	case "rdfs":
		return reason.RDFS, true
	case "rdfs-full":
		return reason.RDFSFull, true
	case "owl-rl":
		return reason.OWLRL, true
	}
	return reason.None, false
}
