//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// A served is "sprinkle serve" in a process of its own, on a free loopback port.
type served struct {
	*exec.Cmd
	url    string
	client *http.Client
	// log gets the lines after the first, once the process has closed its end.
	log chan string
}

func startServer(t testing.TB, args ...string) *served {
	t.Helper()
	s := &served{
		Cmd:    exec.CommandContext(t.Context(), os.Args[0], append([]string{"serve", "--addr", "127.0.0.1:0", "--log-format", "json"}, args...)...),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}, log: make(chan string, 1),
	}
	s.Env = append(os.Environ(), "SPRINKLE_TEST_MAIN=1")
	pipe, err := s.StderrPipe()
	must(t, err)
	must(t, s.Start())
	t.Cleanup(func() { _ = s.Wait() }) // the test's context has killed it
	stderr := bufio.NewReader(pipe)
	line, _ := stderr.ReadString('\n')
	var first struct{ Page string }
	if err := json.Unmarshal([]byte(line), &first); err != nil || first.Page == "" {
		t.Fatalf("the server began with %q", line)
	}
	s.url = strings.TrimSuffix(first.Page, "/")
	go func() {
		rest, _ := io.ReadAll(stderr)
		s.log <- string(rest)
	}()
	return s
}

func queryPath(query string) string { return "/sparql?format=tsv&query=" + url.QueryEscape(query) }

func (s *served) open(ctx context.Context, path, token string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	return s.client.Do(request)
}

func (s *served) get(ctx context.Context, path, token string) (status int, body string, _ error) {
	response, err := s.open(ctx, path, token)
	if err != nil {
		return 0, "", err
	}
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), errors.Join(err, response.Body.Close())
}

// stopped waits for a clean exit, and returns the log.
func (s *served) stopped(t testing.TB) string {
	t.Helper()
	log := <-s.log
	if err := s.Wait(); err != nil {
		t.Fatalf("the server ended with %v:\n%s", err, log[max(0, len(log)-4000):])
	}
	return log
}

func TestStoppingLetsRunningQueriesFinish(t *testing.T) {
	// Far more than a connection's buffers hold, so it is still running at the signal.
	const query, lines = `SELECT ?a ?b ?c { ?a ?p ?x . ?b ?q ?y . ?c ?r ?z } LIMIT 400000`, 400001
	for grace, finishes := range map[string]bool{"1m": true, "1ms": false} {
		s := startServer(t, "-d", sample, "--grace", grace)
		s.client.Transport.(*http.Transport).DisableCompression = true
		response, err := s.open(t.Context(), queryPath(query), "")
		must(t, err)
		must(t, s.Process.Signal(syscall.SIGTERM))
		if !finishes {
			s.stopped(t)
		}
		body, err := io.ReadAll(response.Body)
		must(t, response.Body.Close())
		if got := strings.Count(string(body), "\n"); (err == nil) != finishes || (got == lines) != finishes {
			t.Errorf("--grace %s: %d lines, and %v", grace, got, err)
		}
		if finishes {
			s.stopped(t)
		}
	}
}

func TestTheTokenComesFromAFileOrTheEnvironmentAndIsNotLogged(t *testing.T) {
	t.Setenv(tokenVariable, "from-the-environment")
	for token, flags := range map[string][]string{
		"from-the-environment": nil,
		"from-a-file":          {"--token-file", writeFile(t, "token", "from-a-file\n")},
	} {
		s := startServer(t, append(flags, "-d", sample, "--log-level", "debug")...)
		for given, want := range map[string]int{token: http.StatusOK, "wrong": http.StatusUnauthorized} {
			if status, body, err := s.get(t.Context(), queryPath("ASK {}"), given); status != want {
				t.Errorf("token %s: status %d, %q, %v", given, status, body, err)
			}
		}
		must(t, s.Process.Signal(os.Interrupt))
		if log := s.stopped(t); strings.Contains(log, token) || !strings.Contains(log, `"status":401`) || !strings.Contains(log, `"query":"ASK {}"`) {
			t.Errorf("the log is\n%s", log)
		}
	}
}

