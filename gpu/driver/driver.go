// Package driver is an engine part: the few calls that package gpu needs from
// OpenCL and CUDA alike, and the loading of their libraries at run time.
package driver

import (
	"errors"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/kernels/source"
)

// ErrOutOfMemory is wrapped by an Alloc error after which the context still works.
var ErrOutOfMemory = errors.New("out of device memory")

// Driver is a loaded OpenCL or CUDA library.
type Driver interface {
	// Devices lists the devices. It is an error to have none.
	Devices() ([]Info, error)
	// Open builds a program for a device that Devices listed.
	Open(device Info, program source.Program) (Context, error)
}

// Info describes a device.
type Info struct {
	// Handle is the driver's own name for it.
	Handle                 uintptr
	Model, Vendor, Version string
	// Memory and LargestBuffer are in bytes.
	Memory, LargestBuffer int64
	// CPUBacked marks a device that runs kernels on the host's own cores.
	CPUBacked bool
	// Integrated marks a device that shares the host's memory.
	Integrated bool
	// Unusable, if not empty, says why the kernels can't run on it.
	Unusable string
}

// Context is a program loaded on a device, with one queue that runs in order.
// Its caller makes one call at a time, from any goroutine.
type Context interface {
	// GroupLimit is the largest work-group that every kernel can run with.
	GroupLimit() int
	Alloc(bytes int) (Buffer, error)
	// Free releases a buffer, which no queued launch may still use.
	Free(b Buffer) error
	// Write copies data to the start of b, and is done with data on return.
	Write(b Buffer, data []byte) error
	// Read waits for the queue, then copies from an offset in b.
	Read(b Buffer, offset int, data []byte) error
	// Launch queues a kernel. Its failure may be reported by a later call.
	Launch(l *Launch) error
	// Finish waits for the queue.
	Finish() error
	// Close waits for the queue and releases all but the buffers, which the caller frees first.
	Close() error
}

// Buffer is device memory. The zero Buffer is a kernel's null pointer.
type Buffer uint64

// Launch is one run of a kernel.
type Launch struct {
	Kernel            string
	Groups, GroupSize int
	Args              []Arg
	// Clock gains the kernel's nanoseconds by the time that a later Read or Finish returns.
	Clock *atomic.Int64
}

// MaxQueued is how many launches a context lets queue up before it waits for
// them, which bounds the work still to run after a query is cancelled.
const MaxQueued = 64

// Arg is a kernel's argument.
type Arg struct {
	Kind  Kind
	Value uint64
}

// Kind is the type of a kernel's parameter.
type Kind uint8

// The kinds of parameter: uint, ulong and a pointer to global memory.
const (
	Uint32 Kind = iota
	Uint64
	Pointer
)

// Size returns the bytes that a parameter takes, which is also its alignment.
func (k Kind) Size() int {
	if k == Uint32 {
		return 4
	}
	return 8
}
