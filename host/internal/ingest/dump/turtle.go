package dump

import (
	"context"
	"io"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// A blank node is written in place if it has at most mostProperties, lies at most
// mostDepth deep, and the tree that it is in has not passed about treeBytes.
const mostProperties, mostDepth, treeBytes = 200, 40, 8 << 20

// blank is what is known of a blank node.
type blank struct {
	// graph is that of its statements, if it has one use or none.
	graph            index.ID
	properties, uses uint8
	// labelled says that it needs its label. notList says that it is known not to start a list.
	labelled, written, notList bool
}

// turtleWriter writes the blank nodes that are named once, and in one graph, as [ ] or ( ).
type turtleWriter struct {
	*dumper
	out  *serialize.Writer
	keys quadKeys
	// blanks is indexed by ID, as theirs come first. postponed have a label in a tree, and their own statements still to come.
	blanks           []blank
	postponed        []index.ID
	first, rest, end index.ID
	room             int
}

func (d *dumper) writeTurtle(ctx context.Context, w io.Writer, o Options) error {
	out, err := serialize.NewWriter(w, o.Format, o.Prefixes)
	if err != nil {
		return err
	}
	dict := d.store.Dict
	t := &turtleWriter{dumper: d, out: out, keys: newQuadKeys(dict), blanks: make([]blank, dict.KindRange(term.Blank).Hi)}
	t.first, t.rest, t.end = dict.Lookup([]byte(syntax.FirstKey)), dict.Lookup([]byte(syntax.RestKey)), dict.Lookup([]byte(syntax.NilKey))
	if err := t.survey(ctx); err != nil {
		return err
	}
	passes := []index.ID{0}
	if names := d.store.Graph.GraphNames(); d.graphs && len(names) <= GroupedGraphs {
		passes = append(passes, names...)
	}
	for _, graph := range passes {
		if err := t.pass(ctx, func(g index.ID) bool { return len(passes) == 1 || g == graph }); err != nil {
			return err
		}
	}
	return out.Close()
}

func (t *turtleWriter) blank(id index.ID) *blank {
	if id == 0 || int(id) >= len(t.blanks) {
		return nil
	}
	return &t.blanks[id]
}

// survey finds the blank nodes that need their labels.
func (t *turtleWriter) survey(ctx context.Context) error {
	if len(t.blanks) <= 1 {
		return nil
	}
	var label func(key []byte)
	label = func(key []byte) {
		if term.KindOf(key) == term.Triple {
			parts := term.Parts(key)
			label(parts[0])
			label(parts[2])
		} else if b := t.blank(t.store.Dict.Lookup(key)); b != nil {
			b.labelled = true
		}
	}
	for triples := t.store.Dict.KindRange(term.Triple); triples.Lo < triples.Hi && ctx.Err() == nil; triples.Lo++ {
		label(t.keys[2].Key(triples.Lo))
	}
	return t.walkAll(ctx, func(q index.Quad) error {
		for i, b := range [...]*blank{t.blank(q.S), t.blank(q.O), t.blank(q.G)} {
			if b == nil || b.labelled {
				continue
			}
			elsewhere := b.properties+b.uses > 0 && b.graph != q.G
			b.graph, b.properties, b.uses = q.G, b.properties+uint8(1-min(i, 1)), b.uses+uint8(i&1)
			b.labelled = elsewhere || i == 2 || b.uses > 1 || b.properties > mostProperties
		}
		return nil
	})
}

// pass writes the statements of some graphs.
func (t *turtleWriter) pass(ctx context.Context, wanted func(graph index.ID) bool) error {
	// Postponed nodes are marked as written, so that none comes twice.
	err := t.walkAll(ctx, func(q index.Quad) error {
		switch b := t.blank(q.S); {
		case !wanted(q.G) || b != nil && (b.written || !b.labelled && b.uses > 0):
			return nil
		case b != nil && !b.labelled:
			t.room = treeBytes
			root, err := t.node(q.S, 0)
			if err != nil {
				return err
			}
			return t.out.WriteTree(nil, &root, t.graphKey(q.G))
		}
		return t.statement(q)
	})
	// What is left after the postponed nodes lies on cycles, or hangs from them.
	for id := index.ID(1); err == nil && (len(t.postponed) > 0 || int(id) < len(t.blanks)); {
		if n := len(t.postponed) - 1; n >= 0 {
			next := t.postponed[n]
			t.postponed = t.postponed[:n]
			if err = t.store.Walk(index.Range{Lo: next, Hi: next + 1}, t.graphs, t.keep, t.statement); err == nil {
				err = context.Cause(ctx)
			}
			continue
		}
		if b := t.blank(id); !b.labelled && !b.written && b.properties > 0 && wanted(b.graph) {
			t.postpone(id)
		}
		id++
	}
	return err
}

func (t *turtleWriter) postpone(id index.ID) {
	t.blanks[id].labelled, t.blanks[id].written, t.postponed = true, true, append(t.postponed, id)
}

func (t *turtleWriter) graphKey(graph index.ID) []byte {
	if graph == 0 {
		return nil
	}
	return t.keys[3].Key(graph)
}

func (t *turtleWriter) statement(q index.Quad) error {
	if b := t.blank(q.O); b == nil || b.labelled {
		return t.out.Write(t.keys.of(q))
	}
	t.room = treeBytes
	object, err := t.object(q, 0)
	if err != nil {
		return err
	}
	return t.out.WriteTree(t.keys[0].Key(q.S), &object, t.graphKey(q.G))
}

// object returns the tree at the object of a statement.
func (t *turtleWriter) object(q index.Quad, depth int) (tree serialize.Tree, err error) {
	b := t.blank(q.O)
	if b != nil && !b.labelled && (depth > mostDepth || t.room < 0) {
		t.postpone(q.O)
	}
	if b == nil || b.labelled {
		tree.Key = slices.Clone(t.keys[2].Key(q.O))
	} else if tree, err = t.list(q.O, depth); err == nil && !tree.IsList {
		tree, err = t.node(q.O, depth)
	}
	tree.Predicate = slices.Clone(t.keys[1].Key(q.P))
	t.room -= len(tree.Key) + len(tree.Predicate)
	return tree, err
}

func (t *turtleWriter) properties(id index.ID) (quads []index.Quad, err error) {
	err = t.store.Walk(index.Range{Lo: id, Hi: id + 1}, t.graphs, t.keep, func(q index.Quad) error {
		quads = append(quads, q)
		return nil
	})
	return quads, err
}

func (t *turtleWriter) node(id index.ID, depth int) (serialize.Tree, error) {
	t.blanks[id].written = true
	quads, err := t.properties(id)
	if err != nil {
		return serialize.Tree{}, err
	}
	return t.objects(quads, depth)
}

func (t *turtleWriter) objects(quads []index.Quad, depth int) (tree serialize.Tree, err error) {
	tree.Below = make([]serialize.Tree, len(quads))
	for i := 0; i < len(quads) && err == nil; i++ {
		tree.Below[i], err = t.object(quads[i], depth+1)
	}
	return tree, err
}

// longestList is how many members one may have and be written as ( ).
const longestList = 50_000

// list returns the list that a node starts, if each of its cells has only its first and its rest.
func (t *turtleWriter) list(head index.ID, depth int) (tree serialize.Tree, err error) {
	var firsts []index.Quad
	cell := head
	for b := t.blank(cell); b != nil && !b.labelled && !b.notList && b.properties == 2 && len(firsts) < longestList; b = t.blank(cell) {
		quads, err := t.properties(cell)
		if b.notList = true; err != nil {
			return tree, err
		} else if quads[0].P != t.first || quads[1].P != t.rest {
			break
		}
		firsts, cell = append(firsts, quads[0]), quads[1].O
	}
	if cell != t.end {
		return tree, nil
	}
	for _, q := range firsts {
		t.blanks[q.S].written = true
	}
	tree, err = t.objects(firsts, depth)
	tree.IsList = true
	return tree, err
}
