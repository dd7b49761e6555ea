package path

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// Graphs lays named graphs side by side as one graph, with a node for each vertex
// of each. One relation on that follows a path in all of them, and never from one into another.
type Graphs struct {
	// Walks follow the path among the nodes.
	Walks [2]*Automaton
	// Vertex and Name say what each node stands for. Nodes count from 1, by name and then by vertex.
	Vertex, Name []index.ID

	names []index.ID
	// first has the first node of each of names, and then one past the last node.
	first    []index.ID
	byVertex func() *index.Adjacency
}

// bytesPerEdge is the most that Graphs holds for an edge, while it is made.
const bytesPerEdge = 64

// SideBySide lays out the edges that walks follow in the named graphs, which are
// in order. The vertices of the partitions in others get nodes too.
func SideBySide(walks [2]*Automaton, others []*index.Partition, names []index.ID, memory Memory, stopped func() error) (*Graphs, error) {
	var parts []*index.Partition
	number := map[*index.Partition]int{}
	add := func(list []*index.Partition) {
		for _, part := range list {
			if _, ok := number[part]; !ok {
				number[part], parts = len(parts), append(parts, part)
			}
		}
	}
	for _, state := range walks[index.Out].States {
		add(state.Parts)
	}
	g := &Graphs{Vertex: []index.ID{0}, Name: []index.ID{0}, names: names}
	pairs := make([][2][]uint64, len(parts))
	add(others)
	if err := g.lay(parts, pairs, memory, stopped); err != nil {
		return nil, err
	}
	edges := make([][2]index.Adjacency, len(pairs))
	for i, both := range pairs {
		edges[i] = [2]index.Adjacency{index.NewAdjacency(both[0]), index.NewAdjacency(both[1])}
	}
	for d, walk := range walks {
		own := *walk
		g.Walks[d], own.States = &own, slices.Clone(walk.States)
		for i, state := range walk.States {
			own.States[i].Along, own.States[i].Parts = nil, nil
			for j, part := range state.Parts {
				way := index.Out
				if state.Along[j] != &part.Edges[way] {
					way = index.In
				}
				if n := number[part]; len(pairs[n][way]) > 0 {
					own.States[i].Along = append(own.States[i].Along, &edges[n][way])
				}
			}
		}
	}
	g.byVertex = sync.OnceValue(g.indexVertices)
	return g, nil
}

// lay numbers the nodes a graph at a time, and lists in pairs the edges of the first parts, in both directions.
func (g *Graphs) lay(parts []*index.Partition, pairs [][2][]uint64, memory Memory, stopped func() error) error {
	var held []uint64 // a graph, and a partition that has edges in it
	subjects, total := make([]func(edge index.ID) index.ID, len(parts)), 0
	for i, part := range parts {
		edges := 0
		list := func(name index.ID) {
			if n := part.GraphEdges.Degree(name); n > 0 {
				held, edges = append(held, index.Pair(name, index.ID(i))), edges+n
			}
		}
		if len(g.names) < part.GraphEdges.KeyCount() {
			for _, name := range g.names {
				list(name)
			}
		} else {
			for _, name := range part.GraphEdges.KeyList().All() {
				list(name)
			}
		}
		if err := memory.Charge(bytesPerEdge * int64(edges)); err != nil {
			return err
		}
		if subjects[i], total = subjectsOf(&part.Edges[index.Out], edges), total+edges; i < len(pairs) {
			pairs[i] = [2][]uint64{make([]uint64, 0, edges), make([]uint64, 0, edges)}
		}
	}
	slices.Sort(held)
	g.Vertex, g.Name, g.first = slices.Grow(g.Vertex, 2*total), slices.Grow(g.Name, 2*total), make([]index.ID, 0, len(g.names)+1)
	var ends, vertices []index.ID
	for n, name := range g.names {
		if n%1024 == 0 && stopped() != nil {
			return stopped()
		}
		for len(held) > 0 && index.ID(held[0]>>32) < name {
			held = held[1:]
		}
		own := held[:0]
		for ends = ends[:0]; len(own) < len(held) && index.ID(held[len(own)]>>32) == name; own = held[:len(own)+1] {
			i := index.ID(held[len(own)])
			objects := parts[i].Edges[index.Out].NeighbourList()
			for _, edge := range parts[i].GraphEdges.Run(name) {
				ends = append(ends, subjects[i](edge), objects.At(int(edge)))
			}
		}
		vertices = append(vertices[:0], ends...)
		slices.Sort(vertices)
		vertices = slices.Compact(vertices)
		first := index.ID(len(g.Vertex))
		g.first, g.Vertex = append(g.first, first), append(g.Vertex, vertices...)
		for range vertices {
			g.Name = append(g.Name, name)
		}
		at := 0
		for _, pair := range own {
			i := int(index.ID(pair))
			if i >= len(pairs) {
				break
			}
			out, in := pairs[i][index.Out], pairs[i][index.In]
			for range parts[i].GraphEdges.Run(name) {
				s, o := first+index.ID(index.Search(vertices, ends[at])), first+index.ID(index.Search(vertices, ends[at+1]))
				out, in, at = append(out, index.Pair(s, o)), append(in, index.Pair(o, s)), at+2
			}
			slices.Sort(in[len(pairs[i][index.In]):])
			pairs[i] = [2][]uint64{out, in}
		}
	}
	g.first = append(g.first, index.ID(len(g.Vertex)))
	return nil
}

