package jsonld

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// keywords is a set of those that an expanded object has.
type keywords uint16

const (
	hasDirection keywords = 1 << iota
	hasGraph
	hasID
	hasIncluded
	hasIndex
	hasLanguage
	hasList
	hasReverse
	hasSet
	hasType
	hasValue
	hasProperty
)

// item is an expanded object: a node, a value or a list. If later is set, it stands for
// the items from the end of a long array, which are expanded only when they are needed.
type item struct {
	at  *value
	has keywords
	// id is nil if it has none, or one that is reserved and so names nothing.
	id                            *string
	types                         []string
	value                         *value
	datatype, language, direction string
	// members are those of a list or a set.
	members, graph, included []*item
	properties               []property
	later                    func(yield func(*item))
}

type property struct {
	iri     string
	reverse bool
	values  []*item
}

func (it *item) isGraph() bool { return it.has&^(hasID|hasIndex) == hasGraph }

func graphOf(it *item) *item { return &item{at: it.at, has: hasGraph, graph: []*item{it}} }

func each(items []*item, visit func(*item)) {
	for _, it := range items {
		if it.later != nil {
			it.later(visit)
		} else {
			visit(it)
		}
	}
}

// mapped replaces each item with what change returns, now or when the item is made.
func mapped(items []*item, change func(*item) *item) []*item {
	for i, it := range items {
		if it.later != nil {
			items[i] = &item{later: func(yield func(*item)) { it.later(func(it *item) { yield(change(it)) }) }}
		} else {
			items[i] = change(it)
		}
	}
	return items
}

// position is the active property of the expansion algorithm.
type position struct {
	// key is empty at the top, and may be a keyword.
	key     string
	fromMap bool
	// inList makes an array within an array a list of its own.
	inList bool
}

func (at position) free() bool { return at.key == "" || at.key == "@graph" }

// expand appends the items that a JSON value stands for. It reports false if that is null, which an empty array is not.
func (p *parser) expand(dst []*item, c *activeContext, at position, v *value) ([]*item, bool) {
	d := c.terms[at.key]
	switch {
	case v.kind == isNull || p.stopped():
		return dst, false
	case v.kind == isArray:
		return p.array(dst, c, at, v), true
	case v.kind == isObject:
		return p.object(dst, c, at, v)
	case at.free():
		return dst, false
	}
	return append(dst, scalar(p.scoped(c, d, false), at.key, v)), true
}

func (p *parser) array(dst []*item, c *activeContext, at position, v *value) []*item {
	if d := c.terms[at.key]; d != nil && d.container&inList != 0 {
		at.inList = true
	}
	element := func(dst []*item, e *value) []*item {
		if at.inList && e.kind == isArray {
			return append(dst, &item{at: e, has: hasList, members: p.array(nil, c, at, e)})
		}
		dst, _ = p.expand(dst, c, at, e)
		return dst
	}
	for _, e := range v.items {
		dst = element(dst, e)
	}
	if v.rest == nil {
		return dst
	}
	return append(dst, &item{later: func(yield func(*item)) {
		for e := range p.spooledElements(v.rest) {
			each(element(nil, e), yield)
		}
	}})
}

// scalar is value expansion.
func scalar(c *activeContext, key string, v *value) *item {
	d := cmp.Or(c.terms[key], &definition{})
	if v.kind == isString && (d.datatype == "@id" || d.datatype == "@vocab") {
		by := byBase
		if d.datatype == "@vocab" {
			by |= byVocab
		}
		return &item{at: v, has: hasID, id: identifier(c.expand(v.text, by, nil))}
	}
	it := &item{at: v, has: hasValue, value: v}
	if d.datatype != "" && d.datatype != "@id" && d.datatype != "@vocab" && d.datatype != "@none" {
		it.datatype = d.datatype
		return it
	}
	if it.language, it.direction = c.language, c.direction; d.hasLanguage {
		it.language = d.language
	}
	if d.hasDirection {
		it.direction = d.direction
	}
	return it
}

