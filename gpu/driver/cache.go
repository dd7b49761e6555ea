package driver

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// Cache is a folder of things that are slow to make again, such as compiled
// programs. It is only ever a shortcut: a missing, damaged or unwritable entry
// is no error. The empty Cache keeps nothing.
type Cache string

// UserCache returns the cache in the user's cache folder.
func UserCache() Cache {
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return Cache(filepath.Join(dir, "sprinkle"))
}

func (c Cache) path(kind, key string) string {
	sum := sha256.Sum256([]byte(key))
	return filepath.Join(string(c), kind+"-"+hex.EncodeToString(sum[:12]))
}

// Get returns what was put under kind and key, or nil. Entries carry a checksum
// because a driver may crash on a damaged binary.
func (c Cache) Get(kind, key string) []byte {
	if c == "" {
		return nil
	}
	entry, err := os.ReadFile(c.path(kind, key))
	if err != nil || len(entry) <= sha256.Size {
		return nil
	}
	data := entry[sha256.Size:]
	if sum := sha256.Sum256(data); !bytes.Equal(sum[:], entry[:sha256.Size]) {
		return nil
	}
	return data
}

// Lock waits until no other holder, in any process, is making an entry. Its only error is ctx's cause.
func (c Cache) Lock(ctx context.Context, kind, key string) (unlock func(), err error) {
	if c == "" || os.MkdirAll(string(c), 0o700) != nil {
		return func() {}, context.Cause(ctx)
	}
	lock := flock.New(c.path(kind, key) + ".lock")
	if locked, _ := lock.TryLockContext(ctx, 50*time.Millisecond); !locked {
		return func() {}, context.Cause(ctx)
	}
	return func() { _ = lock.Close() }, nil
}

// Put stores data under kind and key.
func (c Cache) Put(kind, key string, data []byte) {
	if c == "" || os.MkdirAll(string(c), 0o700) != nil {
		return
	}
	f, err := os.CreateTemp(string(c), "partial-")
	if err != nil {
		return
	}
	sum := sha256.Sum256(data)
	_, err = f.Write(append(sum[:], data...))
	if f.Close() != nil || err != nil || os.Rename(f.Name(), c.path(kind, key)) != nil {
		_ = os.Remove(f.Name())
	}
}
