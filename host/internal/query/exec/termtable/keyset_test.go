package termtable

import (
	"bytes"
	"fmt"
	"math"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

func TestKeySetKeepsKeysOfAnyLengthWhoseHashesCollide(t *testing.T) {
	key := func(i uint32, tag string) []byte {
		return term.AppendLang(nil, fmt.Appendf(nil, "%0*d", int(i*i*i%97*i%3000), i), []byte(tag))
	}
	const n, hashes = 2000, 301
	var s keySet
	a := &arena{memory: &budget.Account{Query: budget.Open(math.MaxInt64, nil, nil)}}
	for i := range uint32(n) {
		k := key(i, "de-CH")
		if _, ok := s.find(i%hashes, term.Identity(k)); ok {
			t.Fatalf("key %d was found before it was added", i)
		}
		s.add(a, i%hashes, k)
	}
	for i := range uint32(n) {
		got, ok := s.find(i%hashes, term.Identity(key(i, "de-ch")))
		if !ok || got != i || !bytes.Equal(s.key(i), key(i, "de-CH")) {
			t.Fatalf("key %d: got number %d, %v", i, got, ok)
		}
	}
}
