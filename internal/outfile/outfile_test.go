package outfile

import (
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestAKilledRunsDraftIsClearedAndALiveOneIsNot(t *testing.T) {
	dir := t.TempDir()
	live, f, release, err := claimDraft(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, alive := range []bool{true, false} {
		if err := Write(filepath.Join(dir, "out"), func(io.Writer) error { return nil }); err != nil {
			t.Fatal(err)
		}
		if _, err := os.Stat(live); (err == nil) != alive {
			t.Errorf("while its writer is alive: %v; the draft: %v", alive, err)
		}
		release() // as a kill does
		_ = f.Close()
	}
}
