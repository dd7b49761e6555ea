package dict

import (
	"encoding/binary"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// A Type stands for the datatype and the language tag of some literals, which so need no read of
// their text. The types of a dictionary count from 1, in the order in which its terms first have them.
type Type uint16

// NoType is the type of all that is not a literal. It is also that of a literal whose key must be
// read after all: in format version 1, past Sorted, and past the limits on types.
const NoType Type = 0

const (
	maxTypes     = 1<<16 - 1
	maxTypeBytes = 1 << 10
)

// uniformKinds are those whose literals all have one type. Theirs are the first types of every dictionary.
var uniformKinds = [...]term.Kind{term.String, term.DateTime, term.Date}

// hasTypes reports whether a type is stored for each term of a kind.
func hasTypes(kind term.Kind) bool {
	return kind == term.Number || kind == term.Lang || kind == term.Typed
}

// valueBytes is the size of the value after the kind of a key that has one.
const valueBytes = 8

// appendTypeKey appends a literal's key without its lexical form, and with zeros for its value.
func appendTypeKey(dst, key []byte) []byte {
	lexical, start := term.Lexical(key), len(dst)
	from := cap(key) - cap(lexical)
	if len(lexical) == 0 {
		from = 0
	}
	dst = append(append(dst, key[:from]...), key[from+len(lexical):]...)
	if term.KindOf(key).HasValue() {
		clear(dst[start+1:][:valueBytes])
	}
	return dst
}

// types is the stored types of the terms of the kinds that have them, in ID order.
type types struct {
	// Either narrow or wide is empty.
	narrow index.Array[uint8]
	wide   index.Array[uint16]
	// keys is indexed by Type. It is nil in version 1.
	keys func() [][]byte
}

func newTypes(list, numbers index.Array[byte], terms int) types {
	t := types{narrow: numbers, keys: sync.OnceValue(func() [][]byte {
		keys := [][]byte{nil}
		for rest := list.All(); len(rest) > 0; {
			size, n := binary.Uvarint(rest)
			keys, rest = append(keys, rest[n:][:size:size]), rest[n:][size:]
		}
		return keys
	})}
	if numbers.Len() > terms {
		t.narrow, t.wide = index.Array[uint8]{}, index.Cast[uint16](numbers)
	}
	return t
}

// typed counts the terms whose types are stored.
func (d *Dict) typed() int {
	return int(d.kinds[term.Number+1] - d.kinds[term.Number] + d.kinds[term.Typed+1] - d.kinds[term.Lang])
}

// Type returns the type of an ID from 1 to Len, without reading its key.
func (d *Dict) Type(id index.ID) Type {
	kind := d.Kind(id)
	if d.types.keys == nil || id >= d.kinds[256] {
		return NoType
	}
	if !hasTypes(kind) {
		for i, uniform := range uniformKinds {
			if kind == uniform {
				return Type(1 + i)
			}
		}
		return NoType
	}
	at := int(id - d.kinds[term.Number])
	if kind != term.Number {
		at -= int(d.kinds[term.Lang] - d.kinds[term.Number+1])
	}
	if d.types.wide.Len() > 0 {
		return Type(d.types.wide.At(at))
	}
	return Type(d.types.narrow.At(at))
}

// HasTypes reports whether any literal has a type.
func (d *Dict) HasTypes() bool { return d.types.keys != nil }

// Types sets dst to the types of IDs. Any IDs will do.
func (d *Dict) Types(dst []Type, ids []index.ID) {
	first, stored := d.kinds[term.Lang], index.ID(d.Sorted())
	// The strings with a language and the typed literals, which come last.
	narrow, _ := d.types.narrow.AllWithin(len(ids) / 8)
	wide, _ := d.types.wide.AllWithin(len(ids) / 8)
	numbers := int(d.kinds[term.Number+1] - d.kinds[term.Number])
	narrow, wide, dst = narrow[min(numbers, len(narrow)):], wide[min(numbers, len(wide)):], dst[:len(ids)]
	for i, id := range ids {
		switch at := uint(id - first); {
		case at < uint(len(narrow)):
			dst[i] = Type(narrow[at])
		case at < uint(len(wide)):
			dst[i] = Type(wide[at])
		case id-1 < stored:
			dst[i] = d.Type(id)
		default:
			dst[i] = NoType
		}
	}
}

// TypeKey returns TypeKeys()[Type(id)], or nil for an ID that is not the dictionary's.
func (d *Dict) TypeKey(id index.ID) []byte {
	if id-1 >= index.ID(d.Len()) {
		return nil
	}
	return d.TypeKeys()[d.Type(id)]
}

// TypeKeys returns, indexed by Type, a key from which term.Language and term.AppendDatatype give what
// they would from any literal of that type. It has no lexical form and no value. It is nil for NoType.
func (d *Dict) TypeKeys() [][]byte {
	if d.types.keys == nil {
		return [][]byte{nil}
	}
	return d.types.keys()
}

// typeList numbers type keys from 1, in the order in which they come.
type typeList struct {
	numbers map[string]int
	keys    []string
	last    int
}

// number returns 0 for a new key if the list has limit keys.
func (l *typeList) number(key []byte, limit int) int {
	if l.last > 0 && l.keys[l.last-1] == string(key) {
		return l.last
	}
	if l.last = l.numbers[string(key)]; l.last == 0 && len(l.keys) < limit && len(key) <= maxTypeBytes {
		if l.numbers == nil {
			l.numbers = map[string]int{}
		}
		l.keys = append(l.keys, string(key))
		l.last = len(l.keys)
		l.numbers[l.keys[l.last-1]] = l.last
	}
	return l.last
}

// typeWriter gathers the types of a whole dictionary.
type typeWriter struct {
	typeList
	ofTerms []uint16
}

// newTypeWriter fills room, which is empty.
func newTypeWriter(room []uint16) *typeWriter {
	w := &typeWriter{ofTerms: room}
	for _, kind := range uniformKinds {
		key := []byte{byte(kind)}
		if kind.HasValue() {
			key = append(key, make([]byte, valueBytes)...)
		}
		w.number(key, maxTypes)
	}
	return w
}

// add takes the types of some more terms, as numbers in a list of their own.
func (w *typeWriter) add(list *typeList, numbers []uint32) {
	final := make([]uint16, 1, 1+len(list.keys))
	for _, key := range list.keys {
		final = append(final, uint16(w.number([]byte(key), maxTypes)))
	}
	for _, n := range numbers {
		w.ofTerms = append(w.ofTerms, final[n])
	}
}

// finish returns the two sections.
func (w *typeWriter) finish() (list, numbers []byte) {
	for _, key := range w.keys {
		list = append(binary.AppendUvarint(list, uint64(len(key))), key...)
	}
	if numbers = index.Bytes(w.ofTerms); len(w.keys) > 255 {
		return list, numbers
	}
	for i := range w.ofTerms {
		numbers[i] = numbers[2*i]
	}
	return list, numbers[:len(w.ofTerms)]
}