func identifier(id string, ok bool) *string {
	if !ok {
		return nil
	}
	return &id
}

// keyword returns the keyword that a key is or stands for, or "".
func (c *activeContext) keyword(key string) string {
	if d := c.terms[key]; d != nil {
		key = d.iri
	}
	if strings.HasPrefix(key, "@") && isKeyword(key) {
		return key
	}
	return ""
}

// expanding is an object whose entries are being expanded.
type expanding struct {
	*item
	at position
	// types is the context for its types, and isJSON says that its last one is @json.
	typesIn *activeContext
	isJSON  bool
	// manyTypes says that its types came as an array.
	manyTypes bool
}

func (p *parser) object(dst []*item, c *activeContext, at position, v *value) ([]*item, bool) {
	d := c.terms[at.key]
	if c.previous != nil && !at.fromMap && !slices.ContainsFunc(v.items, func(m *value) bool {
		return c.keyword(m.key) == "@value" || len(v.items) == 1 && c.keyword(m.key) == "@id"
	}) {
		c = c.previous
	}
	c = p.scoped(c, d, false)
	if local := v.get("@context"); local != nil {
		c, p.sawKeyword = p.apply(applied{to: c, text: string(p.appendCanonical(nil, local))}, local, p.Doc.Base), true
	}
	e := &expanding{item: &item{at: v}, at: at, typesIn: c}
	for _, m := range v.items {
		if e.typesIn.keyword(m.key) != "@type" {
			continue
		}
		var names []string
		for t := range p.elements(m) {
			if t.kind == isString {
				names, e.isJSON = append(names, t.text), e.typesIn.keyword(t.text) == "@json"
			}
		}
		slices.Sort(names)
		for _, name := range names {
			c = p.scoped(c, e.typesIn.terms[name], true)
		}
	}
	p.entries(e, c, v)
	switch it := e.item; {
	case it.has&hasValue != 0:
		if !p.checkValue(e) || at.free() {
			return dst, false
		}
	case it.has&(hasSet|hasList) != 0:
		p.must(it.has&^hasIndex == hasSet || it.has&^hasIndex == hasList, v, "invalid set or list object")
		if it.has&hasSet != 0 {
			return append(dst, it.members...), true
		}
	case it.has == hasLanguage, at.free() && it.has&^hasID == 0:
		return dst, false
	}
	return append(dst, e.item), true
}

// checkValue reports whether a value object is sound, and is not null.
func (p *parser) checkValue(e *expanding) bool {
	const allowed = hasDirection | hasIndex | hasLanguage | hasType | hasValue
	if !p.must(e.has&^allowed == 0 && (e.has&hasType == 0 || e.has&(hasLanguage|hasDirection) == 0), e.item.at, "invalid value object") {
		return false
	}
	if len(e.types) > 0 {
		e.datatype = e.types[0]
	}
	switch {
	case e.datatype == "@json" && !e.manyTypes:
		return true
	case e.value.kind == isNull:
		return false
	case e.has&hasLanguage != 0:
		return p.must(e.value.kind == isString, e.value, "invalid language-tagged value")
	}
	return e.has&hasType == 0 || p.must(len(e.types) == 1 && !e.manyTypes && iri.IsAbsolute(e.datatype) && !strings.Contains(e.datatype, " "), e.item.at, "invalid typed value")
}

func (p *parser) entries(e *expanding, c *activeContext, v *value) {
	var nests []*value
	for _, m := range v.items {
		switch name, ok := c.expand(m.key, byVocab, nil); {
		case m.key == "@context" || p.stopped():
		case name == "@nest":
			nests = append(nests, m)
		case ok && isKeyword(name):
			p.sawKeyword = true
			p.keywordEntry(e, c, name, m)
		case ok && strings.Contains(name, ":"):
			p.propertyEntry(e, c, name, m)
		case ok || looksLikeKeyword(m.key): // and not a key that the context maps to null on purpose
			p.drop(m)
		}
	}
	for _, m := range nests {
		within := p.scoped(c, c.terms[m.key], false)
		for nested := range p.elements(m) {
			if p.must(nested.kind == isObject && !slices.ContainsFunc(nested.items, func(m *value) bool { return within.keyword(m.key) == "@value" }), nested, "invalid @nest value") {
				p.entries(e, within, nested)
			}
		}
	}
}

