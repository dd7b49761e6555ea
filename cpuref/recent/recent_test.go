package recent

import (
	"bytes"
	"slices"
	"testing"
)

// Keys that differ in one byte often share a slot, so every byte must be compared.
func TestFindAndItsTwinKnowExactlyTheKeysPut(t *testing.T) {
	for size := range 200 {
		var c Cache
		key := bytes.Repeat([]byte{'k'}, size)
		c.Put(c.Find([][]byte{key}, make([]uint32, 1), nil)[0], key, 7)
		keys := [][]byte{append(bytes.Clone(key), 'k')}
		for i := range key {
			other := bytes.Clone(key)
			other[i] ^= 1 << (i % 8)
			keys = append(keys, other)
		}
		keys = append(keys, bytes.Clone(key))
		want, missing := make([]uint32, len(keys)), len(keys)
		if size >= minKey {
			want[len(keys)-1], missing = 7, len(keys)-1
		}
		got, plain, plainMisses := make([]uint32, len(keys)), make([]uint32, len(keys)), make([]Miss, len(keys))
		misses := c.Find(keys, got, nil)
		plainMisses = plainMisses[:findPlain(&c, keys, plain, plainMisses)]
		if !slices.Equal(got, want) || !slices.Equal(plain, want) || len(misses) != missing || !slices.Equal(misses, plainMisses) {
			t.Fatalf("size %d: Find gave %v and %v, and its twin %v and %v", size, got, misses, plain, plainMisses)
		}
	}
}
