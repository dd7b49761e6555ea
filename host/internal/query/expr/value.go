package expr

import (
	"math"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	xsdString   = term.XSD + "string"
	xsdBoolean  = term.XSD + "boolean"
	xsdDateTime = term.XSD + "dateTime"
)

// Values have two kinds that keys do not.
const (
	none    term.Kind = 0 // unbound, or an error
	boolean term.Kind = term.Typed + 1
)

// value is a term, of which only the kind and approx are always at hand. The
// rest is filled in by a reader when it is first needed.
type value struct {
	// kind is the key's, except that a valid boolean has its own, NaN is a Number
	// and a dateTimeStamp is a DateTime.
	kind term.Kind
	// placed says that id is the term's ID in the dictionary, or 0 because it has none.
	placed             bool
	hasText, hasNumber bool
	// time is set for a Typed value that is a valid instant or duration.
	time timeType
	id   index.ID
	// approx is term.Value for the kinds that have one, 0 or 1 for a boolean, and seconds for a time.
	approx float64
	num    number
	// text is the lexical form. tag is the language, if there is one.
	text, tag []byte
	key       []byte
	// keyBuf and textBuf are the storage that the value owns and reuses.
	keyBuf, textBuf []byte
}

// These are complete, so nothing writes to them.
var (
	failed = &value{}
	yes    = constant([]byte(booleanPrefix + "true"))
	no     = constant([]byte(booleanPrefix + "false"))
)

// constant returns the value of a key, with nothing left to fill in.
func constant(key []byte) *value {
	v := new(value).setKey(key)
	if v.kind == term.Number && !v.hasNumber {
		v.parseNumber(key)
	}
	return v
}

func fromBool(b bool) *value {
	if b {
		return yes
	}
	return no
}

func (v *value) reset(kind term.Kind) {
	v.kind, v.id, v.placed, v.hasText, v.hasNumber = kind, 0, false, false, false
	v.key, v.tag, v.time = nil, nil, notTime
}

func (v *value) setKey(key []byte) *value {
	v.reset(term.KindOf(key))
	v.fill(key)
	if term.KindOf(key).HasValue() {
		v.approx = term.Value(key)
	}
	return v
}

func (v *value) fill(key []byte) {
	v.key, v.text, v.tag, v.hasText = key, term.Lexical(key), term.Language(key), true
	if v.kind != term.Typed {
		return
	}
	switch datatype, text := v.otherDatatype(), v.text; {
	case string(datatype) == xsdBoolean && (string(text) == "true" || string(text) == "1"):
		v.kind, v.approx = boolean, 1
	case string(datatype) == xsdBoolean && (string(text) == "false" || string(text) == "0"):
		v.kind, v.approx = boolean, 0
	case string(text) == "NaN":
		for t := term.Float; t <= term.Double; t++ {
			if string(datatype) == t.Datatype() {
				v.kind, v.approx = term.Number, math.NaN()
				v.num, v.hasNumber = number{typ: t, float: v.approx}, true
			}
		}
	default:
		v.fillTime()
	}
}

// otherDatatype returns the datatype of a value with a Typed key.
func (v *value) otherDatatype() []byte { return v.key[1 : len(v.key)-len(v.text)-1] }

// setText makes v an IRI, a blank node or a simple literal. It keeps text without copying it.
func (v *value) setText(kind term.Kind, text []byte) *value {
	v.reset(kind)
	v.text, v.hasText = text, true
	return v
}

// setString makes v a string, with a language if tag is not empty.
func (v *value) setString(text, tag []byte) *value {
	v.setText(term.String, text)
	if len(tag) > 0 {
		v.kind, v.tag = term.Lang, tag
	}
	return v
}

func (v *value) setTyped(text, datatype []byte) *value {
	v.keyBuf = term.AppendTyped(v.keyBuf[:0], text, datatype)
	return v.setKey(v.keyBuf)
}

func (v *value) setNumber(n number) *value {
	v.reset(term.Number)
	v.num, v.hasNumber, v.approx = n, true, n.nearest()
	return v
}

func (v *value) setInteger(i int) *value { return v.setNumber(number{units: int64(i)}) }

func (v *value) isString() bool { return v.kind == term.String || v.kind == term.Lang }

// reader fills in values for one goroutine, and holds the first failure that must end the query.
type reader struct {
	env   *Env
	terms Terms
	err   error
}

// Err returns the limit that was passed, or the cancellation that was met.
// Once it is set, results are not to be used.
func (r *reader) Err() error { return r.err }

func (r *reader) fail(err error) *value {
	if r.err == nil {
		r.err = err
	}
	return failed
}

func (r *reader) read(v *value, id index.ID) {
	if id == 0 {
		v.reset(none)
		return
	}
	v.reset(r.terms.Kind(id))
	v.id, v.placed = id, id <= r.env.stored
	if v.kind.HasValue() {
		v.approx = r.terms.Value(id)
	} else if v.kind == term.Typed {
		r.load(v) // only the key tells booleans, NaN and times from the rest
	}
}

func (r *reader) load(v *value) {
	if v.id != 0 {
		v.keyBuf = r.terms.AppendKey(v.keyBuf[:0], v.id)
		v.fill(v.keyBuf)
		return
	}
	v.textBuf = v.num.appendCanonical(v.textBuf[:0])
	v.text, v.hasText = v.textBuf, true
}

// text returns the lexical form, and leaves v.tag set too.
func (r *reader) text(v *value) []byte {
	if !v.hasText {
		r.load(v)
	}
	return v.text
}

func (r *reader) keyOf(v *value) []byte {
	text := r.text(v)
	if v.key != nil {
		return v.key
	}
	switch v.kind {
	case term.Number:
		v.keyBuf = term.AppendNumber(v.keyBuf[:0], text, v.num.typ, v.approx)
	case term.Lang:
		v.keyBuf = term.AppendLang(v.keyBuf[:0], text, v.tag)
	default:
		v.keyBuf = append(append(v.keyBuf[:0], byte(v.kind)), text...)
	}
	v.key = v.keyBuf
	return v.key
}

// number returns the exact value of a Number.
func (r *reader) number(v *value) number {
	if !v.hasNumber {
		v.parseNumber(r.keyOf(v))
	}
	return v.num
}

func (v *value) parseNumber(key []byte) {
	if v.num, v.hasNumber = parseNumber(key), true; !v.num.isExact() {
		v.approx = v.num.float // with the sign of a zero
	}
}

// truth returns the effective boolean value: yes, no or failed.
func (r *reader) truth(v *value) *value {
	switch v.kind {
	case boolean:
		return fromBool(v.approx != 0)
	case term.Number:
		if v.approx == 0 {
			n := r.number(v) // a decimal may be too small for a float64
			return fromBool(!n.isZero())
		}
		return fromBool(!math.IsNaN(v.approx))
	case term.String, term.Lang:
		return fromBool(len(r.text(v)) > 0)
	case term.Typed:
		if datatype := v.otherDatatype(); string(datatype) == xsdBoolean || term.IsNumericDatatype(datatype) {
			return no
		}
	}
	return failed
}
