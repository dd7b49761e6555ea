// Package machine is an engine part: it finds how much memory the process may use.
package machine

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
)

// assumed stands in where the system does not say.
const assumed = 8 << 30

// Memory returns the bytes of memory in the machine, or its cgroup's limit if that is lower. Under a limit on the
// address space, such as ulimit -v, it is at most half of what is left: the heap never gives addresses back,
// and spans twice what it holds between collections.
func Memory() int64 { return min(memory(), max(addressesLeft()/2, leastMemory)) }

// leastMemory is enough for a small query, which may well fit in the heap that the process has already.
const leastMemory = 8 << 20

var memory = sync.OnceValue(func() int64 {
	total := physical()
	if total <= 0 {
		total = assumed
	}
	return cgroupLimit(os.DirFS("/"), total)
})

// cgroupLimit returns the lowest of limit and the limits of the process's cgroup and its ancestors.
func cgroupLimit(root fs.FS, limit int64) int64 {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // there are no cgroups without it
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(controllers, "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Clean("/" + group); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && n > 0 {
				limit = min(limit, n)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