func (p *parser) keywordEntry(e *expanding, c *activeContext, name string, m *value) {
	p.must(e.at.key != "@reverse", m, "invalid reverse property map")
	i := slices.Index([]string{"@direction", "@graph", "@id", "@included", "@index", "@language", "@list", "@reverse", "@set", "@type", "@value"}, name)
	if i < 0 || name == "@list" && e.at.free() {
		return
	}
	p.must(e.has&(1<<i)&^(hasIncluded|hasType) == 0, m, "colliding keywords")
	e.has |= 1 << i
	switch name {
	case "@id":
		if p.must(m.kind == isString, m, "invalid @id value") {
			e.id = identifier(c.expand(m.text, byBase, nil))
		}
	case "@type":
		e.manyTypes = e.manyTypes || m.kind == isArray
		for t := range p.elements(m) {
			if class, ok := e.typesIn.expand(t.text, byVocab|byBase, nil); p.must(t.kind == isString, t, "invalid type value") && ok {
				e.types = append(e.types, class)
			}
		}
	case "@graph":
		e.graph, _ = p.expand(nil, c, position{key: "@graph"}, m)
	case "@included":
		nodes, _ := p.expand(nil, c, position{key: "@included"}, m)
		e.included = append(e.included, mapped(nodes, func(it *item) *item {
			p.must(it.has&(hasValue|hasList) == 0, it.at, "invalid @included value")
			return it
		})...)
	case "@value":
		e.value = m
		p.must(e.isJSON || m.kind < isArray, m, "invalid value object value")
	case "@language":
		e.language = m.text
		p.must(m.kind == isString, m, "invalid language-tagged string")
	case "@direction":
		e.direction = p.direction(m)
	case "@index":
		p.must(m.kind == isString, m, "invalid @index value")
	case "@list", "@set":
		e.members, _ = p.expand(nil, c, position{key: e.at.key, inList: name == "@list"}, m)
	case "@reverse":
		if p.must(m.kind == isObject, m, "invalid @reverse value") {
			inner, _ := p.object(nil, c, position{key: "@reverse"}, m)
			each(inner, func(it *item) {
				for _, own := range it.properties {
					p.add(e.item, own.iri, !own.reverse, own.values)
				}
			})
		}
	}
}

func (p *parser) add(it *item, name string, reverse bool, values []*item) {
	if reverse {
		values = mapped(values, func(it *item) *item {
			p.must(it.has&(hasValue|hasList) == 0, it.at, "invalid reverse property value")
			return it
		})
	}
	it.has, it.properties = it.has|hasProperty, append(it.properties, property{name, reverse, values})
}

func (p *parser) propertyEntry(e *expanding, c *activeContext, name string, m *value) {
	var values []*item
	d := cmp.Or(c.terms[m.key], &definition{})
	switch {
	case d.datatype == "@json":
		values = []*item{{at: m, has: hasValue, value: m, datatype: "@json"}}
	case m.kind == isObject && d.container&inLanguage != 0:
		values = p.languageMap(c, d, m)
	case m.kind == isObject && d.container&(inIndex|inType|inID) != 0:
		values = p.indexMap(c, d, m)
	default:
		var ok bool
		if values, ok = p.expand(nil, c, position{key: m.key}, m); !ok {
			return
		}
	}
	if d.container&inList != 0 && (m.kind != isObject || len(values) != 1 || values[0].has&hasList == 0 || values[0].at != m) {
		values = []*item{{at: m, has: hasList, members: values}}
	}
	if d.container&(inGraph|inID|inIndex) == inGraph {
		values = mapped(values, graphOf)
	}
	p.add(e.item, name, d.reverse, values)
}