// subjectsOf returns a way to find the keys of some number of edges. For many, it lists them all.
func subjectsOf(a *index.Adjacency, edges int) func(edge index.ID) index.ID {
	if 4*edges < a.EdgeCount() {
		return func(edge index.ID) index.ID { return a.KeyOf(int(edge)) }
	}
	all, keys := a.Arrays(), make([]index.ID, 0, a.EdgeCount())
	for i, key := range all.Keys {
		for range all.RunAt(i) {
			keys = append(keys, key)
		}
	}
	return func(edge index.ID) index.ID { return keys[edge] }
}

// GraphsLeaving returns those of the named graphs, which are in order, where a walk has a first step from start.
func GraphsLeaving(walk *Automaton, start index.ID, names []index.ID) (held []index.ID) {
	for _, first := range walk.First {
		state := &walk.States[first]
		for i, part := range state.Parts {
			out := &part.Edges[index.Out]
			for _, next := range state.Along[i].Run(start) {
				s, o := start, next
				if state.Along[i] != out {
					s, o = o, s
				}
				held = append(held, part.GraphsOf(out.Edge(s, o))...)
			}
		}
	}
	slices.Sort(held)
	return slices.DeleteFunc(slices.Compact(held), func(name index.ID) bool { _, ok := slices.BinarySearch(names, name); return !ok })
}

func (g *Graphs) indexVertices() *index.Adjacency {
	pairs := make([]uint64, len(g.Vertex)-1)
	for i, vertex := range g.Vertex[1:] {
		pairs[i] = index.Pair(vertex, index.ID(i+1))
	}
	slices.Sort(pairs)
	a := index.NewAdjacency(pairs)
	return &a
}

// NodesOf returns the nodes of a vertex in all graphs.
func (g *Graphs) NodesOf(vertex index.ID) []index.ID { return g.byVertex().Run(vertex) }

// Span returns the nodes of a graph, and whether it is one of those laid out.
func (g *Graphs) Span(name index.ID) (index.Range, bool) {
	i := index.Search(g.names, name)
	if i == len(g.names) || g.names[i] != name {
		return index.Range{}, false
	}
	return index.Range{Lo: g.first[i], Hi: g.first[i+1]}, true
}

// Node returns the node of a vertex in the graph that has a span, or 0.
func (g *Graphs) Node(span index.Range, vertex index.ID) index.ID {
	if node := span.Lo + index.ID(index.Search(g.Vertex[span.Lo:span.Hi], vertex)); node < span.Hi && g.Vertex[node] == vertex {
		return node
	}
	return 0
}
