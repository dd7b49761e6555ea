package main

import (
	"io"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sprinkledb/sprinkle/host"
)

// BenchmarkShare gives the part of a query's time on one core that a device takes off the host. The
// query runs on this thread, whose clock stands still while it waits, and the driver's kernels on others.
func BenchmarkShare(b *testing.B) {
	store := sales(b, 1_000_000)
	const sale = "?s <urn:price> ?p ; <urn:quantity> ?q ; <urn:shop> ?shop "
	for _, c := range []struct{ name, query string }{
		{"sum", "SELECT ?shop (SUM(?p) AS ?sum) { " + sale + "} GROUP BY ?shop"},
		{"filter", "SELECT (COUNT(*) AS ?n) { " + sale + "FILTER(?p * ?q > 20000) }"},
		{"distinct", "SELECT DISTINCT ?shop ?q { " + sale + "}"},
		{"count-distinct", "SELECT ?shop (COUNT(DISTINCT ?b) AS ?n) { ?s <urn:shop> ?shop ; <urn:buyer> ?b } GROUP BY ?shop"},
		{"top", "SELECT ?s ?p { " + sale + "} ORDER BY DESC(?p * ?q) ?s LIMIT 10"},
	} {
		b.Run(c.name, func(b *testing.B) {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			busy := func(device string) time.Duration {
				var before, after unix.Timespec
				must(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &before))
				result, err := store.Query(b.Context(), c.query, host.QueryOptions{Device: device, Threads: 1})
				must(b, err)
				_, err = result.Write(io.Discard, host.FormatTSV)
				must(b, err)
				must(b, unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &after))
				return time.Duration(after.Nano() - before.Nano())
			}
			busy("opencl")
			var alone, auto, helped time.Duration
			for b.Loop() {
				alone, auto, helped = alone+busy("cpu"), auto+busy("auto"), helped+busy("opencl")
			}
			b.ReportMetric(1e3*alone.Seconds()/float64(b.N), "cpu-ms")
			b.ReportMetric(auto.Seconds()/alone.Seconds(), "auto/cpu")
			b.ReportMetric(100*(1-helped.Seconds()/alone.Seconds()), "share-%")
		})
	}
}
