package parquet

import "encoding/binary"

// Parquet's headers and footer are in Thrift's compact protocol, of which this is the part that they need.

// The tags of Thrift's types. A boolean's tag is its value.
const (
	tagTrue   = 1
	tagFalse  = 2
	tagI32    = 5
	tagI64    = 6
	tagBinary = 8
	tagList   = 9
	tagStruct = 12
)

// A value is an encoded Thrift value.
type value struct {
	tag  byte
	body []byte
}

// fields holds a struct's values at the places of their numbers, which go up to 15.
type fields [16]value

func i32(n int) value   { return value{tagI32, binary.AppendVarint(nil, int64(n))} }
func i64(n int64) value { return value{tagI64, binary.AppendVarint(nil, n)} }

func str(s string) value {
	return value{tagBinary, append(binary.AppendUvarint(nil, uint64(len(s))), s...)}
}

func flag(b bool) value {
	if b {
		return value{tag: tagTrue}
	}
	return value{tag: tagFalse}
}

func list(tag byte, items ...value) value {
	body := []byte{byte(min(len(items), 15))<<4 | tag}
	if len(items) >= 15 {
		body = binary.AppendUvarint(body, uint64(len(items)))
	}
	for _, item := range items {
		body = append(body, item.body...)
	}
	return value{tagList, body}
}

func record(f fields) value {
	var body []byte
	last := 0
	for number, field := range f {
		if field.tag != 0 {
			body, last = append(append(body, byte(number-last)<<4|field.tag), field.body...), number
		}
	}
	return value{tagStruct, append(body, 0)}
}
