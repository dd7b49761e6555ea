//go:build (linux || darwin) && (amd64 || arm64)

package driver

import (
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
)

func openLibrary(path string) (handle uintptr, err error) {
	// The reason for a failure is kept by the thread that failed.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	KeepSignals(func() { handle, err = purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL) })
	return handle, err
}

func findFunction(library uintptr, name string) (uintptr, error) {
	return purego.Dlsym(library, name)
}

func callFunction(address uintptr, args []uintptr) uintptr {
	result, _, _ := purego.SyscallN(address, args...)
	return result
}

// signalHandlers guards the process's table of signal handlers.
var signalHandlers sync.Mutex

// KeepSignals runs f and then puts back the process's signal handlers. Drivers
// built on LLVM install their own as they start, and with those in place Ctrl-C,
// or a fault that Go would have recovered from, kills the process.
func KeepSignals(f func()) {
	signalHandlers.Lock()
	defer signalHandlers.Unlock()
	if sigaction, err := purego.Dlsym(purego.RTLD_DEFAULT, "sigaction"); err == nil {
		for _, signal := range []syscall.Signal{
			syscall.SIGHUP, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGILL, syscall.SIGTRAP, syscall.SIGABRT,
			syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV, syscall.SIGPIPE, syscall.SIGTERM, syscall.SIGSYS,
			syscall.SIGUSR1, syscall.SIGUSR2, syscall.SIGXCPU, syscall.SIGXFSZ,
		} {
			// Larger than any system's struct sigaction, whose fields don't matter here.
			saved := new([32]uint64)
			if failed, _, _ := purego.SyscallN(sigaction, uintptr(signal), 0, uintptr(unsafe.Pointer(saved))); int32(failed) == 0 {
				defer func() { purego.SyscallN(sigaction, uintptr(signal), uintptr(unsafe.Pointer(saved)), 0) }()
			}
		}
	}
	f()
}
