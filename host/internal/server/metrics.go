package server

import (
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	runtimemetrics "runtime/metrics"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sprinkledb/sprinkle/internal/message"
)

// Gauge is a metric that goes up and down.
type Gauge struct {
	Name, Help string
	Value      int64
}

// bounds are the upper ends of the histogram's buckets, in seconds.
var bounds = [...]float64{0.0001, 0.001, 0.01, 0.1, 1, 10, 100}

// metrics count the requests that needed a turn, and those that were refused.
type metrics struct {
	byStatus                   [600]atomic.Int64
	buckets                    [len(bounds) + 1]atomic.Int64
	nanoseconds, bytes         atomic.Int64
	aborted                    atomic.Int64
	updates, inserted, deleted atomic.Int64
}

// slow is the time from which a request that succeeds is worth a line in the log.
const slow = time.Second

// record counts and logs a request that has ended.
func (s *Server) record(x *exchange, status int, err error) {
	took, m := time.Since(x.start), &s.metrics
	if x.admitted || err != nil {
		bucket, _ := slices.BinarySearch(bounds[:], took.Seconds())
		m.buckets[bucket].Add(1)
		m.byStatus[status].Add(1)
		m.nanoseconds.Add(int64(took))
		m.bytes.Add(x.written)
	}
	aborted := err != nil && x.sent
	if aborted {
		m.aborted.Add(1)
	}
	level := slog.LevelDebug
	switch {
	case status >= http.StatusInternalServerError || aborted && status != statusClientGone:
		level = slog.LevelWarn
	case err != nil || took >= slow:
		level = slog.LevelInfo
	}
	if !s.Logger.Enabled(x.r.Context(), level) {
		return
	}
	attributes := []slog.Attr{
		slog.String("method", x.r.Method), slog.String("path", clip(x.r.URL.Path)), slog.Int("status", status),
		slog.Float64("seconds", took.Round(time.Microsecond).Seconds()), slog.Int64("bytes", x.written), slog.String("client", x.r.RemoteAddr),
	}
	for _, name := range [...]string{"query", "update", "graph"} {
		if text := x.parameters.Get(name); text != "" {
			attributes = append(attributes, slog.String(name, clip(text)))
		}
	}
	if err != nil {
		attributes = append(attributes, slog.String("error", clip(message.WithoutFields(err.Error()))), slog.Bool("aborted", aborted))
	}
	s.Logger.LogAttrs(x.r.Context(), level, "request", attributes...)
}

func clip(text string) string { return fmt.Sprintf("%.1000s", text) }

// writeMetrics writes Prometheus's text format itself, as the client library would slow every command's start.
func (s *Server) writeMetrics(x *exchange) error {
	var b []byte
	m := &s.metrics
	family := func(name, kind, help string) {
		b = fmt.Appendf(b, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	}
	single := func(kind string, g Gauge) {
		family(g.Name, kind, g.Help)
		b = fmt.Appendf(b, "%s %d\n", g.Name, g.Value)
	}
	family("sprinkle_requests_total", "counter", "Queries, updates and refused requests, by how they ended.")
	for status := range m.byStatus {
		if n := m.byStatus[status].Load(); n > 0 || status == http.StatusOK {
			b = fmt.Appendf(b, "sprinkle_requests_total{code=\"%d\"} %d\n", status, n)
		}
	}
	const histogram = "sprinkle_request_duration_seconds"
	family(histogram, "histogram", "Time from a request's arrival to its last byte.")
	var count int64
	for i, bound := range bounds {
		count += m.buckets[i].Load()
		b = fmt.Appendf(b, "%s_bucket{le=\"%g\"} %d\n", histogram, bound, count)
	}
	count += m.buckets[len(bounds)].Load()
	b = fmt.Appendf(b, "%s_bucket{le=\"+Inf\"} %d\n%[1]s_count %[2]d\n%[1]s_sum %[3]g\n", histogram, count, time.Duration(m.nanoseconds.Load()).Seconds())
	single("counter", Gauge{"sprinkle_response_bytes_total", "Bytes of results sent, after compression.", m.bytes.Load()})
	single("counter", Gauge{"sprinkle_responses_aborted_total", "Results that broke off part-way.", m.aborted.Load()})
	if s.Writer != nil {
		single("counter", Gauge{"sprinkle_updates_total", "Updates that succeeded.", m.updates.Load()})
		single("counter", Gauge{"sprinkle_quads_inserted_total", "Quads that updates asserted.", m.inserted.Load()})
		single("counter", Gauge{"sprinkle_quads_deleted_total", "Quads that updates retracted.", m.deleted.Load()})
		single("gauge", Gauge{"sprinkle_updates_in_progress", "Updates that run, or wait for a turn or the disk.", s.updating.Load()})
	}

	var running, waiting int64
	for _, l := range s.lanes {
		running, waiting = running+int64(len(l.slots)), waiting+l.waiting.Load()
	}
	heap := []runtimemetrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	runtimemetrics.Read(heap)
	for _, g := range append(append(s.stores.gauges(), s.Gauges()...),
		Gauge{"sprinkle_queries_running", "Queries that have a turn.", running},
		Gauge{"sprinkle_queries_waiting", "Queries that wait for a turn.", waiting},
		Gauge{"sprinkle_heap_bytes", "Bytes on the Go heap, garbage included.", int64(heap[0].Value.Uint64())},
		Gauge{"sprinkle_goroutines", "Goroutines in the process.", int64(runtime.NumGoroutine())},
	) {
		single("gauge", g)
	}
	x.contentType = "text/plain; version=0.0.4; charset=utf-8"
	_, err := x.Write(b)
	return err
}
