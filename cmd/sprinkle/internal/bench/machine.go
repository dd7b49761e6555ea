package bench

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/sprinkledb/sprinkle/host"
)

// Machine is where the harness ran.
type Machine struct {
	CPU     string `json:"cpu"`
	Threads int    `json:"threads"`
	// Memory is in bytes, and known only on Linux.
	Memory int64  `json:"memory,omitempty"`
	System string `json:"system"`
	Go     string `json:"go"`
}

func thisMachine() Machine {
	return Machine{
		CPU: cpuid.CPU.BrandName, Threads: runtime.GOMAXPROCS(0), Memory: procBytes("/proc/meminfo", "MemTotal:"),
		System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
	}
}

// procBytes reads a size from one of Linux's status files. It returns 0 if there is none.
func procBytes(path, label string) int64 {
	text, _ := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(text), label)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	kib, _ := strconv.ParseInt(number, 10, 64)
	return kib << 10
}

func peakMemory(process int) int64 {
	return procBytes(fmt.Sprintf("/proc/%d/status", process), "VmHWM:")
}

// describeDevice says what a named device is. It leaves the drivers alone unless one was named.
func describeDevice(name string) string {
	if name == "" || name == "auto" || name == "cpu" {
		return ""
	}
	list, err := host.Devices(context.Background(), host.DevicesOptions{})
	if err != nil {
		return ""
	}
	for _, d := range list.Devices {
		if d.Name == name || strings.HasPrefix(d.Name, name+":") && d.Unusable == "" {
			if d.CPUBacked {
				return d.Model + " (runs on the CPU: these are not GPU times)"
			}
			return d.Model + ", " + d.Driver
		}
	}
	return ""
}

// keepBusy loads every core. After idling, a system may keep its clocks low, or all threads on one core, for seconds.
func keepBusy(ctx context.Context, d time.Duration) {
	var group sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() {
			for start := time.Now(); time.Since(start) < d; {
				if ctx.Err() != nil {
					return
				}
			}
		})
	}
	group.Wait()
}
