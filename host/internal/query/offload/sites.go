package offload

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// Sites calls visit for each node at which a pipeline may end, with the ORDER BY and LIMIT that reads it, if one does.
//
// A pipeline makes all of its rows, in an order of its own. So it may not end where order
// shows, or where the first few rows may be enough. inOrder says that the root is such a place.
func Sites(n *plan.Node, inOrder bool, visit func(n, order *plan.Node)) {
	sites(n, nil, inOrder, visit)
}

func sites(n, order *plan.Node, inOrder bool, visit func(n, order *plan.Node)) {
	group, _ := n.Op.(*plan.Group)
	if !inOrder || group != nil && !group.Grouped {
		visit(n, order)
	}
	order = nil
	switch op := n.Op.(type) {
	case *plan.Order:
		if inOrder = false; op.Top != sparql.NoLimit {
			order = n
		}
	case *plan.Group:
		inOrder = inOrder && op.Grouped || slices.ContainsFunc(op.Aggregates, func(a plan.Aggregate) bool { return a.Function == sparql.GroupConcat })
	case *plan.Match, *plan.Closure, *plan.InGraphs, *plan.Filter, *plan.Extend, *plan.Join, *plan.Deferred, *plan.Adaptive,
		*plan.Optional, *plan.Exists, *plan.Union, *plan.Distinct, *plan.Construct, *plan.Describe:
	default:
		inOrder = true
	}
	if n.Input != nil {
		sites(n.Input, order, inOrder, visit)
	}
	for _, side := range n.Sides {
		sites(side, nil, inOrder, visit)
	}
}

// largeRows is the fewest rows for which a device might be quicker.
const largeRows = 1 << 16

// Large reports whether a plan may handle enough rows to be worth pricing on a device. It costs next to nothing.
func Large(n *plan.Node) bool {
	if n == nil {
		return false
	}
	// A pattern that stands alone has no estimate, so it is judged by its smallest triple.
	m, ok := n.Op.(*plan.Match)
	if n.Rows >= largeRows || ok && n.Input == nil && n.Rows == 0 && !m.Graph.IsCompact() && fewestEdges(m) >= largeRows {
		return true
	}
	return Large(n.Input) || slices.ContainsFunc(n.Sides, Large)
}

func fewestEdges(m *plan.Match) int {
	fewest := largeRows
	for _, t := range m.Triples {
		if t.P.ID == 0 {
			if t.S.ID != 0 || t.O.ID != 0 {
				return 0
			}
			continue
		}
		// An error is met again when the pattern runs.
		switch part, _ := m.Graph.Partition(t.P.ID); {
		case part == nil:
			return 0
		case t.S.ID != 0:
			fewest = min(fewest, part.Edges[index.Out].Degree(t.S.ID))
		case t.O.ID != 0:
			fewest = min(fewest, part.Edges[index.In].Degree(t.O.ID))
		default:
			fewest = min(fewest, part.Edges[index.Out].EdgeCount())
		}
	}
	return fewest
}
