package reason

import (
	"context"
	"errors"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Vocabulary returns the keys of the terms that a regime can bring into its
// output. The loader adds them to the dictionary before it numbers the terms.
func Vocabulary(regime Regime) [][]byte {
	if regime == None {
		return nil
	}
	return [][]byte{[]byte("<" + term.RDF + "type")}
}

func name(dict Dictionary, id index.ID) string { return term.Decode(dict.AppendKey(nil, id)).String() }

func closure(context.Context, Dictionary, Triples, Options) (*Result, error) {
	return nil, errors.New("reasoning is not built yet")
}
