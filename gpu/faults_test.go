package gpu

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
)

// testGraph gives each vertex an edge to the next few, round a ring.
func testGraph(vertices, degree index.ID) *index.Adjacency {
	var pairs []uint64
	for v := range vertices {
		for step := range degree {
			pairs = append(pairs, index.Pair(v+1, (v+step+1)%vertices+1))
		}
	}
	slices.Sort(pairs)
	return new(index.NewAdjacency(pairs))
}

// smallQuery sprinkles, joins, counts and groups on a small graph, and returns the results as text.
func smallQuery(ctx context.Context, b kernels.Backend) (string, error) {
	a := testGraph(40, 3)
	s, err := b.Begin(ctx)
	if err != nil {
		return "", err
	}
	defer s.Close()
	from, err := s.NewSet([]index.ID{2, 3, 5, 21, 22, 39})
	if err != nil {
		return "", err
	}
	reached, err := s.Sprinkle(a, from, nil)
	if err != nil {
		return "", err
	}
	starts, err := s.NewTable(12, [][]index.ID{a.Arrays().Keys[13:]})
	if err != nil {
		return "", err
	}
	var ends []index.ID
	var triangles uint64
	var summary [][]uint32
	err = s.Join(starts, along(a), []int{0}, func(edges kernels.Table) error {
		n, err := s.Count(edges, []kernels.Extension{{Lists: []kernels.List{{Edges: a}, {Edges: a, Column: 1}}, Among: []kernels.Set{reached}}})
		if triangles += n; err != nil {
			return err
		}
		if summary, err = summarise(s, s.ColumnsOf(edges)[1]); err != nil {
			return err
		}
		columns, err := s.ReadTable(edges)
		if err == nil {
			ends = append(ends, columns[1]...)
		}
		return err
	})
	return fmt.Sprint(reached.Len(), triangles, ends, summary), err
}

// summarise groups some IDs, sums a value for each, and returns the groups whose sum is over 1 and the greatest sum.
func summarise(s kernels.Session, ids kernels.Column) ([][]uint32, error) {
	lexicon := &kernels.Lexicon{First: 1, Values: slices.Repeat(kernels.Value{Units: 1}.Append(nil), 40)}
	groups, firsts, err := s.Group([]kernels.Column{ids})
	var values, sums, large, most kernels.Column
	if err == nil {
		values, err = s.Evaluate(ids.Len(), &kernels.Expression{Op: kernels.Load, Column: ids, Lexicon: lexicon})
	}
	if err == nil {
		sums, err = s.Reduce(kernels.Sum, values, groups, firsts.Len())
	}
	if err == nil {
		args := []*kernels.Expression{{Value: kernels.Value{Units: 1}}, {Op: kernels.Load, Column: sums}}
		large, err = s.Where(sums.Len(), &kernels.Expression{Op: kernels.Less, Args: args})
	}
	if err == nil {
		most, err = s.Reduce(kernels.Max, sums, nil, 1)
	}
	if err != nil {
		return nil, err
	}
	return s.ReadColumns(large, most)
}

// smallSearch follows a path, counts from the leaves up, and tests rows whose number stays on the device.
func smallSearch(ctx context.Context, b kernels.Backend) (string, error) {
	a := testGraph(12, 2)
	s, err := b.Begin(ctx)
	if err != nil {
		return "", err
	}
	defer s.Close()
	from, err := s.NewSet([]index.ID{2, 3, 5})
	if err != nil {
		return "", err
	}
	reached, err := s.Reach([]*index.Adjacency{a}, from)
	if err != nil {
		return "", err
	}
	// Every vertex of a ring is a key both ways, which is all that is asked of Up.
	paths, err := s.CountAcyclic(reached, &kernels.Branch{Children: []kernels.Child{{Down: a, Up: a, Branch: kernels.Branch{Among: []kernels.Set{from}}}}})
	if err != nil {
		return "", err
	}
	rows, err := s.NewTable(12, [][]index.ID{a.Arrays().Keys})
	if err == nil {
		rows, err = s.Deferred().Filter(rows, []kernels.Condition{{Exists: &kernels.Extension{Lists: along(a).Lists, Among: []kernels.Set{from}}}}, nil)
	}
	if err != nil {
		return "", err
	}
	kept, err := s.Count(rows, nil)
	return fmt.Sprint(reached.Len(), paths, kept), err
}

func smallAnswer(t *testing.T) string {
	want, err := smallQuery(t.Context(), cpuref.New())
	if err != nil {
		t.Fatal(err)
	}
	return want
}

// failEachCall runs each query once for each driver call that it makes, with that call
// failing. arm makes call n fail, and its result says whether there were that many.
func failEachCall(t *testing.T, find func() (Found, error), arm func(n int) (reached func() bool), audit func() error) {
	failEachCallOf(t, smallQuery, find, arm, audit)
	failEachCallOf(t, smallSearch, find, arm, audit)
}

