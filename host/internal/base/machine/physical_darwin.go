package machine

import "golang.org/x/sys/unix"

func physical() int64 {
	size, _ := unix.SysctlUint64("hw.memsize") // 0 on failure
	return int64(size)
}
