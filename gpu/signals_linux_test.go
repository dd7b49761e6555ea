package gpu

import (
	"syscall"
	"testing"
	"unsafe"
)

func TestGoKeepsItsSignalHandlersOnceADriverHasRun(t *testing.T) {
	if _, err := smallQuery(t.Context(), mustOpen(t, Need(t, "opencl"), settings{})); err != nil {
		t.Fatal(err)
	}
	handler := func(signal syscall.Signal) uintptr {
		var action [8]uintptr
		const maskBytes = 8
		if _, _, errno := syscall.RawSyscall6(syscall.SYS_RT_SIGACTION, uintptr(signal), 0, uintptr(unsafe.Pointer(&action)), maskBytes, 0, 0); errno != 0 {
			t.Fatal(errno)
		}
		return action[0]
	}
	// Go has one handler for every signal, and no driver wants SIGURG.
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE} {
		if handler(signal) != handler(syscall.SIGURG) {
			t.Errorf("the driver has taken %v", signal)
		}
	}
}
