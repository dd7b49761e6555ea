package machine

import (
	"math"
	"os"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// addressesLeft returns the bytes that the heap may yet hold under ulimit -v and ulimit -d. It changes as stores are mapped.
func addressesLeft() int64 {
	left := int64(math.MaxInt64)
	for _, l := range addressLimits() {
		left = min(left, l.bytes-mapped(l.field)+heapSpan())
	}
	return left
}

// addressLimit bounds a field of statm.
type addressLimit struct {
	bytes int64
	field int
}

var addressLimits = sync.OnceValue(func() (limits []addressLimit) {
	for _, l := range [...]struct{ resource, field int }{{unix.RLIMIT_AS, 0}, {unix.RLIMIT_DATA, 5}} {
		var limit unix.Rlimit
		if unix.Getrlimit(l.resource, &limit) == nil && limit.Cur < math.MaxInt64 {
			limits = append(limits, addressLimit{int64(limit.Cur), l.field})
		}
	}
	return limits
})

// mapped returns a field of statm in bytes, or 0.
func mapped(field int) int64 {
	text, _ := os.ReadFile("/proc/self/statm")
	fields := strings.Fields(string(text))
	if field >= len(fields) {
		return 0
	}
	pages, _ := strconv.ParseInt(fields[field], 10, 64)
	return pages * int64(os.Getpagesize())
}

// heapSpan returns the addresses that the heap has taken, and can use again.
func heapSpan() (bytes int64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	for _, s := range samples {
		bytes += int64(s.Value.Uint64())
	}
	return bytes
}
