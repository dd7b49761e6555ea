package opencl

import (
	"cmp"
	"fmt"
	"sync"
	"time"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

type queue struct {
	*context
	commands uintptr
	timed    bool
	pinned   []mapping

	// mu guards queued, which Finish takes while more is added.
	mu     sync.Mutex
	queued []command
}

// mapping is a buffer in host memory, which stays mapped. That is how OpenCL pins memory.
type mapping struct {
	buffer  driver.Buffer
	address uintptr
}

// command is one whose outcome has not been looked at yet.
type command struct {
	// kernel is empty for a copy.
	kernel string
	event  uintptr
}

func (c *context) NewQueue(timed bool) (driver.Queue, error) {
	var properties uintptr
	if timed {
		properties = queueProfilingEnable
	}
	var s status
	commands := c.library.Call("clCreateCommandQueue", c.handle, c.device, properties, uintptr(unsafe.Pointer(&s)))
	return &queue{context: c, commands: commands, timed: timed}, check("clCreateCommandQueue", s)
}

func (q *queue) Pin(bytes int) ([]byte, error) {
	b, err := q.createBuffer(memReadWrite|memAllocHostPtr, bytes)
	if err != nil {
		return nil, err
	}
	var address uintptr
	err = q.onOwnQueue(func(own uintptr) error {
		var s status
		address = q.library.Call("clEnqueueMapBuffer", own, uintptr(b), blocking, mapRead|mapWrite, 0, uintptr(bytes), 0, 0, 0, uintptr(unsafe.Pointer(&s)))
		return check("clEnqueueMapBuffer", s)
	})
	if address == 0 {
		return nil, cmp.Or(q.Free(b), err)
	}
	q.pinned = append(q.pinned, mapping{b, address})
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), bytes), err
}

func (q *queue) Write(b driver.Buffer, offset int, pinned []byte) error {
	if err := q.copy("clEnqueueWriteBuffer", b, offset, pinned); err != nil {
		return err
	}
	// The copy starts while the host stages the next.
	return q.call("clFlush", q.commands)
}

func (q *queue) Read(b driver.Buffer, offset int, pinned []byte) error {
	return q.copy("clEnqueueReadBuffer", b, offset, pinned)
}

func (q *queue) copy(function string, b driver.Buffer, offset int, pinned []byte) error {
	var event uintptr
	err := q.call(function, q.commands, uintptr(b), nonBlocking, uintptr(offset), uintptr(len(pinned)), uintptr(unsafe.Pointer(&pinned[0])), 0, 0, uintptr(unsafe.Pointer(&event)))
	if err == nil {
		q.add(command{"", event})
	}
	return err
}

func (q *queue) Launch(l *driver.Launch) error {
	kernel, ok := q.kernels[l.Kernel]
	if !ok {
		return fmt.Errorf("no kernel is named %s", l.Kernel)
	}
	for i := range l.Args {
		// The host is little-endian, so a uint is the first half of Value.
		arg := &l.Args[i]
		if err := q.call("clSetKernelArg", kernel, uintptr(i), uintptr(arg.Kind.Size()), uintptr(unsafe.Pointer(&arg.Value))); err != nil {
			return fmt.Errorf("kernel %s, argument %d: %w", l.Kernel, i, err)
		}
	}
	global, local := uintptr(l.Groups*l.GroupSize), uintptr(l.GroupSize)
	var event uintptr
	if err := q.call("clEnqueueNDRangeKernel", q.commands, kernel, 1, 0, uintptr(unsafe.Pointer(&global)), uintptr(unsafe.Pointer(&local)), 0, 0, uintptr(unsafe.Pointer(&event))); err != nil {
		return fmt.Errorf("kernel %s: %w", l.Kernel, err)
	}
	q.add(command{l.Kernel, event})
	return nil
}

func (q *queue) add(c command) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.queued = append(q.queued, c)
}

// Finish also catches a command that was aborted, which clFinish need not report.
func (q *queue) Finish() (total time.Duration, err error) {
	q.mu.Lock()
	queued := q.queued
	q.queued = nil
	q.mu.Unlock()
	err = q.call("clFinish", q.commands)
	for _, c := range queued {
		if err == nil {
			var took time.Duration
			took, err = q.outcome(c)
			total += took
		}
		err = cmp.Or(err, q.call("clReleaseEvent", c.event))
	}
	return total, err
}

func (q *queue) outcome(c command) (time.Duration, error) {
	// This reports a failure, where Mesa's status of the event may still lag behind clFinish.
	if err := q.call("clWaitForEvents", 1, uintptr(unsafe.Pointer(&c.event))); err != nil {
		return 0, fmt.Errorf("%s did not complete: %w", cmp.Or(c.kernel, "a copy"), err)
	}
	var times [2]uint64
	if q.timed && c.kernel != "" {
		for i, property := range [...]uintptr{profilingCommandStart, profilingCommandEnd} {
			if err := q.call("clGetEventProfilingInfo", c.event, property, unsafe.Sizeof(times[i]), uintptr(unsafe.Pointer(&times[i])), 0); err != nil {
				return 0, err
			}
		}
	}
	return max(0, time.Duration(times[1]-times[0])), nil
}

func (q *queue) Close() (err error) {
	for _, m := range q.pinned {
		err = cmp.Or(err, q.call("clEnqueueUnmapMemObject", q.commands, uintptr(m.buffer), m.address, 0, 0, 0))
	}
	err = cmp.Or(err, q.call("clFinish", q.commands))
	for _, m := range q.pinned {
		err = cmp.Or(err, q.Free(m.buffer))
	}
	return cmp.Or(err, q.call("clReleaseCommandQueue", q.commands))
}
