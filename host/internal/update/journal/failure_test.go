package journal

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
)

// disk is the file system, with a hook before each step, and a record of what a loss of power would leave.
type disk struct {
	spill.OS
	t *testing.T
	// before may fail a step. A write that fails is torn.
	before func(step string) error
	// during runs once, in the middle of a fold.
	during func()
	path   string
	files  []*tracked
	// named is the file that the path leads to on the disk itself.
	named *tracked
}

type tracked struct {
	info   fs.FileInfo
	reader *os.File
	synced []byte
	// pending is the writes since the last sync.
	pending []write
}

type write struct {
	data []byte
	at   int
}

func (w write) onto(image []byte) []byte {
	image = append(slices.Clone(image), make([]byte, max(w.at+len(w.data)-len(image), 0))...)
	copy(image[w.at:], w.data)
	return image
}

func (d *disk) track(path string) *tracked {
	info, err := os.Stat(path)
	check(d.t, err)
	if i := slices.IndexFunc(d.files, func(f *tracked) bool { return os.SameFile(f.info, info) }); i >= 0 {
		return d.files[i]
	}
	reader, err := os.Open(path)
	check(d.t, err)
	d.t.Cleanup(func() { _ = reader.Close() })
	d.files = append(d.files, &tracked{info: info, reader: reader})
	return d.files[len(d.files)-1]
}

func (f *tracked) settle() (err error) {
	f.pending = nil
	f.synced, err = io.ReadAll(io.NewSectionReader(f.reader, 0, 1<<30))
	return err
}

// images returns what a kill would leave now, and what a loss of power might: none of the
// writes since the last sync, or any one of them, whole or torn, whether or not a rename has reached the disk.
func (d *disk) images() [][]byte {
	images := [][]byte{read(d.t, d.path)}
	for _, f := range []*tracked{d.named, d.track(d.path)} {
		images = append(images, f.synced)
		for _, w := range f.pending {
			half := len(w.data) / 2
			images = append(images, w.onto(f.synced), write{w.data[:half], w.at}.onto(f.synced), write{w.data[half:], w.at + half}.onto(f.synced))
		}
	}
	return images
}

type handle struct {
	*tracked
	disk *disk
	file interface {
		io.WriterAt
		Sync() error
	}
}

func (h handle) WriteAt(p []byte, at int64) (int, error) {
	failure := h.disk.before("write")
	if failure != nil {
		p = p[:len(p)/2]
	}
	h.pending = append(h.pending, write{slices.Clone(p), int(at)})
	if n, err := h.file.WriteAt(p, at); err != nil {
		return n, err
	}
	return len(p), failure
}

func (h handle) Sync() error {
	if err := h.disk.before("sync"); err != nil {
		return err
	}
	return h.settle()
}

type draftFile struct {
	spill.File
	handle handle
}

func (f draftFile) WriteAt(p []byte, at int64) (int, error) { return f.handle.WriteAt(p, at) }

func (f draftFile) Sync() error {
	if during := f.handle.disk.during; during != nil {
		f.handle.disk.during = nil
		during()
	}
	return f.handle.Sync()
}

type logFile struct {
	File
	handle handle
}

func (f logFile) WriteAt(p []byte, at int64) (int, error) { return f.handle.WriteAt(p, at) }
func (f logFile) Sync() error                             { return f.handle.Sync() }

func (f logFile) Truncate(size int64) error {
	if err := f.handle.disk.before("truncate"); err != nil {
		return err
	}
	return f.File.Truncate(size)
}

func (d *disk) Create(path string) (spill.File, error) {
	if err := d.before("create"); err != nil {
		return nil, err
	}
	f, err := d.OS.Create(path)
	check(d.t, err)
	return draftFile{f, handle{d.track(path), d, f}}, nil
}

func (d *disk) open(path string) (File, error) {
	if err := d.before("open"); err != nil {
		return nil, err
	}
	f, err := openFile(path)
	check(d.t, err)
	return logFile{f, handle{d.track(path), d, f}}, nil
}

