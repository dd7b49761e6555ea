package load

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
)

// ErrExists is wrapped by the error for a store that would be replaced without leave.
var ErrExists = errors.New("the store exists")

// ErrLocked is wrapped by the error for a store that another load is writing, or that is open for updates.
var ErrLocked = errors.New("another load is writing this store, or it is open for updates")

// A load works in a folder beside the store, which holds these and its spills.
const (
	workSuffix = ".loading"
	lockName   = "lock"
	draftName  = "store.part"
)

// Target is the sole right to replace the store at a path, and the draft that will.
type Target struct {
	// Path is the store's, with symbolic links followed, and Dir is the folder for temporary files.
	Path, Dir string
	// Old describes the file at Path, and is nil if there is none.
	Old   fs.FileInfo
	Draft spill.File

	fs   spill.FS
	lock *flock.Flock
}

// Claim locks path against other writers, clears what a failed one left, and starts an empty draft.
func Claim(files spill.FS, path string) (_ *Target, err error) {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() || path == "" {
		return nil, fmt.Errorf("cannot write a store to %q: it is not a regular file", path)
	}
	t := &Target{Path: path, Dir: path + workSuffix, fs: files}
	if err := t.acquire(); err != nil {
		return nil, err
	}
	if err := t.NewDraft(); err != nil {
		t.Release()
		return nil, err
	}
	return t, nil
}

// DraftPath returns where the draft is.
func (t *Target) DraftPath() string { return filepath.Join(t.Dir, draftName) }

// NewDraft starts an empty draft, in place of any other.
func (t *Target) NewDraft() (err error) {
	t.DropDraft()
	if t.Old, err = os.Stat(t.Path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	draft, err := t.fs.Create(t.DraftPath())
	if err != nil {
		return err
	}
	if t.Draft = draft; t.Old != nil {
		_ = os.Chmod(t.DraftPath(), t.Old.Mode().Perm()) // some file systems have no modes
	}
	return nil
}

func (t *Target) acquire() error {
	path := filepath.Join(t.Dir, lockName)
	// A writer that is finishing removes the folder and the lock file, perhaps between these steps.
	for range 100 {
		var failure *fs.PathError
		if err := os.Mkdir(t.Dir, 0o777); errors.As(err, &failure) && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("cannot write in %s: %w", filepath.Dir(t.Path), failure.Err)
		}
		t.lock = flock.New(path)
		locked, err := t.lock.TryLock()
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return fmt.Errorf("cannot lock %s: %w", t.Path, err)
		case !locked:
			return fmt.Errorf("%s: %w", t.Path, ErrLocked)
		}
		held, heldErr := t.lock.Stat()
		if named, err := os.Stat(path); err == nil && heldErr == nil && os.SameFile(held, named) {
			return nil
		}
		_ = t.lock.Close()
	}
	return fmt.Errorf("%s: %w", t.Path, ErrLocked)
}

// DropDraft removes the files that a load makes, and no others.
func (t *Target) DropDraft() {
	if t.Draft != nil {
		_ = t.Draft.Close()
		t.Draft = nil
	}
	entries, _ := os.ReadDir(t.Dir)
	for _, e := range entries {
		if e.Name() == draftName || strings.HasPrefix(e.Name(), spill.FilePrefix) {
			_ = os.Remove(filepath.Join(t.Dir, e.Name()))
		}
	}
}

// Commit puts the draft in the store's place. Once it is there nothing is an error,
// but warning says if the change might not survive a loss of power.
func (t *Target) Commit() (warning string, err error) {
	draft := t.Draft
	t.Draft = nil
	if err := errors.Join(draft.Sync(), draft.Close()); err != nil {
		return "", err
	}
	if err := t.fs.Rename(t.DraftPath(), t.Path); err != nil {
		return "", err
	}
	if err := t.fs.SyncDir(filepath.Dir(t.Path)); err != nil {
		return fmt.Sprintf("the store is written, but a loss of power now might undo that: %v", err), nil
	}
	return "", nil
}

// Release removes the temporary files and gives up the lock. The next Claim clears what it could not.
func (t *Target) Release() {
	t.DropDraft()
	// The name goes while the lock is held, so that nobody can lock a file that is about to lose it.
	stays := os.Remove(t.lock.Path()) != nil
	_ = t.lock.Close()
	if stays { // Windows removes no file that anybody has open
		_ = os.Remove(t.lock.Path())
	}
	_ = os.Remove(t.Dir)
}
