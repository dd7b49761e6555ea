package sparql

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

func (p *parser) path() *Path {
	return p.pathList(PathAlternative, "|", func(p *parser) *Path {
		return p.pathList(PathSequence, "/", (*parser).pathElement)
	})
}

func (p *parser) pathList(op PathOp, separator string, operand func(*parser) *Path) *Path {
	first := operand(p)
	if !p.is(separator) {
		return first
	}
	list := &Path{Op: op, Args: []*Path{first}}
	for p.accept(separator) {
		p.countOperator()
		list.Args = append(list.Args, operand(p))
	}
	return list
}

func (p *parser) pathElement() *Path {
	inverse := p.accept("^")
	var path *Path
	switch {
	case p.accept("!"):
		path = p.negatedSet()
	case p.is("("):
		p.enter()
		p.next()
		path = p.path()
		p.expect(")")
		p.leave()
	default:
		path = &Path{Op: PathLink, IRIs: []string{p.predicateIRI()}}
	}
	switch {
	case p.accept("*"):
		path = wrapPath(PathZeroOrMore, path)
	case p.accept("+"):
		path = wrapPath(PathOneOrMore, path)
	case p.accept("?"):
		path = wrapPath(PathZeroOrOne, path)
	case p.is("{"):
		p.failAt(p.start, "%s", countedPath)
	}
	if inverse {
		return wrapPath(PathInverse, path)
	}
	return path
}

func wrapPath(op PathOp, path *Path) *Path { return &Path{Op: op, Args: []*Path{path}} }

func (p *parser) negatedSet() *Path {
	forward, backward := &Path{Op: PathNegatedSet}, &Path{Op: PathNegatedSet}
	member := func() {
		set := forward
		if p.accept("^") {
			set = backward
		}
		set.IRIs = append(set.IRIs, p.predicateIRI())
	}
	if !p.accept("(") {
		member()
	} else if !p.accept(")") {
		for more := true; more; more = p.accept("|") {
			member()
		}
		p.expect(")")
	}
	switch {
	case backward.IRIs == nil:
		return forward
	case forward.IRIs == nil:
		return wrapPath(PathInverse, backward)
	}
	return &Path{Op: PathAlternative, Args: []*Path{forward, wrapPath(PathInverse, backward)}}
}

// addPath turns as much of a path into triples as section 18.2.2.4 allows.
func (p *parser) addPath(b *block, subject Node, path *Path, object Node) {
	switch path.Op {
	case PathLink:
		p.addTriple(b, subject, Node{Term: rdf.IRI(path.IRIs[0])}, object)
	case PathInverse:
		p.addPath(b, object, path.Args[0], subject)
	case PathSequence:
		last := len(path.Args) - 1
		for _, step := range path.Args[:last] {
			middle := Node{Var: p.hiddenVar("step")}
			p.addPath(b, subject, step, middle)
			subject = middle
		}
		p.addPath(b, subject, path.Args[last], object)
	default:
		b.paths = append(b.paths, &PathPattern{subject, p.clonePath(path), object})
	}
}

// clonePath gives each object in a list a path of its own, and counts its size.
func (p *parser) clonePath(path *Path) *Path {
	for range max(1, len(path.IRIs)) {
		p.countOperator()
	}
	clone := &Path{Op: path.Op, IRIs: slices.Clone(path.IRIs)}
	for _, arg := range path.Args {
		clone.Args = append(clone.Args, p.clonePath(arg))
	}
	return clone
}
