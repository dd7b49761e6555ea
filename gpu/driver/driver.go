// Package driver is an engine part: the few calls that package gpu needs from
// OpenCL and CUDA alike, and the loading of their libraries at run time.
package driver

import (
	"errors"
	"time"

	"github.com/sprinkledb/sprinkle/kernels/source"
)

// ErrOutOfMemory is wrapped by the error of a call that did nothing for want of memory, after
// which the context still works. A driver may find no room for a buffer only at its first use.
var ErrOutOfMemory = errors.New("out of device memory")

// ErrLost is wrapped by an error after which the driver serves this process no more.
var ErrLost = errors.New("restart the program to use the device again")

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
	// LongLoops marks a CPU-backed device that is known to run a loop of any length.
	// Mesa's llvmpipe silently ends a work-item's loops after 65,535 turns in all.
	LongLoops bool
	// Simulated marks a tool for testing, such as Oclgrind, which is far too slow for large inputs.
	Simulated bool
	// Integrated marks a device that shares the host's memory.
	Integrated bool
	// Unusable, if not empty, says why the kernels can't run on it.
	Unusable string
}

// Context is a program loaded on a device. Its caller makes one call at a time on it and
// all its queues, from any goroutine, except that each queue's Finish may run beside the rest.
type Context interface {
	// GroupLimit is the largest work-group that every kernel can run with.
	GroupLimit() int
	// Available is the bytes that were free when it was opened, as far as the driver can tell.
	Available() int64
	Alloc(bytes int) (Buffer, error)
	// Free releases a buffer, which nothing queued may still use.
	Free(b Buffer) error
	// NewQueue returns a queue, which times its kernels only if asked.
	NewQueue(timed bool) (Queue, error)
	// Close releases all but the buffers and queues, which the caller releases first.
	Close() error
}

// Queue runs commands in order, and in no order with those of other queues.
// The failure of a command may be reported by a later call.
type Queue interface {
	// Pin returns page-locked host memory, which lasts as long as the queue.
	Pin(bytes int) ([]byte, error)
	// Write and Read queue a copy between pinned memory and an offset in b.
	Write(b Buffer, offset int, pinned []byte) error
	Read(b Buffer, offset int, pinned []byte) error
	Launch(l *Launch) error
	// Finish waits for what was queued before it, and returns the time of its kernels.
	Finish() (time.Duration, error)
	// Close releases a queue that has been finished.
	Close() error
}

// Buffer is device memory. The zero Buffer is a kernel's null pointer.
type Buffer uint64

// Launch is one run of a kernel.
type Launch struct {
	Kernel            string
	Groups, GroupSize int
	Args              []Arg
}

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
