package text

import (
	"bytes"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// updates is what an index needs to serve a store that has changed since it was built.
type updates struct {
	graph *index.Graph
	// added returns the strings that are in no posting. They are few until a fold indexes them, so each is read.
	added func() []literal
}

type literal struct {
	id     index.ID
	folded []byte
	length int
}

// With returns the index for a store that has been updated.
func (x *Index) With(d *dict.Dict, g *index.Graph) *Index {
	next := *x
	next.dict, next.updates = d, &updates{graph: g, added: sync.OnceValue(func() (all []literal) {
		for i, key := range d.AddedKeys() {
			if id := d.Added().Lo + index.ID(i); isString(key) && next.inUse(id) {
				l := literal{id: id, folded: normalise(nil, term.Lexical(key))}
				for rest := l.folded[1:]; len(rest) > 0 && l.length < mostLength; l.length++ {
					_, rest = nextWord(rest)
				}
				all = append(all, l)
			}
		}
		return all
	})}
	return &next
}

func isString(key []byte) bool {
	return term.KindOf(key) == term.String || term.KindOf(key) == term.Lang
}

func (x *Index) added() []literal {
	if x.updates == nil {
		return nil
	}
	return x.updates.added()
}

// inUse reports whether a term is an object, or the object of a triple term that is in use. One that was deleted keeps its ID until a fold.
func (x *Index) inUse(id index.ID) bool {
	if x.updates == nil {
		return true
	}
	g := x.updates.graph
	if g.HasEdge(id, index.In) {
		return true
	}
	object, err := g.Partition(x.dict.Lookup(append([]byte{byte(term.IRI)}, term.PartPredicates[2]...)))
	if err != nil {
		index.Abort(err)
	}
	return object != nil && slices.ContainsFunc(object.Edges[index.In].Run(id), x.inUse)
}

// addedWith counts the added literals that have a word.
func (x *Index) addedWith(f fragment) (n int) {
	if len(x.added()) == 0 {
		return 0
	}
	needle := bytes.Clone(f.text)
	if !startsUnspaced(needle) {
		if needle = append([]byte{' '}, needle...); f.ends {
			needle = append(needle, ' ')
		}
	}
	for _, l := range x.added() {
		if bytes.Contains(l.folded, needle) {
			n++
		}
	}
	return n
}
