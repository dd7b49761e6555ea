package path

// labels tell for most pairs of components, with no search, whether one reaches the other.
// They do so for every pair in a hierarchy, whichever way its edges point, and with or without its shortcuts.
type labels struct {
	// up labels the condensation, and down its reverse, in which component c has the number last-c.
	up, down []label
	last     uint32
}

// label places a component in a spanning forest, whose edges lead towards the roots.
type label struct {
	// Its subtree has the places from at up to end, and all that reaches it has places from lo up to hi.
	at, end, lo, hi uint32
	// hub says that it reaches the component with the most ways through.
	hub bool
}

func newLabels(next *lists) *labels {
	last, back := uint32(next.len()-1), reversed(next)
	var hub uint32
	most := 0
	for c := range last + 1 {
		if ways := len(next.of(c)) * len(back.of(last-c)); ways > most {
			hub, most = c, ways
		}
	}
	return &labels{up: forest(next, hub), down: forest(back, last-hub), last: last}
}

// reversed turns each edge around, and numbers the nodes backwards so that edges still lead to lower numbers.
func reversed(next *lists) *lists {
	last := uint32(next.len() - 1)
	back := &lists{offsets: make([]uint32, len(next.offsets)), items: make([]uint32, len(next.items))}
	for _, to := range next.items {
		back.offsets[last-to]++
	}
	for c := range last + 1 {
		back.offsets[c+1] += back.offsets[c]
	}
	for c := range last + 1 {
		for _, to := range next.of(c) {
			back.offsets[last-to]--
			back.items[back.offsets[last-to]] = last - c
		}
	}
	return back
}

// forest labels the components, with each under the successor that is furthest from a root.
func forest(next *lists, hub uint32) []label {
	n := uint32(next.len())
	all, parent, depth := make([]label, n), make([]uint32, n), make([]uint32, n)
	for c := range n {
		parent[c], all[c].hub = none, c == hub
		for _, to := range next.of(c) {
			if all[c].hub = all[c].hub || all[to].hub; depth[to] >= depth[c] {
				parent[c], depth[c] = to, depth[to]+1
			}
		}
	}
	// At first, end is the size of the subtree.
	for c := n - 1; c < n; c-- {
		if all[c].end++; parent[c] != none {
			all[parent[c]].end += all[c].end
		}
	}
	free, roots := depth, uint32(0)
	for c := range n {
		l, from := &all[c], &roots
		if parent[c] != none {
			from = &free[parent[c]]
		}
		l.at, l.end = *from, *from+l.end
		l.lo, l.hi, *from, free[c] = l.at, l.end, l.end, l.at+1
	}
	for c := n - 1; c < n; c-- {
		for _, to := range next.of(c) {
			all[to].lo, all[to].hi = min(all[to].lo, all[c].lo), max(all[to].hi, all[c].hi)
		}
	}
	return all
}

// reaches reports whether one component leads to another, if the labels can tell.
func (l *labels) reaches(from, to uint32) (yes, sure bool) {
	a, b := &l.up[from], &l.up[to]
	if yes, sure = a.reaches(b); sure {
		return yes, true
	}
	ra, rb := &l.down[l.last-from], &l.down[l.last-to]
	if a.hub && rb.hub {
		return true, true
	}
	return rb.reaches(ra)
}

func (a *label) reaches(b *label) (yes, sure bool) {
	yes = b.at <= a.at && a.at < b.end
	return yes, yes || a.lo < b.lo || a.hi > b.hi || b.hub && !a.hub
}
