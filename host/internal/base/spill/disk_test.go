package spill

import (
	"errors"
	"os"
	"runtime"
	"testing"
)

func TestTemporaryFilesArePrivateNamelessAndBounded(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file keeps its name there")
	}
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	d := &Disk{Limit: 10}
	defer d.Close()
	f, err := d.Create()
	if err != nil {
		t.Fatal(err)
	}
	fallback, err := createUnlinked(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = fallback.Close() }()
	for _, file := range []*os.File{f.file, fallback} {
		if info, err := file.Stat(); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("got %v, %v", info, err)
		}
	}
	if names, err := os.ReadDir(dir); err != nil || len(names) > 0 {
		t.Errorf("while they are open, the folder has %v, %v", names, err)
	}
	if _, err := f.Append(make([]byte, 8)); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Map(8); !errors.As(err, new(*LimitError)) {
		t.Errorf("past the limit: %v", err)
	}
	f.Close()
	if _, err := d.Map(8); err != nil {
		t.Errorf("once a file has gone: %v", err)
	}
}
