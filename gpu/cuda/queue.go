package cuda

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// queue is a stream that does not wait for the default one.
type queue struct {
	*context
	stream uintptr
	timed  bool
	pinned []*byte

	// mu guards the events, which Finish takes while more are added.
	mu sync.Mutex
	// recorded has an event from before and one from after each launch that is not yet timed.
	recorded, spare []uintptr
}

func (c *context) NewQueue(timed bool) (driver.Queue, error) {
	q := &queue{context: c, timed: timed}
	return q, c.current(func() error {
		return c.call("cuStreamCreate", uintptr(unsafe.Pointer(&q.stream)), streamNonBlocking)
	})
}

func (q *queue) Pin(bytes int) ([]byte, error) {
	var first *byte
	if err := q.current(func() error { return q.call("cuMemHostAlloc", uintptr(unsafe.Pointer(&first)), uintptr(bytes), 0) }); err != nil {
		return nil, err
	}
	q.pinned = append(q.pinned, first)
	return unsafe.Slice(first, bytes), nil
}

func (q *queue) Write(b driver.Buffer, offset int, pinned []byte) error {
	return q.current(func() error {
		return q.call("cuMemcpyHtoDAsync_v2", uintptr(b)+uintptr(offset), uintptr(unsafe.Pointer(&pinned[0])), uintptr(len(pinned)), q.stream)
	})
}

func (q *queue) Read(b driver.Buffer, offset int, pinned []byte) error {
	return q.current(func() error {
		return q.call("cuMemcpyDtoHAsync_v2", uintptr(unsafe.Pointer(&pinned[0])), uintptr(b)+uintptr(offset), uintptr(len(pinned)), q.stream)
	})
}

func (q *queue) Launch(l *driver.Launch) error {
	err := q.current(func() error {
		if q.timed {
			return q.timedLaunch(l)
		}
		return q.launch(l)
	})
	if err != nil {
		return fmt.Errorf("kernel %s: %w", l.Kernel, err)
	}
	return nil
}

func (q *queue) timedLaunch(l *driver.Launch) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.spare) < 2 {
		var event uintptr
		if err := q.call("cuEventCreate", uintptr(unsafe.Pointer(&event)), 0); err != nil {
			return err
		}
		q.spare = append(q.spare, event)
	}
	pair := q.spare[len(q.spare)-2:]
	if err := q.call("cuEventRecord", pair[0], q.stream); err != nil {
		return err
	}
	if err := q.launch(l); err != nil {
		return err
	}
	if err := q.call("cuEventRecord", pair[1], q.stream); err != nil {
		// The kernel is queued, so this must not pass for an error that allows another try.
		return errors.New(err.Error())
	}
	q.recorded, q.spare = append(q.recorded, pair...), q.spare[:len(q.spare)-2]
	return nil
}

// launch passes the arguments as one buffer with its size, which the driver can
// check against the kernel. An array of pointers to them would carry no sizes.
func (q *queue) launch(l *driver.Launch) error {
	function, ok := q.functions[l.Kernel]
	if !ok {
		return errors.New("there is no such kernel")
	}
	packed := make([]byte, 0, 8*len(l.Args)+8)
	for _, a := range l.Args {
		size := a.Kind.Size()
		at := (len(packed) + size - 1) / size * size
		packed = binary.LittleEndian.AppendUint64(packed[:at], a.Value)[:at+size]
	}
	var pins runtime.Pinner
	defer pins.Unpin()
	first, size := unsafe.SliceData(packed), new(uintptr(len(packed)))
	pins.Pin(first)
	pins.Pin(size)
	extra := [...]uintptr{launchParamBufferPointer, uintptr(unsafe.Pointer(first)), launchParamBufferSize, uintptr(unsafe.Pointer(size)), launchParamEnd}
	const sharedBytes, kernelParams = 0, 0
	return q.call("cuLaunchKernel", function, uintptr(l.Groups), 1, 1, uintptr(l.GroupSize), 1, 1,
		sharedBytes, q.stream, kernelParams, uintptr(unsafe.Pointer(&extra)))
}

func (q *queue) Finish() (took time.Duration, err error) {
	q.mu.Lock()
	events := q.recorded
	q.recorded = nil
	q.mu.Unlock()
	err = q.current(func() error {
		err := q.call("cuStreamSynchronize", q.stream)
		for i := 0; i < len(events) && err == nil; i += 2 {
			var milliseconds float32
			err = q.call("cuEventElapsedTime", uintptr(unsafe.Pointer(&milliseconds)), events[i], events[i+1])
			took += time.Duration(milliseconds * float32(time.Millisecond))
		}
		return err
	})
	q.mu.Lock()
	defer q.mu.Unlock()
	q.spare = append(q.spare, events...)
	return took, err
}

func (q *queue) Close() error {
	return q.current(func() (err error) {
		for _, event := range q.spare {
			err = cmp.Or(err, q.call("cuEventDestroy_v2", event))
		}
		for _, first := range q.pinned {
			err = cmp.Or(err, q.call("cuMemFreeHost", uintptr(unsafe.Pointer(first))))
		}
		return cmp.Or(err, q.call("cuStreamDestroy_v2", q.stream))
	})
}