func (d *disk) Rename(from, to string) error {
	if err := d.before("rename"); err != nil {
		return err
	}
	return d.OS.Rename(from, to)
}

func (d *disk) SyncDir(string) error {
	err := d.before("sync the folder")
	if err == nil {
		d.named = d.track(d.path)
	}
	return err
}

// failingRun makes updates and folds while so many steps fail, from one on. Before every step, it checks
// what a crash would leave. It returns the number of steps.
func failingRun(t *testing.T, from, failures int) (steps int) {
	d := &disk{t: t, path: loaded(t, 0, ingest.Options{})}
	d.named = d.track(d.path)
	check(t, d.named.settle())
	acknowledged := 0
	survives := func(when string) {
		for i, image := range d.images() {
			// The one update in hand may be there too, as may one whose failure could not be undone.
			if n, err := stepsInBytes(image); err != nil || n < acknowledged || n > acknowledged+1 {
				t.Fatalf("%s, crash %d leaves %d of %d updates: %v", when, i, n, acknowledged, err)
			}
		}
	}
	d.before = func(name string) error {
		if steps++; steps > from || failures == 0 {
			survives(fmt.Sprint("before step ", steps, " (", name, ")"))
		}
		if steps > from && steps <= from+failures {
			return []error{syscall.ENOSPC, syscall.EIO}[from%2]
		}
		return nil
	}
	var w *Writer
	for err := io.EOF; err != nil; {
		w, err = Open(t.Context(), d.path, Options{Threads: 1, FoldAt: -1, Files: d, Open: d.open})
	}
	update := func() {
		if w.Update(t.Context(), step) == nil {
			acknowledged++
		}
		s := w.Snapshot()
		if n, err := stepsIn(s); err != nil || n != acknowledged {
			t.Fatalf("readers see %d of %d updates: %v", n, acknowledged, err)
		}
		check(t, s.Close())
		survives("after an update")
	}
	update()
	update()
	d.during = update
	_ = w.Fold(t.Context())
	update()
	// Once the disk works again, so does the writer.
	failures, d.during = min(failures, max(steps-from, 0)), nil
	before := acknowledged
	if update(); acknowledged == before {
		t.Error("the writer has not recovered")
	}
	check(t, w.Close())
	if n, err := stepsInBytes(read(t, d.path)); n != acknowledged || err != nil {
		t.Errorf("the file has %d of %d updates: %v", n, acknowledged, err)
	}
	return steps
}

func TestNoFailureOrCrashLosesOrSplitsAnUpdate(t *testing.T) {
	steps := failingRun(t, 0, 0)
	if steps < 25 {
		t.Fatalf("only %d steps were seen", steps)
	}
	for from := range steps {
		for _, failures := range []int{1, 2, 6} {
			t.Run(fmt.Sprint(failures, " from ", from), func(t *testing.T) { failingRun(t, from, failures) })
		}
	}
}

func TestAWriterGoesOnFromWhatACrashLeft(t *testing.T) {
	d := &disk{t: t, path: loaded(t, 0, ingest.Options{})}
	d.named = d.track(d.path)
	check(t, d.named.settle())
	left := map[string]bool{}
	d.before = func(string) error {
		for _, image := range d.images() {
			left[string(image)] = true
		}
		return nil
	}
	w, err := Open(t.Context(), d.path, Options{Files: d, Open: d.open})
	check(t, err)
	check(t, w.Update(t.Context(), step))
	check(t, w.Update(t.Context(), step))
	check(t, w.Close())
	for image := range left {
		check(t, os.WriteFile(d.path, []byte(image), 0o600))
		before, err := stepsInBytes([]byte(image))
		check(t, err)
		check(t, updated(t, d.path, 1).Close())
		w := updated(t, d.path, 0)
		s := w.Snapshot()
		if n, err := stepsIn(s); n != before+1 || err != nil {
			t.Errorf("%d updates and one more make %d: %v", before, n, err)
		}
		check(t, s.Verify(t.Context(), 1))
		check(t, s.Close())
		check(t, w.Close())
	}
}
