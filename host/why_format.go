package host

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// String returns the proof as a tree, with a line for each triple. It is safe to print.
func (e *Explanation) String() string {
	if e.leftOut {
		return "absent: the store leaves out such memberships, even where they follow (--named-classes-only)\n"
	} else if e.Proof == nil {
		return "absent: the store does not have this triple\n"
	}
	var out strings.Builder
	namer, shown := results.NewNamer(e.prefixes), map[*Proof]bool{}
	name := func(t rdf.Term) string {
		switch {
		case t.IsZero():
			return "the default graph"
		case t.Kind() == rdf.KindLiteral:
			if lexical, ok := strings.CutSuffix(t.String(), "^^"+rdf.IRI(t.Datatype()).String()); ok {
				return syntax.Printable(lexical) + "^^" + namer.Name(term.Append(nil, rdf.IRI(t.Datatype())))
			}
			return syntax.Printable(t.String())
		}
		return namer.Name(term.Append(nil, t))
	}
	var write func(p *Proof, branch, below string)
	write = func(p *Proof, branch, below string) {
		predicate, note := name(p.Predicate), syntax.Printable(p.Rule)
		if p.Predicate == rdf.IRI(term.RDF+"type") {
			predicate = "a"
		}
		premises := p.Premises
		switch {
		case len(premises) > 0 && shown[p]:
			note, premises = note+", as above", nil
		case p.Rule == "":
			note = "asserted"
		}
		if len(p.Graphs) > 1 || len(p.Graphs) == 1 && !p.Graphs[0].IsZero() {
			graphs := make([]string, len(p.Graphs))
			for i, graph := range p.Graphs {
				graphs[i] = name(graph)
			}
			note += " in " + strings.Join(graphs, ", ")
		}
		shown[p] = true
		out.WriteString(branch + name(p.Subject) + " " + predicate + " " + name(p.Object) + "  [" + note + "]\n")
		for i, premise := range premises {
			if i+1 < len(premises) {
				write(premise, below+"├─ ", below+"│  ")
			} else {
				write(premise, below+"└─ ", below+"   ")
			}
		}
	}
	if write(e.Proof, "", ""); !e.Shallowest {
		out.WriteString("there may be a shallower proof: the search for one was given up\n")
	}
	return out.String()
}

// proofJSON has terms as N-Triples does.
type proofJSON struct {
	Subject   string       `json:"subject"`
	Predicate string       `json:"predicate"`
	Object    string       `json:"object"`
	Rule      string       `json:"rule,omitempty"`
	Graphs    []string     `json:"graphs,omitempty"`
	Repeated  bool         `json:"repeated,omitempty"`
	Premises  []*proofJSON `json:"premises,omitempty"`
}

// MarshalJSON writes the proof as a tree, in which a triple that comes again has no premises.
func (e *Explanation) MarshalJSON() ([]byte, error) {
	shown := map[*Proof]bool{}
	var convert func(p *Proof) *proofJSON
	convert = func(p *Proof) *proofJSON {
		if p == nil {
			return nil
		}
		node := &proofJSON{Subject: p.Subject.String(), Predicate: p.Predicate.String(), Object: p.Object.String(), Rule: p.Rule}
		for _, graph := range p.Graphs {
			if node.Graphs = append(node.Graphs, ""); !graph.IsZero() {
				node.Graphs[len(node.Graphs)-1] = graph.String()
			}
		}
		if node.Repeated = shown[p] && len(p.Premises) > 0; !node.Repeated {
			shown[p] = true
			for _, premise := range p.Premises {
				node.Premises = append(node.Premises, convert(premise))
			}
		}
		return node
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // that is the choice of the caller's encoder
	err := encoder.Encode(struct {
		Status     TripleStatus `json:"status"`
		Shallowest bool         `json:"shallowest"`
		Proof      *proofJSON   `json:"proof,omitempty"`
	}{e.Status, e.Shallowest, convert(e.Proof)})
	return out.Bytes(), err
}
