package sparql

import "strconv"

// scope gives names their Vars. Each subquery has one of its own.
type scope struct {
	vars   map[string]Var
	parent *scope
	// selected are the names that a subquery shares with its parent; nil for SELECT *.
	selected map[string]bool
}

// use is a place where a variable is named.
type use struct {
	v      Var
	offset int
}

// blankUse is the variable for a blank node label, and the one block that may use it.
type blankUse struct {
	v     Var
	block int
}

func (p *parser) newVar(v Variable) Var {
	if len(p.query.Vars) == maxVariables {
		p.failAt(p.start, "the query has more than %d variables and blank nodes, which is the limit", maxVariables)
	}
	p.query.Vars = append(p.query.Vars, v)
	return Var(len(p.query.Vars) - 1)
}

// hiddenVar makes a variable whose name no query can write.
func (p *parser) hiddenVar(role string) Var {
	return p.newVar(Variable{Name: role + "." + strconv.Itoa(len(p.query.Vars)), Hidden: true})
}

func (p *parser) variable() Var {
	if p.kind != tokenVar {
		p.unexpected("a variable")
	}
	if p.usage.inData {
		p.failAt(p.start, "DATA cannot have a variable; leave out DATA, and add a WHERE clause")
	}
	name, s := p.text[1:], p.scope
	for s.parent != nil && (s.selected == nil || s.selected[name]) {
		s = s.parent
	}
	v, ok := s.vars[name]
	if !ok {
		if s.vars == nil {
			s.vars = map[string]Var{}
		}
		v = p.newVar(Variable{Name: name})
		s.vars[name] = v
	}
	p.next()
	return v
}

func (p *parser) name(v Var) string { return "?" + shorten(p.query.Vars[v].Name) }

// selectedNames reads ahead over a SELECT clause for the names that it returns,
// since an expression may use one before the list shows that it is shared.
func selectedNames(ahead lexer) map[string]bool {
	names := map[string]bool{}
	for depth, afterAs := 0, false; ahead.kind != tokenEnd; ahead.next() {
		switch {
		case ahead.is("("):
			depth++
		case ahead.is(")"):
			depth--
		case depth == 0 && ahead.is("*"):
			return nil
		case depth == 0 && ahead.is("{"):
			return names
		case ahead.kind == tokenVar && (depth == 0 || depth == 1 && afterAs):
			names[ahead.text[1:]] = true
		}
		afterAs = ahead.is("AS")
	}
	return names
}

// varSet is a set of variables. The zero value is empty.
type varSet []uint64

func (s varSet) has(v Var) bool { return int(v/64) < len(s) && s[v/64]>>(v%64)&1 == 1 }

func (s *varSet) add(v Var) {
	for int(v/64) >= len(*s) {
		*s = append(*s, 0)
	}
	(*s)[v/64] |= 1 << (v % 64)
}

// visible returns the variables that * stands for, in the order written.
func (p *parser) visible(pattern Pattern) []Var {
	var seen varSet
	var vars []Var
	InScope(pattern, func(v Var) {
		if !seen.has(v) && !p.query.Vars[v].Hidden {
			seen.add(v)
			vars = append(vars, v)
		}
	})
	return vars
}
