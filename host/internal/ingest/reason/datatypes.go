package reason

import (
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	integerDatatypes = `xsd:integer xsd:long xsd:int xsd:short xsd:byte xsd:nonNegativeInteger xsd:positiveInteger
		xsd:nonPositiveInteger xsd:negativeInteger xsd:unsignedLong xsd:unsignedInt xsd:unsignedShort xsd:unsignedByte`
	checkedXSDDatatypes = integerDatatypes + " xsd:decimal xsd:float xsd:double xsd:string xsd:boolean xsd:dateTime"

	// checkedDatatypes is those whose values the rules know.
	checkedDatatypes = checkedXSDDatatypes + " rdf:langString"
	// owlDatatypes is those of OWL 2 RL.
	owlDatatypes = checkedXSDDatatypes + ` rdf:PlainLiteral rdf:XMLLiteral rdfs:Literal xsd:normalizedString xsd:token
		xsd:language xsd:Name xsd:NCName xsd:NMTOKEN xsd:hexBinary xsd:base64Binary xsd:anyURI xsd:dateTimeStamp`
)

var checkedNames = strings.Fields(checkedDatatypes)

// A space is a set of values that shares none with another: it is named by the
// widest checked datatype that holds it.
func spaceOf(datatype string) string {
	switch datatype {
	case term.XSD + "float", term.XSD + "double", term.XSD + "string", term.XSD + "boolean", term.XSD + "dateTime", term.RDF + "langString":
		return datatype
	}
	return term.XSD + "decimal"
}

// value is what a literal stands for. Equal values have equal text. The zero
// value is for a literal that is ill-typed, or whose datatype is not checked.
type value struct{ space, text string }

func valueOf(key []byte) value {
	datatype, lexical := string(term.AppendDatatype(nil, key)), string(term.Lexical(key))
	v := value{space: spaceOf(datatype)}
	switch kind := term.KindOf(key); {
	case kind == term.String || kind == term.Lang:
		v.text = string(term.Identity(key))
	case kind == term.Number && v.space == term.XSD+"decimal":
		exact, ok := new(big.Rat).SetString(lexical)
		if !ok {
			return value{}
		}
		v.text = exact.RatString()
	case kind == term.Number || kind == term.DateTime:
		v.text = strconv.FormatFloat(term.Value(key), 'g', -1, 64)
	case lexical == "NaN" && (datatype == term.XSD+"float" || datatype == term.XSD+"double"):
		v.text = lexical
	case datatype == term.XSD+"boolean" && (lexical == "true" || lexical == "1" || lexical == "false" || lexical == "0"):
		v.text = strconv.FormatBool(lexical == "true" || lexical == "1")
	default:
		return value{}
	}
	return v
}

// isIn reports whether a checked datatype holds the value.
func (v value) isIn(datatype string) bool {
	if v.space != spaceOf(datatype) {
		return false
	}
	return v.space == datatype || term.KindOf(term.AppendTyped(nil, []byte(v.text), []byte(datatype))) == term.Number
}

// differs reports whether two values are known not to be the same.
func (v value) differs(w value) bool { return v.space != "" && w.space != "" && v != w }

func (e *engine) value(literal index.ID) value { return valueOf(e.dict.AppendKey(nil, literal)) }

// typed returns the literals of a datatype that have no kind of their own, such as the ill-typed ones.
func (e *engine) typed(datatype string) index.Range {
	return e.withPrefix(append(append([]byte{byte(term.Typed)}, datatype...), 0))
}

// kindsOf has the first and last kind of term for each datatype that holds whole kinds, and nothing else.
var kindsOf = map[string][2]term.Kind{
	"rdfs:Literal": {term.Number, term.Typed}, "rdf:PlainLiteral": {term.String, term.Lang},
	"xsd:string": {term.String, term.String}, "rdf:langString": {term.Lang, term.Lang}, "xsd:dateTime": {term.DateTime, term.DateTime},
}

// wholeKinds returns the literals that a datatype holds without a look at each, if that is all that it holds.
func (e *engine) wholeKinds(name string) (index.Range, bool) {
	kinds, ok := kindsOf[name]
	if !ok {
		return index.Range{}, false
	}
	return index.Range{Lo: e.ofKind(kinds[0]).Lo, Hi: e.ofKind(kinds[1]).Hi}, true
}

func isChecked(name string) bool { return slices.Contains(checkedNames, name) }

