//go:build unix

// These tests build the command and start it with mpirun, so they need no build tag of their own.
package main_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// A program is the path of the built command.
type program string

func TestMPI(t *testing.T) {
	need.Long(t)
	if _, err := exec.LookPath("mpirun"); err != nil || exec.Command("pkg-config", "--exists", "mpi-c").Run() != nil {
		need.Missing(t, "Open MPI is not installed (Debian: openmpi-bin, libopenmpi-dev, pkgconf)")
	}
	p := program(filepath.Join(t.TempDir(), "sprinkle-mpi"))
	build := exec.Command("go", "build", "-tags", "mpi", "-o", string(p), ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=1")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, data := range []string{"lubm1", "lubm10"} {
		for _, ranks := range []int{1, 2, 4} {
			t.Run(fmt.Sprint(data, "/", ranks), func(t *testing.T) {
				t.Parallel()
				p.answersLUBM(t, data, ranks)
			})
		}
	}
	t.Run("blank nodes", p.reducesBlankNodes)
	t.Run("failures", p.reportsFailuresOnce)
	t.Run("killed rank", p.survivesAKill)
	t.Run("TCP", p.runsOverTCP)
}

// mpirun keeps the job on loopback and shared memory.
func mpirun(t *testing.T, ranks int, command ...string) *exec.Cmd {
	args := []string{"--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-n", strconv.Itoa(ranks)}
	if os.Geteuid() == 0 {
		args = append(args, "--allow-run-as-root")
	}
	cmd := exec.CommandContext(t.Context(), "mpirun", append(args, command...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	// Naming the layer saves a search for network cards, and jobs that start together need folders of their own.
	cmd.Env = append(os.Environ(), "OMPI_MCA_pml=ob1", "OMPI_MCA_odls_base_sigkill_timeout=0", "OMPI_MCA_orte_tmpdir_base="+t.TempDir())
	return cmd
}

func (p program) run(t *testing.T, ranks, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	cmd := mpirun(t, ranks, append([]string{string(p)}, args...)...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		t.Fatalf("%q: %v, want exit %d\n%s", args, err, code, errs.String())
	}
	return out.String(), errs.String()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "data.nt")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (p program) answersLUBM(t *testing.T, data string, ranks int) {
	dir, shards := filepath.Join(need.Data(t), "lubm"), filepath.Join(t.TempDir(), "shards")
	p.run(t, ranks, 0, "load", "-o", shards, "--reason", "rdfs", "--ontology", filepath.Join(dir, "univ-bench.nt"), filepath.Join(dir, data+".nt.gz"))
	answers, err := os.ReadFile(filepath.Join(dir, "answers.tsv"))
	must(t, err)
	asked := 0
	for line := range strings.Lines(string(answers)) {
		f := strings.Fields(line)
		if f[0] != data || f[1] != "rdfs" {
			continue
		}
		out, _ := p.run(t, ranks, 0, "query", "-d", shards, "-f", filepath.Join(dir, "queries", f[2]+".rq"))
		_, body, _ := strings.Cut(out, "\n")
		rows := slices.Sorted(strings.Lines(body))
		sum := sha256.Sum256([]byte(strings.Join(rows, "")))
		if asked++; strconv.Itoa(len(rows)) != f[3] || fmt.Sprintf("%x", sum[:8]) != f[4] {
			t.Errorf("%s: %d rows with digest %x, want %s with %s", f[2], len(rows), sum[:8], f[3], f[4])
		}
	}
	if asked != 14 {
		t.Errorf("asked %d queries, want 14", asked)
	}
}

const filler = "<http://e/a> <http://e/p> <http://e/b> .\n"

func (p program) reducesBlankNodes(t *testing.T) {
	data := writeFile(t, "_:x <http://e/first> _:y .\n"+strings.Repeat(filler, 100)+"_:y <http://e/last> _:x .\n")
	shards, part := filepath.Join(t.TempDir(), "shards"), filepath.Join(t.TempDir(), "part.spk")
	if _, report := p.run(t, 4, 0, "load", "-o", shards, data); !strings.Contains(report, "misses") || !strings.Contains(report, "3 triples") {
		t.Errorf("the report is\n%s", report)
	}
	const cycle = "{ ?x <http://e/first> ?y . ?y <http://e/last> ?x }"
	p.run(t, 4, 0, "reduce", "-d", shards, "-o", part, "SELECT * "+cycle)
	store, err := host.Open(part)
	must(t, err)
	defer func() { _ = store.Close() }()
	result, err := store.Query(t.Context(), "ASK "+cycle, host.QueryOptions{})
	must(t, err)
	if found, err := result.Bool(); !found {
		t.Errorf("the reduced store lacks the cycle (%v)", err)
	}
}

func (p program) reportsFailuresOnce(t *testing.T) {
	data, shards := writeFile(t, strings.Repeat(filler, 90)+"oops\n"+filler), filepath.Join(t.TempDir(), "shards")
	for _, c := range []struct {
		flags  []string
		code   int
		phrase string
	}{
		{nil, 1, "data.nt:91:1"},
		{[]string{"--reason", "owl-rl"}, 2, "owl-rl cannot run on a cluster"},
		{[]string{"--append"}, 2, "does not take --append"},
	} {
		if _, stderr := p.run(t, 4, c.code, append([]string{"load", "-o", shards, data}, c.flags...)...); strings.Count(stderr, c.phrase) != 1 {
			t.Errorf("want %q once in\n%s", c.phrase, stderr)
		}
		if _, err := os.Stat(shards); err == nil {
			t.Errorf("%q left a folder", c.flags)
		}
	}
}

func (p program) survivesAKill(t *testing.T) {
	dir := t.TempDir()
	pipe, shards := filepath.Join(dir, "data.nt"), filepath.Join(dir, "shards")
	must(t, syscall.Mkfifo(pipe, 0o600))
	job := mpirun(t, 2, "sh", "-c", `echo $$ >"pid$OMPI_COMM_WORLD_RANK"; exec "$@"`, "sh", string(p), "load", "-o", shards, pipe)
	job.Dir = dir
	must(t, job.Start())
	ended := make(chan error, 1)
	go func() { ended <- job.Wait() }()
	// The pipe opens once the load is reading it, and holds the load there.
	var input *os.File
	for input == nil {
		select {
		case err := <-ended:
			t.Fatalf("the job ended early: %v", err)
		case <-time.After(10 * time.Millisecond):
			input, _ = os.OpenFile(pipe, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		}
	}
	text, err := os.ReadFile(filepath.Join(dir, "pid1"))
	must(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	must(t, err)
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	must(t, input.Close())
	if err := <-ended; err == nil {
		t.Error("the job succeeded")
	}
	if _, stderr := p.run(t, 2, 1, "query", "-d", shards, "SELECT * {}"); !strings.Contains(stderr, "has no manifest.json") {
		t.Errorf("a query said\n%s", stderr)
	}
	p.run(t, 2, 0, "load", "-o", shards, writeFile(t, filler))
	if left, _ := os.ReadDir(shards); len(left) != 3 {
		t.Errorf("the next load left %v", left)
	}
}
