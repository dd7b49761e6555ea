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

// wholeKinds returns the literals that a datatype holds without a look at each, if that is all that it holds.
func (e *engine) wholeKinds(name string) (index.Range, bool) {
	switch name {
	case "rdfs:Literal":
		return index.Range{Lo: e.firstLiteral, Hi: e.ofKind(term.Triple).Lo}, true
	case "xsd:string":
		return e.ofKind(term.String), true
	case "rdf:langString":
		return e.ofKind(term.Lang), true
	case "rdf:PlainLiteral":
		return index.Range{Lo: e.ofKind(term.String).Lo, Hi: e.ofKind(term.Lang).Hi}, true
	case "xsd:dateTime":
		return e.ofKind(term.DateTime), true
	}
	return index.Range{}, false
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
		offer := func(ids []index.ID) {
			members := slices.DeleteFunc(ids, func(id index.ID) bool { return !holds(id) })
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
	if !slices.Contains(strings.Fields(checkedDatatypes), name) {
		return []index.Range{e.typed(datatype)}, always
	}
	return []index.Range{e.typed(datatype), e.ofKind(term.Number)}, func(id index.ID) bool { return e.value(id).isIn(datatype) }
}

// misfits returns the literals among a checked datatype's members that it does not hold.
func (e *engine) misfits(name string, members []index.ID) []index.ID {
	datatype := expand(name)
	fitting, _ := e.wholeKinds(name)
	var misfits []index.ID
	var key, own []byte
	check := func(id index.ID) {
		if id < e.firstLiteral || fitting.Lo <= id && id < fitting.Hi {
			return
		}
		key = e.dict.AppendKey(key[:0], id)
		if own = term.AppendDatatype(own[:0], key); string(own) == datatype {
			return
		}
		if v := valueOf(key); v.space != "" && !v.isIn(datatype) {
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