// datatypeHolds is dt-type2 for one term.
func datatypeHolds(name string, key []byte) bool {
	kind := term.KindOf(key)
	if kinds, ok := kindsOf[name]; ok {
		return kinds[0] <= kind && kind <= kinds[1]
	}
	datatype := expand(name)
	isOwn := kind == term.Typed && string(term.AppendDatatype(nil, key)) == datatype
	if !isChecked(name) {
		return isOwn
	}
	return (isOwn || kind == term.Number) && valueOf(key).isIn(datatype)
}

// isMisfit reports whether a literal of another datatype has a value that a checked datatype does not hold.
func isMisfit(datatype string, key []byte) bool {
	var room [64]byte
	if !term.KindOf(key).IsLiteral() || string(term.AppendDatatype(room[:0], key)) == datatype {
		return false
	}
	v := valueOf(key)
	return v.space != "" && !v.isIn(datatype)
}

// isIllTyped reports whether a literal is not valid for its own datatype, which is checked.
func isIllTyped(key []byte) bool {
	if term.KindOf(key) != term.Typed {
		return false
	}
	datatype := string(term.AppendDatatype(nil, key))
	return slices.ContainsFunc(checkedNames, func(name string) bool { return expand(name) == datatype }) && valueOf(key).space == ""
}

// objects returns the objects of the asserted triples, or nil if they include every literal of the dictionary.
// Those of an ontology do not, and a literal may be only a part of a triple term.
func (e *engine) objects() *idSet {
	if quoted := e.ofKind(term.Triple); e.literals == nil && (e.isOntology || quoted.Lo < quoted.Hi) {
		e.literals = &idSet{}
		var room, added [batch]index.ID
		for _, run := range e.asserted {
			for part := range slices.Chunk(run, batch) {
				e.literals.addAll(added[:0], column(room[:], part, 0, nil), e.words)
			}
		}
	}
	return e.literals
}

// fillDatatypes is dt-type2 where it can show in the output: for the datatypes
// that a rule reads, and for the literals that equal a resource.
func (e *engine) fillDatatypes() {
	allAreRead := len(e.relation(e.rdfType()).readers) > 0 || e.equal.isShared(e.typeID)
	shared := e.sharedLiterals
	e.sharedLiterals = nil
	slices.Sort(shared)
	for name := range strings.FieldsSeq(owlDatatypes) {
		class := e.class(e.term(name))
		isRead := allAreRead || len(class.readers) > 0
		if e.known[name] || !isRead && len(shared) == 0 {
			continue
		}
		e.known[name] = isRead
		candidates, holds := e.literalsOf(name)
		objects := e.objects()
		offer := func(ids []index.ID) {
			members := slices.DeleteFunc(ids, func(id index.ID) bool { return objects != nil && !objects.has(id) || !holds(id) })
			for i, id := range members {
				members[i] = e.equal.find(id)
			}
			e.offerMembers(class, members)
		}
		for _, r := range candidates {
			if !isRead {
				offer(slices.Clone(shared[index.Search(shared, r.Lo):index.Search(shared, r.Hi)]))
				continue
			}
			e.eachMorsel(int(r.Hi-r.Lo), func(lo, hi int) {
				ids := make([]index.ID, hi-lo)
				for i := range ids {
					ids[i] = r.Lo + index.ID(lo+i)
				}
				offer(ids)
			})
		}
	}
}

// literalsOf returns the literals that a datatype may hold, and the test of whether it holds one of them.
func (e *engine) literalsOf(name string) (candidates []index.Range, holds func(index.ID) bool) {
	datatype, always := expand(name), func(index.ID) bool { return true }
	if ids, whole := e.wholeKinds(name); whole {
		return []index.Range{ids}, always
	}
	if !isChecked(name) {
		return []index.Range{e.typed(datatype)}, always
	}
	return []index.Range{e.typed(datatype), e.ofKind(term.Number)}, func(id index.ID) bool { return e.value(id).isIn(datatype) }
}

// misfits returns the literals among a checked datatype's members that it does not hold.
func (e *engine) misfits(name string, members []index.ID) []index.ID {
	datatype := expand(name)
	fitting, _ := e.wholeKinds(name)
	var misfits []index.ID
	var key []byte
	check := func(id index.ID) {
		if id < e.firstLiteral || fitting.Lo <= id && id < fitting.Hi {
			return
		}
		if key = e.dict.AppendKey(key[:0], id); isMisfit(datatype, key) {
			misfits = append(misfits, id)
		}
	}
	var clique []index.ID
	for _, member := range members {
		if e.equal.find(member) == member {
			clique = e.equal.clique(clique[:0], member)
			for _, id := range clique {
				check(id)
			}
		}
	}
	return misfits
}
