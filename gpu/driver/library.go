package driver

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
)

// Library is a shared library whose functions take integers and pointers. It
// stays loaded for good, since drivers leave threads running.
type Library struct {
	functions map[string]uintptr
	// Intercept, if set, stands between the caller and each function, for
	// tracing calls and injecting faults. It makes the real call through next.
	Intercept func(function string, args []uintptr, next func() uintptr) uintptr
}

// Load opens the first of paths that it can, and finds the functions in it.
func Load(paths, functions []string) (*Library, error) {
	var first error
	for _, path := range paths {
		handle, err := openLibrary(path)
		if err != nil {
			if first == nil {
				first = err
			}
			continue
		}
		l := &Library{functions: make(map[string]uintptr, len(functions))}
		for _, name := range functions {
			if l.functions[name], err = findFunction(handle, name); err != nil {
				return nil, fmt.Errorf("%s is too old: it lacks %s", path, name)
			}
		}
		return l, nil
	}
	return nil, fmt.Errorf("can't load the library: %w", first)
}

// Serial returns the library for a driver that is not safe for concurrent use.
func (l *Library) Serial() *Library {
	var mu sync.Mutex
	return &Library{functions: l.functions, Intercept: func(function string, args []uintptr, _ func() uintptr) uintptr {
		mu.Lock()
		defer mu.Unlock()
		return l.Call(function, args...)
	}}
}

// Call calls one of the functions named to Load. A pointer must be converted to
// uintptr in the argument list itself, which keeps its target alive and in place.
//
//go:uintptrescapes
func (l *Library) Call(function string, args ...uintptr) uintptr {
	address, ok := l.functions[function]
	if !ok {
		panic("driver: " + function + " was not loaded")
	}
	if l.Intercept != nil {
		return l.Intercept(function, args, func() uintptr { return callFunction(address, args) })
	}
	return callFunction(address, args)
}

// CString returns s with the NUL that C expects.
func CString(s string) *byte { return &append([]byte(s), 0)[0] }

// GoString returns the text before the first NUL, without surrounding space.
func GoString(b []byte) string {
	b, _, _ = bytes.Cut(b, []byte{0})
	return strings.TrimSpace(string(b))
}
