package host

import (
	"encoding/binary"
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/zeebo/xxh3"
)

// withLargeSection returns a store of version 1 with one more section, of zeros, which is too large to check on opening.
func withLargeSection(store []byte) (grown, section []byte) {
	const size, entrySize = 2 << 20, 64
	le := binary.LittleEndian
	count := le.Uint32(store[12:])
	end := len(store) - entrySize*int(count)
	entry := append([]byte("large"), make([]byte, 35)...)
	entry = le.AppendUint64(le.AppendUint64(le.AppendUint64(entry, uint64(end)), size), xxh3.Hash(make([]byte, size)))
	grown = slices.Concat(store[:end], make([]byte, size), store[end:], entry)
	le.PutUint32(grown[12:], count+1)
	le.PutUint64(grown[16:], uint64(len(grown)))
	le.PutUint64(grown[24:], xxh3.Hash(grown[end+size:]))
	le.PutUint64(grown[56:], xxh3.Hash(grown[:56]))
	return grown, grown[end : end+size]
}

func TestQueriesComeToFindDamageInLargePiecesOfVersion1(t *testing.T) {
	data, section := withLargeSection(fileBytes(t, filepath.Join(keptStores, "v1-fast.spk")))
	const query = `ASK { ?s ?p ?o }`
	s := mustOpen(t, Files(putFile(t, storePath(t), data)), LoadOptions{})
	_, err := answerText(t.Context(), s, query)
	if err = errors.Join(err, s.stored.File.Audit.Pay(time.Hour)); err != nil {
		t.Fatalf("a sound store gave %v", err)
	}
	section[len(section)-2] ^= 1
	s = mustOpen(t, Files(putFile(t, storePath(t), data)), LoadOptions{})
	for end := time.Now().Add(20 * time.Second); err == nil && time.Now().Before(end); {
		_, err = answerText(t.Context(), s, query)
	}
	if _, later := answerText(t.Context(), s, `ASK {}`); !errors.Is(err, ErrDamaged) || !errors.Is(later, ErrDamaged) {
		t.Errorf("damage gave %v, and then %v", err, later)
	}
}
