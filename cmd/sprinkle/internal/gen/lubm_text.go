package gen

import "strconv"

// These methods spell a department's statements. Each is about the subject that
// was last chosen.

func appendUniversity(dst []byte, number int) []byte {
	dst = strconv.AppendInt(append(dst, "<http://www.University"...), int64(number), 10)
	return append(dst, ".edu>"...)
}

// appendPath appends e's IRI without the closing bracket.
func (d *department) appendPath(dst []byte, e entity) []byte {
	return e.appendName(append(append(dst, d.iri...), '/'))
}

func (d *department) about(e entity) {
	d.subject = append(d.appendPath(d.subject[:0], e), "> "...)
}

func (d *department) aboutPublication(p publication) {
	path := append(d.appendPath(d.subject[:0], p.author), '/')
	d.subject = append(entity{"Publication", p.number}.appendName(path), "> "...)
}

// begin returns the output with a statement begun, up to its object.
func (d *department) begin(property string) []byte {
	out := append(append(d.out, d.subject...), ub...)
	return append(append(out, property...), "> "...)
}

func (d *department) isA(class string) {
	out := append(append(d.out, d.subject...), rdfType+" "+ub...)
	d.out = append(append(out, class...), "> .\n"...)
}

func (d *department) text(property string, name entity) {
	d.out = append(name.appendName(append(d.begin(property), '"')), "\" .\n"...)
}

func (d *department) link(property string, to entity) {
	d.out = append(d.appendPath(d.begin(property), to), "> .\n"...)
}

func (d *department) linkDepartment(property string) {
	d.out = append(append(d.begin(property), d.iri...), "> .\n"...)
}

func (d *department) linkUniversity(property string, number int) {
	out := append(appendUniversity(d.begin(property), number), " .\n"...)
	d.out = append(appendUniversity(out, number), " "+rdfType+" "+ub+"University> .\n"...)
}

// introduce gives the subject e's class and name.
func (d *department) introduce(e entity) {
	d.isA(e.class)
	d.text("name", e)
}

func (d *department) describe(e entity) {
	d.about(e)
	d.introduce(e)
}

// person describes e, who belongs to the department through the property membership.
func (d *department) person(e entity, membership string) {
	d.describe(e)
	d.linkDepartment(membership)
	out := e.appendName(append(d.begin("emailAddress"), '"'))
	d.out = append(append(append(out, '@'), d.host...), "\" .\n"...)
	d.out = append(d.begin("telephone"), "\"xxx-xxx-xxxx\" .\n"...)
}