func TestServeSaysWhyItCannotStart(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = taken.Close() }()
	serve := func(args ...string) outcome {
		return sprinkle(t, append([]string{"serve", "--addr", "127.0.0.1:0", "-d"}, args...)...)
	}
	serve(sample, "--addr", taken.Addr().String()).exits(cli.ExitFailure, "in use", "--addr")
	serve(sample, "--addr", "7878").exits(cli.ExitUsage, "HOST:PORT")
	serve(sample, "--allow-origin", "https://example.org/page").exits(cli.ExitUsage, "not an origin")
	serve(sample, "--token-file", writeFile(t, "token", "\n")).exits(cli.ExitFailure, "must hold a token")
	whole := readFile(t, "../../testdata/stores/v1-fast.spk")
	serve(writeFile(t, "s.spk", whole[:len(whole)/2])).exits(cli.ExitFailure, "cut short")
	serve(writeFile(t, "s.spk", whole[:8]+"\x7f"+whole[9:])).exits(cli.ExitFailure, "upgrade")
	serve(writeFile(t, "s.spk", whole[:len(whole)-9]+"123456789")).exits(cli.ExitFailure, "damaged")
}

// BenchmarkServe compares the rate of LUBM's query 1 with that of the health route, in
// alternating rounds. Its client does little, since that work would count in both and flatter the ratio.
func BenchmarkServe(b *testing.B) {
	const round, clients = 500, 4
	dir, store := filepath.Join(need.Data(b), "lubm"), filepath.Join(b.TempDir(), "lubm.spk")
	load := []string{"load", "-o", store, "--reason", "rdfs", "--ontology", filepath.Join(dir, "univ-bench.nt"), filepath.Join(dir, "lubm10.nt.gz")}
	if newApp(nil, io.Discard, io.Discard).run(b.Context(), load) != cli.ExitOK {
		b.Fatal("cannot load LUBM(10)")
	}
	query, err := os.ReadFile(filepath.Join(dir, "queries", "q01.rq"))
	must(b, err)
	s := startServer(b, "-d", store)
	var connections [clients]*bareClient
	for i := range connections {
		connection, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
		must(b, err)
		b.Cleanup(func() { _ = connection.Close() })
		connections[i] = &bareClient{connection, bufio.NewReader(connection)}
	}
	for _, n := range []int{1, clients} {
		b.Run(fmt.Sprint("clients=", n), func(b *testing.B) {
			var seconds [2]float64
			for b.Loop() {
				for i, c := range []struct{ path, holds string }{{"/health", "ok"}, {"/sparql?query=" + url.QueryEscape(string(query)), "GraduateStudent44"}} {
					start, done := b.Elapsed(), make(chan error)
					for _, client := range connections[:n] {
						go func() { done <- client.repeat(round, c.path, c.holds) }()
					}
					for range n {
						must(b, <-done)
					}
					seconds[i] += (b.Elapsed() - start).Seconds()
				}
			}
			requests := float64(b.N * round * n)
			b.ReportMetric(requests/seconds[0], "health/s")
			b.ReportMetric(requests/seconds[1], "query1/s")
			b.ReportMetric(seconds[0]/seconds[1], "ratio")
		})
	}
}

type bareClient struct {
	net.Conn
	in *bufio.Reader
}

func (c *bareClient) repeat(times int, path, holds string) error {
	request := []byte("GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n")
	for range times {
		if _, err := c.Write(request); err != nil {
			return err
		}
		response, err := http.ReadResponse(c.in, nil)
		if err != nil {
			return err
		}
		body, err := io.ReadAll(response.Body)
		if err := errors.Join(err, response.Body.Close()); err != nil || !strings.Contains(string(body), holds) {
			return fmt.Errorf("%s gave %s and %w", path, body, err)
		}
	}
	return nil
}
