package source

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/internal/need"
)

func TestThePTXIsCompiledFromThisSource(t *testing.T) {
	if _, err := exec.LookPath("clang-14"); err != nil {
		need.Missing(t, "clang-14 is not installed")
	}
	path := filepath.Join(t.TempDir(), "kernels.ptx")
	if output, err := exec.CommandContext(t.Context(), "sh", "ptx.sh", path).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if fresh, err := os.ReadFile(path); err != nil || string(fresh) != Kernels().PTX {
		t.Errorf("kernels.ptx is out of date; run go generate ./kernels/source (%v)", err)
	}
}

func TestEveryPTXEntryIsNamed(t *testing.T) {
	p := Kernels()
	for _, name := range p.Names() {
		if !strings.Contains(p.PTX, ".entry "+name+"(") {
			t.Errorf("the PTX lacks %s", name)
		}
	}
	if entries := strings.Count(p.PTX, ".entry "); entries != len(p.Names()) {
		t.Errorf("the PTX has %d entries, and the source %v", entries, p.Names())
	}
}
