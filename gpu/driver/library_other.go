//go:build !((linux || darwin || windows) && (amd64 || arm64))

package driver

import "errors"

var errPlatform = errors.New("devices need 64-bit Linux, macOS or Windows")

func openLibrary(string) (uintptr, error) { return 0, errPlatform }

func findFunction(uintptr, string) (uintptr, error) { return 0, errPlatform }

func callFunction(uintptr, []uintptr) uintptr { panic(errPlatform) }

// KeepSignals runs f.
func KeepSignals(f func()) { f() }
