//go:build amd64 || arm64

package driver

import (
	"fmt"
	"syscall"

	"golang.org/x/sys/windows"
)

// openLibrary looks only in the system folder, where drivers install themselves,
// so that a DLL beside the user's data is never run.
func openLibrary(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	return uintptr(handle), nil
}

func findFunction(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}

func callFunction(address uintptr, args []uintptr) uintptr {
	result, _, _ := syscall.SyscallN(address, args...)
	return result
}

// KeepSignals runs f. Windows has no signal handlers for a driver to replace.
func KeepSignals(f func()) { f() }
