//go:build unix

package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/internal/need"
)

var loadTime = flag.Duration("load-time", 4*time.Second, "how long TestServeUnderLoad runs; 1m is the full run")

const (
	ringSize    = 1000
	totalMemory = 128 << 20
	pairs       = `?a <e:value> ?x . ?b <e:value> ?y`
)

// A loadRun replaces a store again and again while clients query it. In version v, item i has the
// value v*ringSize + i, so every answer shows its version, and one that mixed two would be wrong for both.
type loadRun struct {
	*served
	t     *testing.T
	store string
	// ctx ends with the run, and so do the requests under way.
	ctx context.Context
	// A request must see a version from loaded at its start to loading at its end.
	loaded, loading atomic.Int64

	mu    sync.Mutex
	times map[string][]time.Duration
}

func (r *loadRun) replace() {
	version := r.loading.Add(1)
	var text strings.Builder
	for i := range int64(ringSize) {
		fmt.Fprintf(&text, "<e:%d> <e:value> %d .\n", i, version*ringSize+i)
	}
	sprinkleWithInput(r.t, text.String(), "load", "--force", "--input-format", "ttl", "-o", r.store, "-").ok()
	r.loaded.Store(version)
}

// ask sends a query, and notes its time under the kind, or under how it was refused.
func (r *loadRun) ask(kind, query string, want func(first int64) string) {
	oldest, start := r.loaded.Load(), time.Now()
	status, body, err := r.get(r.ctx, queryPath(query), "")
	took, newest := time.Since(start), r.loading.Load()
	switch {
	case err != nil && r.ctx.Err() != nil:
		return
	case err == nil && kind != "small" && status == http.StatusServiceUnavailable:
		kind += ", 503"
	case err == nil && want == nil && strings.Contains(body, "(--memory"):
	case err != nil || status != http.StatusOK || want == nil:
		r.t.Errorf("%s: status %d, %v: %.200s", query, status, err, body)
	default:
		for oldest <= newest && body != want(oldest*ringSize) {
			oldest++
		}
		if oldest > newest {
			r.t.Errorf("%s: wrong for every version up to %d: %.200s", query, newest, body)
		}
	}
	r.note(kind, took)
}

func (r *loadRun) note(kind string, took time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.times[kind] = append(r.times[kind], took)
}

func (r *loadRun) sawEveryKind() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !slices.ContainsFunc([]string{"small", "heavy sum", "heavy sort", "too large", "cancelled"}, func(kind string) bool { return r.times[kind] == nil })
}

// step sends a client's next request. Half of the clients send only small ones.
func (r *loadRun) step(client, turn int) {
	switch item := int64(client*turn) % ringSize; {
	case client%2 == 0:
		r.ask("small", fmt.Sprintf(`SELECT ?x { <e:%d> <e:value> ?x }`, item), func(first int64) string { return fmt.Sprintf("?x\n%d\n", first+item) })
		time.Sleep(20 * time.Millisecond)
	case (client/2+turn)%4 == 0:
		r.ask("heavy sum", `SELECT (SUM(?x + ?y + ?k) AS ?n) { `+pairs+` VALUES ?k { 0 0 0 } }`, func(first int64) string {
			return fmt.Sprintf("?n\n%d\n", 3*ringSize*ringSize*(2*first+ringSize-1))
		})
	case (client/2+turn)%4 == 1:
		r.ask("heavy sort", `SELECT ?x ?y { `+pairs+` } ORDER BY ?y ?x OFFSET 900000`, func(first int64) string {
			text := []byte("?x\t?y\n")
			for i := int64(900000); i < ringSize*ringSize; i++ {
				text = append(strconv.AppendInt(text, first+i%ringSize, 10), '\t')
				text = append(strconv.AppendInt(text, first+i/ringSize, 10), '\n')
			}
			return string(text)
		})
	case (client/2+turn)%4 == 2:
		r.ask("too large", `SELECT * { `+pairs+` . ?c <e:value> ?z } ORDER BY ?x`, nil)
	default:
		patience := time.Duration(1+item) * time.Millisecond
		ctx, cancel := context.WithTimeout(r.t.Context(), patience)
		defer cancel()
		if status, body, err := r.get(ctx, queryPath(`ASK { `+pairs+` . ?c <e:value> ?z . ?d <e:value> ?w FILTER(?x + ?y + ?z + ?w < 0) }`), ""); !errors.Is(err, context.DeadlineExceeded) {
			r.t.Errorf("a query that cannot end gave status %d, %v: %s", status, err, body)
		}
		r.note("cancelled", patience)
	}
}

// figure returns the number after a name at the start of a line, or -1.
func figure(text, name string) int64 {
	n := int64(-1)
	_, rest, _ := strings.Cut(text, "\n"+name)
	_, _ = fmt.Sscan(rest, &n)
	return n
}

func (r *loadRun) metric(name string) int64 {
	_, text, err := r.get(r.t.Context(), "/metrics", "")
	must(r.t, err)
	return figure(text, name+" ")
}

func TestServeUnderLoad(t *testing.T) {
	need.Long(t)
	r := &loadRun{t: t, store: filepath.Join(t.TempDir(), "s.spk"), times: map[string][]time.Duration{}}
	r.replace()
	r.served = startServer(t, "-d", r.store, "--device", "cpu", "--spill", "0", "--total-memory", fmt.Sprint(totalMemory, "B"))
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	r.ctx = ctx
	for client := range 64 {
		clients.Go(func() {
			for turn := 0; ctx.Err() == nil && !t.Failed(); turn++ {
				r.step(client, turn)
			}
		})
	}
	var held int64
	for end := time.Now().Add(*loadTime); (time.Now().Before(end) || !r.sawEveryKind()) && !t.Failed(); {
		r.replace()
		held = max(held, r.metric("sprinkle_query_memory_bytes"))
		time.Sleep(200 * time.Millisecond)
	}
	stop()
	clients.Wait()
	for deadline := time.Now().Add(time.Minute); r.metric("sprinkle_queries_running") != 0 || r.metric("sprinkle_query_memory_bytes") != 0; {
		if time.Now().After(deadline) {
			t.Fatal("with no clients left, queries still hold turns or memory")
		}
	}
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.Process.Pid)) // only Linux has it
	peak := figure(string(status), "VmHWM:") << 10
	must(t, r.Process.Signal(os.Interrupt))
	r.stopped(t)

	t.Logf("%d stores; of %d MiB, queries were seen to hold %d, and the process peaked at %d", r.loaded.Load(), totalMemory>>20, held>>20, peak>>20)
	for _, kind := range slices.Sorted(maps.Keys(r.times)) {
		times := slices.Sorted(slices.Values(r.times[kind]))
		t.Logf("%-16s %6d, median %v, 99%% %v, most %v", kind, len(times), times[len(times)/2], times[len(times)*99/100], times[len(times)-1])
	}
	if peak > totalMemory+heapMargin(totalMemory)+32<<20 {
		t.Error("the process went past its memory limit, by more than its code and stacks explain")
	}
	// Were small queries to queue behind heavy ones, each kind would get about as many turns.
	if small, heavy := len(r.times["small"]), len(r.times["heavy sum"]); small < 10*heavy {
		t.Errorf("%d small queries and %d heavy sums were answered", small, heavy)
	}
}
