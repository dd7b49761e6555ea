//go:build mpi

package main

/*
#cgo pkg-config: mpi-c
#include <mpi.h>

// These wrap the handles, which are macros that cgo cannot read.

// beats carries the heartbeats, whose order among the exchanges differs from rank to rank.
static MPI_Comm beats;

static int start(int *rank, int *size) {
	int level;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	MPI_Comm_dup(MPI_COMM_WORLD, &beats);
	return level >= MPI_THREAD_SERIALIZED;
}

static void swap_counts(int *out, int *in, int beat, MPI_Request *request) {
	MPI_Ialltoall(out, 1, MPI_INT, in, 1, MPI_INT, beat ? beats : MPI_COMM_WORLD, request);
}

static void swap_bytes(void *out, int *out_counts, int *out_starts, void *in, int *in_counts, int *in_starts, MPI_Request *request) {
	MPI_Ialltoallv(out, out_counts, out_starts, MPI_BYTE, in, in_counts, in_starts, MPI_BYTE, MPI_COMM_WORLD, request);
}

static int is_done(MPI_Request *request) {
	int done;
	MPI_Test(request, &done, MPI_STATUS_IGNORE);
	return done;
}

static void abort_job(void) { MPI_Abort(MPI_COMM_WORLD, 1); }
*/
import "C"

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"sync"
	"unsafe"
)

// world is MPI_COMM_WORLD. MPI's default handler ends the job at any failed call. A call that
// blocked could wait for ever on a lost peer, so each is started, and then polled.
type world struct {
	rank, size C.int
	out, in    []byte
	// mu lets one goroutine at a time call MPI.
	mu sync.Mutex
	// pinned holds the memory that MPI is using: that of an exchange, and that of a heartbeat.
	pinned [2]runtime.Pinner
	*heartbeat
}

// startMPI and finish must be called on the same thread.
func startMPI() *world {
	// Open MPI's handlers would take the faults by which Go finds a damaged shard.
	_ = os.Setenv("OMPI_MCA_opal_signal", "") // the name is valid
	var rank, size C.int
	if C.start(&rank, &size) == 0 {
		abort("this MPI cannot be called from more than one thread (MPI_THREAD_SERIALIZED)")
	}
	w := &world{rank: rank, size: size}
	w.heartbeat = newHeartbeat(w.beat)
	return w
}

// finish reports whether the job has ended in order. If not, MPI cannot be finished.
func (w *world) finish() bool { return w.stop(func() { C.MPI_Finalize() }) }

// begin starts a call on some memory, and returns a function that reports whether it has ended.
func (w *world) begin(pinner *runtime.Pinner, call func(*C.MPI_Request), memory ...unsafe.Pointer) func() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, p := range memory {
		pinner.Pin(p)
	}
	request := new(C.MPI_Request)
	call(request)
	return func() bool {
		w.mu.Lock()
		defer w.mu.Unlock()
		if C.is_done(request) == 0 {
			return false
		}
		pinner.Unpin()
		return true
	}
}

func (w *world) swapCounts(out, in []C.int, beat C.int) func() bool {
	return w.begin(&w.pinned[beat], func(r *C.MPI_Request) { C.swap_counts(&out[0], &in[0], beat, r) }, start(out), start(in))
}

// beat tells every rank whether this one has work left.
func (w *world) beat(working bool) func() (done, anyWorking bool) {
	out, in := make([]C.int, w.size), make([]C.int, w.size)
	if working {
		out = slices.Repeat([]C.int{1}, len(out))
	}
	isDone := w.swapCounts(out, in, 1)
	return func() (bool, bool) {
		done := isDone()
		return done, done && slices.Contains(in, 1)
	}
}

func start[T any](s []T) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(s)) }

// abort ends the whole job, for a failure that the ranks cannot tell each other of.
func abort(cause string) {
	fmt.Fprintln(os.Stderr, "sprinkle-mpi:", cause)
	C.abort_job()
}

func (w *world) Rank() int { return int(w.rank) }
func (w *world) Size() int { return int(w.size) }

func (w *world) AllToAll(out [][]byte) ([][]byte, error) {
	if w.lost.Err() != nil {
		return nil, context.Cause(w.lost)
	}
	outCounts, inCounts := make([]C.int, w.size), make([]C.int, w.size)
	w.out = w.out[:0]
	for to, message := range out {
		w.out, outCounts[to] = append(w.out, message...), C.int(min(len(message), math.MaxInt32))
	}
	outStarts, _ := starts(outCounts)
	if err := w.await(w.swapCounts(outCounts, inCounts, 0)); err != nil {
		return nil, err
	}
	inStarts, total := starts(inCounts)
	w.in = slices.Grow(w.in[:0], total)[:total]
	if err := w.await(w.begin(&w.pinned[0], func(r *C.MPI_Request) {
		C.swap_bytes(start(w.out), &outCounts[0], &outStarts[0], start(w.in), &inCounts[0], &inStarts[0], r)
	}, start(w.out), start(outCounts), start(outStarts), start(w.in), start(inCounts), start(inStarts))); err != nil {
		return nil, err
	}
	in := make([][]byte, w.size)
	for from, at := range inStarts {
		in[from] = w.in[at : at+inCounts[from]]
	}
	return in, nil
}

// starts lays messages end to end.
func starts(counts []C.int) (starts []C.int, total int) {
	starts = make([]C.int, len(counts))
	for i, n := range counts {
		if starts[i], total = C.int(total), total+int(n); total >= math.MaxInt32 {
			abort("terms are too long: one exchange would pass MPI's limit of 2 GiB")
		}
	}
	return starts, total
}
