package outfile

import (
	"crypto/rand"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/gofrs/flock"
)

// claimDraft makes a hidden file in dir, and holds a lock on it until release. It first removes those
// that nobody holds, which killed runs have left. Locks may not reach across machines, so each clears only its own.
func claimDraft(dir string) (path string, f *os.File, release func(), err error) {
	machine, _ := os.Hostname()
	prefix := fmt.Sprintf(".sprinkle-%08x-", crc32.ChecksumIEEE([]byte(machine)))
	entries, _ := os.ReadDir(dir) // a folder that cannot be listed may still take a file
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, prefix) && strings.HasSuffix(name, ".tmp") && entry.Type().IsRegular() {
			if unlock, held, err := lock(filepath.Join(dir, name)); held && err == nil {
				_ = os.Remove(filepath.Join(dir, name))
				unlock()
			}
		}
	}
	for {
		path = filepath.Join(dir, prefix+rand.Text()[:12]+".tmp")
		if f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
			return path, nil, nil, err
		}
		// Another run may have taken it for a leftover before it was locked. Where there are no locks, none can.
		unlock, held, failed := lock(path)
		if _, err := os.Stat(path); err == nil && (held || failed != nil) {
			return path, f, unlock, nil
		}
		unlock()
		_ = f.Close()
	}
}

func lock(path string) (unlock func(), held bool, err error) {
	if runtime.GOOS == "windows" { // which removes no file that is open
		return func() {}, true, nil
	}
	l := flock.New(path, flock.SetFlag(os.O_WRONLY))
	held, err = l.TryLock()
	return func() { _ = l.Close() }, held, err
}
