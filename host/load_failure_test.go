package host

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/edsrzf/mmap-go"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// faultyFS calls fault in place of its step number at, and of every later step if the fault lasts.
type faultyFS struct {
	spill.OS
	at    int
	lasts bool
	fault func() error

	mu         sync.Mutex
	steps      []string
	open, most int
}

func (f *faultyFS) step(name string, opened int) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.steps = append(f.steps, name)
	if n := len(f.steps); f.fault != nil && (n == f.at || n > f.at && f.lasts) {
		f.open += min(opened, 0)
		return f.fault()
	}
	f.open += opened
	f.most = max(f.most, f.open)
	return nil
}

func (f *faultyFS) Create(path string) (spill.File, error) {
	if err := f.step("create", 1); err != nil {
		return nil, err
	}
	file, err := f.OS.Create(path)
	return faultyFile{file, f}, err
}

func (f *faultyFS) Rename(from, to string) error {
	if err := f.step("rename", 0); err != nil {
		return err
	}
	return f.OS.Rename(from, to)
}

func (f *faultyFS) SyncDir(string) error { return f.step("sync folder", 0) }

type faultyFile struct {
	spill.File
	fs *faultyFS
}

func (f faultyFile) WriteAt(p []byte, offset int64) (int, error) {
	if err := f.fs.step("write", 0); err != nil {
		n, _ := f.File.WriteAt(p[:len(p)/2], offset)
		return n, err
	}
	return f.File.WriteAt(p, offset)
}

func (f faultyFile) Reserve(size int64) error {
	if err := f.fs.step("reserve", 0); err != nil {
		return err
	}
	return f.File.Reserve(size)
}

func (f faultyFile) Map(size int64, writable bool) (mmap.MMap, error) {
	if err := f.fs.step("map", 0); err != nil {
		return nil, err
	}
	return f.File.Map(size, writable)
}

func (f faultyFile) Sync() error { return f.fs.step("sync", 0) }

func (f faultyFile) Close() error { return errors.Join(f.fs.step("close", -1), f.File.Close()) }

// crowdedLines is few terms in enough triples to need every kind of temporary file under a small budget.
func crowdedLines() (lines []string) {
	for i := range 17_000 {
		lines = append(lines, fmt.Sprintf("<e:%d> <http://e/p2> <e:%d> .", i/130, i%130))
	}
	return lines
}

// spillingLoad replaces or appends to path, on one thread so that its steps always come in one order.
func spillingLoad(t *testing.T, files spill.FS, path string, lines []string, appending bool) (*LoadReport, error) {
	opts := LoadOptions{Reason: ReasonRDFS, Threads: 1, Memory: 200 << 10, Append: appending, Force: !appending}
	return loadWith(t.Context(), path, linesInput(lines), opts, ingest.Options{Files: files})
}

// rehearse returns the store at path before and after a spillingLoad, and the load's steps.
func rehearse(t *testing.T, path string, lines []string, appending bool) (old, whole []byte, steps []string) {
	mustLoad(t, path, textInput(loadSchema), LoadOptions{Force: true})
	old, files := fileBytes(t, path), &faultyFS{}
	if _, err := spillingLoad(t, files, path, lines, appending); err != nil {
		t.Fatal(err)
	}
	steps = files.steps
	if last := steps[len(steps)-5:]; !slices.Contains(steps, "reserve") || !slices.Equal(last[1:], []string{"sync", "close", "rename", "sync folder"}) {
		t.Fatalf("the load took the steps %v", steps)
	}
	return old, fileBytes(t, path), steps
}

// inTwoRounds tries the first and last step of each kind, and in a long run all the others.
func inTwoRounds(t *testing.T, try func(t *testing.T, chosen func(steps []string, i int) bool)) {
	outermost := func(steps []string, i int) bool {
		return !slices.Contains(steps[:i], steps[i]) || !slices.Contains(steps[i+1:], steps[i])
	}
	t.Run("first and last", func(t *testing.T) { try(t, outermost) })
	t.Run("between", func(t *testing.T) {
		need.Long(t)
		try(t, func(steps []string, i int) bool { return !outermost(steps, i) })
	})
}

func TestAFailureAtAnyStepLeavesTheOldStoreWhole(t *testing.T) { inTwoRounds(t, failAtSteps) }

func failAtSteps(t *testing.T, chosen func(steps []string, i int) bool) {
	lines, path := crowdedLines(), storePath(t)
	for fault, appending := range map[error]bool{syscall.ENOSPC: false, syscall.EIO: true} {
		old, whole, steps := rehearse(t, path, lines, appending)
		for i, step := range steps {
			if !chosen(steps, i) {
				continue
			}
			putFile(t, path, old)
			files := &faultyFS{at: i + 1, lasts: !appending, fault: func() error { return fault }}
			report, err := spillingLoad(t, files, path, lines, appending)
			switch got := fileBytes(t, path); {
			case err != nil && (!errors.Is(err, fault) || !bytes.Equal(got, old)):
				t.Fatalf("%v at step %d, %s: the old store changed, or the cause is lost: %v", fault, i, step, err)
			case err == nil && (!bytes.Equal(got, whole) || step != "close" && len(report.Warnings) == 0):
				t.Fatalf("%v at step %d, %s went unnoticed", fault, i, step)
			case files.open != 0:
				t.Fatalf("%v at step %d, %s: %d files stay open", fault, i, step, files.open)
			}
			wantFiles(t, filepath.Dir(path), "s.spk")
		}
	}
}

