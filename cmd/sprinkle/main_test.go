//go:build unix

package main

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

// Signals need a real process, so the test binary can stand in for the command.
func TestMain(m *testing.M) {
	if os.Getenv("SPRINKLE_TEST_MAIN") == "1" {
		main()
	}
	os.Exit(m.Run())
}

func process(t *testing.T, args ...string) (*exec.Cmd, *strings.Builder) {
	cmd, stderr := exec.CommandContext(t.Context(), os.Args[0], args...), new(strings.Builder)
	cmd.Env, cmd.Stderr = append(os.Environ(), "SPRINKLE_TEST_MAIN=1"), stderr
	return cmd, stderr
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestCtrlCStopsALoadThatWaitsForInput(t *testing.T) {
	dir := t.TempDir()
	cmd, stderr := process(t, "load", "-o", filepath.Join(dir, "s.spk"), "-")
	stdin, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	// More than a pipe holds, so the load has begun by the time that this returns.
	_, err = io.WriteString(stdin, strings.Repeat(oneTriple, 2*cli.PipeSize/len(oneTriple)))
	must(t, err)
	must(t, cmd.Process.Signal(os.Interrupt))
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != cli.ExitFailure || stderr.String() != "sprinkle: interrupted\n" {
		t.Errorf("ended with %v and %q", err, stderr)
	}
	requireFiles(t, dir)
}

func TestAClosedPipeEndsTheRunQuietly(t *testing.T) {
	cmd, stderr := process(t, "gen", "lubm", "-n", "1000000")
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	must(t, err)
	must(t, stdout.Close())
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != cli.ExitFailure || stderr.Len() > 0 {
		t.Errorf("ended with %v and %q", err, stderr)
	}
}
