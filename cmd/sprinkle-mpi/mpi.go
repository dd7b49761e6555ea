//go:build mpi

package main

/*
#cgo pkg-config: mpi-c
#include <mpi.h>

// These wrap the handles, which are macros that cgo cannot read.

static int start(int *rank, int *size) {
	int level;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	return level >= MPI_THREAD_SERIALIZED;
}

static void swap_counts(int *out, int *in) {
	MPI_Alltoall(out, 1, MPI_INT, in, 1, MPI_INT, MPI_COMM_WORLD);
}

static void swap_bytes(void *out, int *out_counts, int *out_starts, void *in, int *in_counts, int *in_starts) {
	MPI_Alltoallv(out, out_counts, out_starts, MPI_BYTE, in, in_counts, in_starts, MPI_BYTE, MPI_COMM_WORLD);
}

static void abort_job(void) { MPI_Abort(MPI_COMM_WORLD, 1); }
*/
import "C"

import (
	"fmt"
	"math"
	"os"
	"slices"
	"unsafe"
)

// world is MPI_COMM_WORLD. MPI's default handler ends the job at any failed call, so none returns an error.
type world struct {
	rank, size C.int
	out, in    []byte
}

// startMPI and finish must be called on the same thread.
func startMPI() *world {
	// Open MPI's handlers would take the faults by which Go finds a damaged shard.
	_ = os.Setenv("OMPI_MCA_opal_signal", "") // the name is valid
	var rank, size C.int
	if C.start(&rank, &size) == 0 {
		abort("this MPI cannot be called from more than one thread (MPI_THREAD_SERIALIZED)")
	}
	return &world{rank: rank, size: size}
}

func (w *world) finish() { C.MPI_Finalize() }

// abort ends the whole job, for a failure that the ranks cannot tell each other of.
func abort(cause string) {
	fmt.Fprintln(os.Stderr, "sprinkle-mpi:", cause)
	C.abort_job()
}

func (w *world) Rank() int { return int(w.rank) }
func (w *world) Size() int { return int(w.size) }

func (w *world) AllToAll(out [][]byte) ([][]byte, error) {
	outCounts, inCounts := make([]C.int, w.size), make([]C.int, w.size)
	w.out = w.out[:0]
	for to, message := range out {
		w.out, outCounts[to] = append(w.out, message...), C.int(min(len(message), math.MaxInt32))
	}
	outStarts, _ := starts(outCounts)
	C.swap_counts(&outCounts[0], &inCounts[0])
	inStarts, total := starts(inCounts)
	w.in = slices.Grow(w.in[:0], total)[:total]
	C.swap_bytes(unsafe.Pointer(unsafe.SliceData(w.out)), &outCounts[0], &outStarts[0], unsafe.Pointer(unsafe.SliceData(w.in)), &inCounts[0], &inStarts[0])
	in := make([][]byte, w.size)
	for from, start := range inStarts {
		in[from] = w.in[start : start+inCounts[from]]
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