// killVariable gives a child process the step to die at, and the store.
const killVariable = "SPRINKLE_TEST_KILL"

func TestAKillLeavesTheOldStoreWholeAndTheNextLoadClearsUp(t *testing.T) {
	if at, path, ok := strings.Cut(os.Getenv(killVariable), " "); ok {
		files := &faultyFS{fault: func() error {
			self, _ := os.FindProcess(os.Getpid())
			_ = self.Kill()
			select {}
		}}
		files.at, _ = strconv.Atoi(at)
		_, _ = spillingLoad(t, files, path, crowdedLines(), true)
		return
	}
	inTwoRounds(t, killAtSteps)
}

func killAtSteps(t *testing.T, chosen func(steps []string, i int) bool) {
	lines, path := crowdedLines(), storePath(t)
	test, _, _ := strings.Cut(t.Name(), "/")
	old, whole, steps := rehearse(t, path, lines, true)
	for i, step := range steps {
		if !chosen(steps, i) || i > 0 && step == steps[i-1] {
			continue
		}
		putFile(t, path, old)
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+test+"$")
		child.Env = append(os.Environ(), fmt.Sprintf("%s=%d %s", killVariable, i+1, path))
		if child.Run() == nil {
			t.Fatalf("the load outlived step %d", i)
		}
		if want := map[bool][]byte{false: old, true: whole}[step == "sync folder"]; !bytes.Equal(fileBytes(t, path), want) {
			t.Fatalf("a kill at step %d, %s, spoilt the store", i, step)
		}
		putFile(t, filepath.Join(path+".loading", spill.FilePrefix+"left"), nil)
		if _, err := loadWith(t.Context(), path, nil, LoadOptions{Append: true}, ingest.Options{Files: &faultyFS{}}); err != nil {
			t.Fatal(err)
		}
		wantFiles(t, filepath.Dir(path), "s.spk")
	}
}

func TestASecondWriterIsRefusedAndDisturbsNothing(t *testing.T) {
	path := storePath(t)
	mustLoad(t, path, textInput(loadPrefixes+":a :p 1 ."), LoadOptions{})
	r, w := io.Pipe()
	done := make(chan error)
	go func() {
		_, err := Load(t.Context(), path, []Input{{Reader: r}}, LoadOptions{Append: true})
		done <- err
	}()
	_, _ = io.WriteString(w, loadPrefixes+":a :p 2 .") // returns once the first writer is reading
	for _, opts := range []LoadOptions{{Append: true}, {Force: true}} {
		if _, err := Load(t.Context(), path, textInput(loadPrefixes+":a :p 3 ."), opts); !errors.Is(err, ErrLocked) {
			t.Errorf("the second writer got %v", err)
		}
	}
	during := dumpLines(t, mustOpen(t, Files(path), LoadOptions{}), DumpOptions{})
	if err := errors.Join(w.Close(), <-done); err != nil {
		t.Fatal(err)
	}
	if after := dumpLines(t, mustOpen(t, Files(path), LoadOptions{}), DumpOptions{}); len(during) != 1 || len(after) != 2 {
		t.Errorf("readers saw %q and then %q", during, after)
	}
}

func TestHundredsOfRunsMergeThroughAFewFiles(t *testing.T) { mergeManyRuns(t, 300) }

func TestThousandsOfRunsMergeThroughAFewFiles(t *testing.T) {
	need.Long(t)
	mergeManyRuns(t, 2000)
}

func mergeManyRuns(t *testing.T, runs int) {
	fill := func(opts LoadOptions) (*LoadReport, *faultyFS, []byte) {
		files, path := &faultyFS{}, storePath(t)
		engine := ingest.Options{Files: files, Feed: func(add func(s, p, o, g []byte) error) (err error) {
			for i := 0; i < runs && err == nil; i++ {
				// An object that fills the smallest chunk.
				err = add(fmt.Appendf(nil, "<e:%d", i*7919%1000), fmt.Appendf(nil, "<e:p%d", i%3), fmt.Appendf(nil, "S%16500d", i%(runs*3/4)), nil)
			}
			return err
		}}
		report, err := loadWith(t.Context(), path, nil, opts, engine)
		if err != nil {
			t.Fatal(err)
		}
		return report, files, fileBytes(t, path)
	}
	_, _, want := fill(LoadOptions{})
	if report, files, got := fill(LoadOptions{Memory: 1, Threads: 2}); report.Runs < int64(runs) || files.most > 4 || !bytes.Equal(got, want) {
		t.Errorf("%d runs, %d files open at once, same bytes: %v", report.Runs, files.most, bytes.Equal(got, want))
	}
}