func failEachCallOf(t *testing.T, query func(context.Context, kernels.Backend) (string, error), find func() (Found, error), arm func(n int) func() bool, audit func() error) {
	want, err := query(t.Context(), cpuref.New())
	if err != nil {
		t.Fatal(err)
	}
	for n, failures := 1, 0; ; n++ {
		reached := arm(n)
		got, err := func() (string, error) {
			f, err := find()
			if err != nil {
				return "", err
			}
			b, err := f.open(settings{})
			if err != nil {
				return "", err
			}
			defer b.close()
			// Too little to hold the whole query, so that blocks are evicted and buffers freed.
			b.memory.limit = 4 << 10
			return query(t.Context(), b)
		}()
		if err == nil && got != want {
			t.Fatalf("call %d: got %s, want %s", n, got, want)
		}
		if err != nil {
			if failures++; !errors.Is(err, kernels.ErrDevice) || !reached() {
				t.Fatalf("call %d: %v", n, err)
			}
		}
		if err := audit(); err != nil {
			t.Fatalf("call %d: %v", n, err)
		}
		if !reached() {
			if t.Logf("%d calls, of which %d failed the query", n-1, failures); failures < n/2 {
				t.Error("most faults should fail the query")
			}
			return
		}
	}
}

func TestAFaultAtAnyCUDACallGivesAnErrorOrTheAnswerAndLeaksNothing(t *testing.T) {
	d := UseStandIn(t)
	failEachCall(t, deviceName{"cuda", 0}.find, func(n int) func() bool {
		d.Reset()
		d.Set(standin.BlockLimit, 16)
		d.Set(standin.FailAt, n)
		return func() bool { return d.Get(standin.Calls) >= n }
	}, d.Audit)
}

// faultyOpenCL fails one call, and counts the objects not yet released.
type faultyOpenCL struct{ calls, failAt, objects int }

func (f *faultyOpenCL) call(function string, args []uintptr, next func() uintptr) uintptr {
	outOfHostMemory := int32(-6)
	f.calls++
	fails, creates, releases := f.calls == f.failAt, strings.HasPrefix(function, "clCreate"), strings.HasPrefix(function, "clRelease")
	switch {
	case releases:
		// It is released all the same, so that any leak is the caller's.
		if int32(next()) == 0 {
			f.objects--
		}
		if !fails {
			return 0
		}
	case !fails:
		result := next()
		if makesEvent := slices.Contains([]string{"clEnqueueNDRangeKernel", "clEnqueueWriteBuffer", "clEnqueueReadBuffer"}, function); creates && result != 0 || makesEvent && int32(result) == 0 && args[len(args)-1] != 0 {
			f.objects++
		}
		return result
	case creates || function == "clEnqueueMapBuffer":
		// The last argument is where the status goes.
		*pointerIn[int32](&args[len(args)-1]) = outOfHostMemory
		return 0
	}
	return uintptr(outOfHostMemory)
}

func TestAFaultAtAnyOpenCLCallGivesAnErrorOrTheAnswerAndLeaksNothing(t *testing.T) {
	need.Long(t)
	f, library := intercepted(t, driver.UserCache())
	// PoCL shuts its compiler down with its last context, and is slow to start it again.
	mustOpen(t, Need(t, "opencl"), settings{})
	var faulty faultyOpenCL
	library.Intercept = faulty.call
	failEachCall(t, func() (Found, error) {
		infos, err := f.driver.Devices()
		at := slices.IndexFunc(infos, func(i driver.Info) bool { return i.Handle == f.Handle })
		if at < 0 {
			return f, errors.Join(kernels.ErrDevice, err)
		}
		return Found{f.Name, infos[at], f.driver}, nil
	}, func(n int) func() bool {
		faulty = faultyOpenCL{failAt: n}
		return func() bool { return faulty.calls >= n }
	}, func() error {
		if faulty.objects != 0 {
			return fmt.Errorf("%d objects were not released", faulty.objects)
		}
		return nil
	})
}

func TestANamedDeviceIsOpenedAgainAfterAFault(t *testing.T) {
	d := UseStandIn(t)
	var devices Devices
	defer devices.Close()
	query := func() (string, error) {
		return smallQuery(t.Context(), choose(t, &devices, Options{Device: "cuda"}, kernels.Work{}))
	}
	if _, err := query(); err != nil {
		t.Fatal(err)
	}
	d.Set(standin.FailAt, d.Get(standin.Calls)+20)
	if _, err := query(); !errors.Is(err, kernels.ErrDevice) || !strings.Contains(err.Error(), "on cuda:0") || !strings.Contains(err.Error(), "CUDA_ERROR_UNKNOWN") {
		t.Errorf("got %v", err)
	}
	if got, err := query(); err != nil || got != smallAnswer(t) {
		t.Errorf("afterwards: got %s, %v", got, err)
	}
}
