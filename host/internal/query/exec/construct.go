package exec

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/idset"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// tripleBuilder gathers triples into batches.
type tripleBuilder struct {
	out     *builder
	vars    [3]plan.Var
	columns [3][]index.ID
	next    sink
}

func (t *tripleBuilder) add(triple [3]index.ID) error {
	for i, id := range triple {
		t.columns[i] = append(t.columns[i], id)
	}
	if len(t.columns[0]) < batchRows {
		return nil
	}
	return t.flush()
}

func (t *tripleBuilder) flush() error {
	t.out.rows = len(t.columns[0])
	for i, v := range t.vars {
		t.out.set(v, t.columns[i])
		t.columns[i] = t.columns[i][:0]
	}
	return t.next(&t.out.batch)
}

type construct struct {
	*operator
	*plan.Construct
}

func (c *construct) open(_ *worker, next sink) sink {
	terms := &c.program.x.terms
	out := &tripleBuilder{out: c.builder(), vars: c.Triple, next: next}
	// The parser refuses relative constants, but a variable may have been fixed to one.
	template := slices.DeleteFunc(slices.Clone(c.Template), func(t [3]plan.Slot) bool {
		return slices.ContainsFunc(t[:], func(slot plan.Slot) bool { return terms.IsRelative(slot.ID) })
	})
	return func(b *batch) error {
		blank, err := terms.FreshBlanks(c.Blanks * b.rows)
		if err != nil {
			return err
		}
		for r := range b.rows {
			for i := range template {
				var t [3]index.ID
				for at, slot := range &template[i] {
					if slot.Blank > 0 {
						t[at] = blank + index.ID(r*c.Blanks+slot.Blank-1)
					} else if id := b.value(slot.Node, r); slot.ID != 0 || !terms.IsRelative(id) {
						t[at] = id
					}
				}
				if min(t[0], t[1], t[2]) == 0 || !terms.Kind(t[0]).CanBeSubject() || terms.Kind(t[1]) != term.IRI {
					continue
				}
				if err := out.add(t); err != nil {
					return err
				}
			}
		}
		return out.flush()
	}
}

// describe gives each subject's triples once, and goes on through blank nodes.
type describe struct {
	*operator
	*plan.Describe

	mu        sync.Mutex
	described idset.Set
	charged   int64
}

func newDescribe(op *operator, spec *plan.Describe) *describe {
	op.memory.Operator = "DESCRIBE"
	return &describe{operator: op, Describe: spec, described: idset.Set{Stored: op.program.x.terms.Stored}}
}

// claim appends those of some stored IDs that no worker has described.
func (d *describe) claim(todo, ids []index.ID) []index.ID {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, id := range ids {
		if id <= d.described.Stored && d.described.Add(id) {
			todo = append(todo, id)
		}
	}
	_ = d.memory.Track(&d.charged, d.described.Bytes())
	return todo
}

func (d *describe) open(_ *worker, next sink) sink {
	terms := d.program.x.terms.Dict
	blanks, tripleTerms := terms.KindRange(term.Blank), terms.KindRange(term.Triple)
	out := &tripleBuilder{out: d.builder(), vars: d.Triple, next: next}
	var todo []index.ID
	return func(b *batch) error {
		todo = d.claim(todo[:0], b.column(d.Var))
		for i := 0; i < len(todo); i++ {
			subject := todo[i]
			for _, predicate := range d.Graph.PredicatesOf(subject, index.Out) {
				part, err := d.Graph.Partition(predicate)
				if err != nil {
					return err
				}
				if part == nil {
					continue
				}
				objects := part.Edges[index.Out].Run(subject)
				for _, object := range objects {
					if err := out.add([3]index.ID{subject, predicate, object}); err != nil {
						return err
					}
				}
				if n := index.Search(objects, blanks.Hi); n > 0 {
					todo = d.claim(todo, objects[:n])
				}
				for _, object := range objects[index.Search(objects, tripleTerms.Lo):] {
					todo = d.claim(todo, blanksIn(terms, object)) // terms that updates have added come last too
				}
			}
		}
		return out.flush()
	}
}

// blanksIn returns the blank nodes inside a stored triple term, or the term itself if it is one.
func blanksIn(terms *dict.Dict, id index.ID) (blanks []index.ID) {
	if terms.Kind(id) == term.Blank {
		return []index.ID{id}
	}
	for key := terms.AppendKey(nil, id); term.KindOf(key) == term.Triple; {
		parts := term.Parts(key)
		for _, part := range parts {
			if term.KindOf(part) == term.Blank {
				blanks = append(blanks, terms.Lookup(part))
			}
		}
		key = parts[2]
	}
	return blanks
}
