//go:build unix

package main_test

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	nodes  = 4
	subnet = "10.77.0."
	// statedDelay is what docs/cluster.md adds to --link-timeout, for a job to have ended.
	linkTimeout, statedDelay = 2 * time.Second, 10 * time.Second
)

// A network is a namespace for each node, and one for mpirun and the bridge between them. It
// has no link to any other. Namespace N has the address that ends in N, and the hub is the last.
type network struct {
	prefix, dir string
}

const hub = nodes + 1

func (n network) name(i int) string { return n.prefix + strconv.Itoa(i) }

func (n network) ip(i int, command string) error {
	if out, err := exec.Command("ip", append([]string{"-n", n.name(i)}, strings.Fields(command)...)...).CombinedOutput(); err != nil {
		return fmt.Errorf("ip %s: %w: %s", command, err, out)
	}
	return nil
}

// processes returns those in a namespace, all of which the test has started.
func (n network) processes(i int) (pids []int) {
	out, _ := exec.Command("ip", "netns", "pids", n.name(i)).Output()
	for field := range strings.FieldsSeq(string(out)) {
		if pid, err := strconv.Atoi(field); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

// newNetwork skips the test, in CI too, on a machine that does not allow namespaces.
func newNetwork(t *testing.T) network {
	n := network{prefix: "sprinkle-" + rand.Text()[:10] + "-", dir: t.TempDir()}
	allowed := func(err error) {
		if err != nil {
			t.Skipf("cannot make a network of namespaces, which needs root and iproute2: %v", err)
		}
	}
	for i := hub; i > 0; i-- {
		if out, err := exec.Command("ip", "netns", "add", n.name(i)).CombinedOutput(); err != nil {
			allowed(fmt.Errorf("%w: %s", err, out))
		}
		t.Cleanup(func() {
			for _, pid := range n.processes(i) {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
			must(t, exec.Command("ip", "netns", "delete", n.name(i)).Run())
		})
		if i == hub {
			allowed(n.ip(hub, "link add eth0 type bridge"))
		} else {
			allowed(n.ip(hub, fmt.Sprintf("link add port%d up master eth0 type veth peer name eth0 netns %s", i, n.name(i))))
		}
		for _, command := range []string{fmt.Sprintf("address add %s%d/24 dev eth0", subnet, i), "link set eth0 up", "link set lo up"} {
			allowed(n.ip(i, command))
		}
	}
	// This stands in for ssh. A node has a name of its own, so that Open MPI takes it for another machine.
	agent := "#!/bin/sh\nnode=${1##*.}; shift\nexec ip netns exec " + n.prefix + `$node unshare --uts sh -c "hostname node$node && $*"` + "\n"
	must(t, os.WriteFile(filepath.Join(n.dir, "agent"), []byte(agent), 0o700))
	return n
}

// job starts a rank on each node, with TCP as their only way to meet. Each leaves its process ID in a file.
func (n network) job(t *testing.T, p program, args ...string) *exec.Cmd {
	var hosts []string
	for i := range nodes {
		hosts = append(hosts, subnet+strconv.Itoa(i+1))
	}
	cmd := exec.CommandContext(t.Context(), "ip", slices.Concat([]string{
		"netns", "exec", n.name(hub), "mpirun", "--allow-run-as-root", "--host", strings.Join(hosts, ","), "--bind-to", "none", "--leave-session-attached",
		"--mca", "plm_rsh_agent", filepath.Join(n.dir, "agent"), "--mca", "plm_rsh_no_tree_spawn", "1", "--mca", "orte_tmpdir_base", t.TempDir(),
		"--mca", "pml", "ob1", "--mca", "btl", "tcp,self", "--mca", "btl_tcp_if_include", "eth0", "--mca", "oob_tcp_if_include", "eth0", "--mca", "mpi_yield_when_idle", "1",
		"--mca", "oob_tcp_keepalive_time", "1", "--mca", "oob_tcp_keepalive_intvl", "1", "--mca", "oob_tcp_keepalive_probes", "2",
		"sh", "-c", `echo $$ >"pid$OMPI_COMM_WORLD_RANK"; exec "$@"`, "sh", string(p),
	}, args)...)
	cmd.Dir, cmd.WaitDelay = n.dir, time.Second
	return cmd
}

func (n network) pid(t *testing.T, rank int) int {
	text, err := os.ReadFile(filepath.Join(n.dir, "pid"+strconv.Itoa(rank)))
	must(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	must(t, err)
	return pid
}

func (n network) output(t *testing.T, p program, args ...string) string {
	t.Helper()
	var errs strings.Builder
	cmd := n.job(t, p, args...)
	cmd.Stderr = &errs
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, errs.String())
	}
	return string(out)
}

func (p program) runsOverTCP(t *testing.T) {
	t.Parallel() // it mostly waits
	const links = 20_000
	n := newNetwork(t)
	var text strings.Builder
	for i := range links {
		fmt.Fprintf(&text, "<http://e/%d> <http://e/p> <http://e/%d> .\n", i, i+1)
	}
	// A rank that waits for its input, for longer than the timeout, is not a lost one.
	pipe := filepath.Join(n.dir, "slow.nt")
	must(t, syscall.Mkfifo(pipe, 0o600))
	go func() {
		if input, err := os.OpenFile(pipe, os.O_WRONLY, 0); err == nil {
			time.Sleep(2 * linkTimeout)
			_, _ = io.WriteString(input, text.String())
			_ = input.Close()
		}
	}()
	n.output(t, p, "load", "--link-timeout", linkTimeout.String(), "-o", "shards", pipe)
	const count = "SELECT (COUNT(*) AS ?n) (COUNT(?c) AS ?m) { ?a :p ?b OPTIONAL { ?b :p ?c } }"
	if got, want := n.output(t, p, "query", "-d", "shards", "PREFIX : <http://e/> "+count), fmt.Sprintf("?n\t?m\n%d\t%d\n", links, links-1); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	t.Run("killed rank", func(t *testing.T) {
		n.failsInTime(t, p, linkTimeout, func() error { return syscall.Kill(n.pid(t, 2), syscall.SIGKILL) }, "")
	})
	// Isolated ports do not reach each other. mpirun still reaches both, and sees nothing amiss.
	t.Run("cut link between ranks", func(t *testing.T) {
		isolate := func(state string) error {
			return errors.Join(n.ip(hub, "link set port2 type bridge_slave isolated "+state), n.ip(hub, "link set port3 type bridge_slave isolated "+state))
		}
		n.failsInTime(t, p, linkTimeout, func() error { return isolate("on") }, "a rank or a link is lost")
		must(t, isolate("off"))
	})
	// mpirun must miss the node by its keepalives before the ranks do, or it waits for word from there.
	t.Run("cut link to a node", func(t *testing.T) {
		n.failsInTime(t, p, 3*linkTimeout, func() error { return n.ip(hub, "link set port3 down") }, "")
	})
}

// failsInTime causes a fault during a query that has found rows, and would go on for days.
func (n network) failsInTime(t *testing.T, p program, timeout time.Duration, fault func() error, phrase string) {
	const endless = `SELECT ?a ?unbound { { ?a ?p ?b } UNION { ?a ?p ?b . ?c ?p ?d . ?e ?p ?f FILTER(MD5(CONCAT(STR(?a), STR(?c), STR(?e))) = "") } }`
	var out strings.Builder
	job := n.job(t, p, "query", "--link-timeout", timeout.String(), "-d", "shards", endless)
	job.Stdout = &out
	stderr, stderrEnd := io.Pipe()
	job.Stderr = stderrEnd
	must(t, job.Start())
	ended := make(chan error, 1)
	go func() {
		ended <- job.Wait()
		_ = stderrEnd.Close()
	}()
	// The warning about ?unbound comes once all ranks have the query.
	errs := bufio.NewReader(stderr)
	for line := ""; !strings.Contains(line, "?unbound"); {
		var err error
		line, err = errs.ReadString('\n')
		must(t, err)
	}
	time.Sleep(300 * time.Millisecond)
	must(t, fault())
	began, said := time.Now(), make(chan []byte, 1)
	go func() {
		text, _ := io.ReadAll(errs)
		said <- text
	}()
	select {
	case err := <-ended:
		if text := string(<-said); err == nil || out.Len() > 0 || !strings.Contains(text, phrase) {
			t.Errorf("the job ended with %v, wrote %d bytes, and said\n%s", err, out.Len(), text)
		}
	case <-time.After(timeout + statedDelay):
		t.Fatal("the job is still running")
	}
	for rank := range nodes {
		for slices.Contains(n.processes(rank+1), n.pid(t, rank)) {
			if time.Sleep(100 * time.Millisecond); time.Since(began) > timeout+statedDelay {
				t.Fatalf("rank %d is still running", rank)
			}
		}
	}
	t.Logf("all had ended %v after the fault", time.Since(began))
}
