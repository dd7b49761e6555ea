package jsonld

import "strings"

// languageMap expands an object whose keys are language tags.
func (p *parser) languageMap(c *activeContext, d *definition, v *value) (items []*item) {
	direction := c.direction
	if d.hasDirection {
		direction = d.direction
	}
	for _, m := range v.items {
		language := m.key
		if c.keyword(language) == "@none" {
			language = ""
		}
		for text := range p.elements(m) {
			if text.kind != isNull && p.must(text.kind == isString, text, "invalid language map value") {
				items = append(items, &item{at: text, has: hasValue, value: text, language: language, direction: direction})
			}
		}
	}
	return items
}

// indexMap expands an object whose keys are the indexes, identifiers or types of its values.
func (p *parser) indexMap(c *activeContext, d *definition, v *value) (items []*item) {
	for _, m := range v.items {
		within := c
		if d.container&(inID|inType) != 0 && c.previous != nil {
			within = c.previous
		}
		if d.container&inType != 0 {
			within = p.scoped(within, within.terms[m.key], true)
		}
		values, _ := p.expand(nil, within, position{key: v.key, fromMap: true}, m)
		items = append(items, mapped(values, func(it *item) *item {
			if d.container&inGraph != 0 && !it.isGraph() {
				it = graphOf(it)
			}
			if c.keyword(m.key) != "@none" {
				p.label(it, c, d, &value{kind: isString, text: m.key, place: m.place})
			}
			return it
		})...)
	}
	return items
}

// label gives an item of a map what its key says about it.
func (p *parser) label(it *item, c *activeContext, d *definition, key *value) {
	switch {
	case d.container&inIndex != 0 && d.index != "":
		name, ok := c.expand(d.index, byVocab, nil)
		if p.must(it.has&(hasValue|hasList) == 0, it.at, "invalid value object") && ok && strings.Contains(name, ":") {
			p.add(it, name, false, []*item{scalar(c, d.index, key)})
		}
	case d.container&inID != 0 && it.has&hasID == 0:
		it.has, it.id = it.has|hasID, identifier(c.expand(key.text, byBase, nil))
	case d.container&inType != 0:
		if class, ok := c.expand(key.text, byVocab|byBase, nil); ok {
			it.has, it.types = it.has|hasType, append(it.types, class)
		}
	}
}
