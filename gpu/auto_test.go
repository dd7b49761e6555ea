package gpu

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

func choose(t *testing.T, d *Devices, o Options, w kernels.Work) kernels.Backend {
	t.Helper()
	o.CPU = cpuref.New()
	c, err := d.Chooser(o)
	if err != nil {
		t.Fatal(err)
	}
	b, spare, err := c.Choose(w)
	if wantSpare := o.Device == "" && b != o.CPU; err != nil || (spare == o.CPU) != wantSpare {
		t.Fatalf("%s has the spare %v: %v", b.Name(), spare, err)
	}
	return b
}

// newDevices returns devices that have all been freed by the end of the test.
func newDevices(t *testing.T) *Devices {
	d := &Devices{}
	t.Cleanup(func() {
		d.Close()
		d.background.Wait()
	})
	return d
}

// meetCard has auto search for a card, and waits until it has.
func meetCard(t *testing.T, d *Devices, o Options) {
	choose(t, d, o, kernels.Work{Edges: 1e15})
	d.background.Wait()
}

// These are estimates. The fast card has 1 TB/s of memory and 25 GB/s on the bus, and the laptop's an eighth
// and a quarter of that. The CPU is eight cores.
var (
	FastCard   = Rates{Edges: 2e10, BytesUp: 1e10, BytesDown: 2.5e10, Latency: 30 * time.Microsecond}
	LaptopCard = Rates{Edges: 2.5e9, BytesUp: 4e9, BytesDown: 6e9, Latency: 60 * time.Microsecond}
	EightCores = Rates{Edges: 2.4e9}
	plainCPU   = Rates{Edges: 1e8}
)

func TestAutoDecides(t *testing.T) {
	UseStandIn(t)
	// Each of these is 1 MB to upload.
	var large []*index.Adjacency
	for range 4 {
		large = append(large, testGraph(1<<10, 1<<8))
	}
	const never = 0
	for _, c := range []struct {
		name string
		work kernels.Work
		// fast and laptop are the run from which the card gets the work.
		fast, laptop int
	}{
		{"a look-up", kernels.Work{Edges: 40, Rows: 10, Adjacencies: large[:2]}, never, never},
		{"a star around a class", kernels.Work{Edges: 2e5, Rows: 1e3, Adjacencies: large}, never, never},
		{"a count of triangles", kernels.Work{Edges: 3e8, Adjacencies: large[:1]}, 1, 1},
		{"a join that pays for its upload if repeated", kernels.Work{Edges: 8e5, Adjacencies: large}, 3, never},
		{"a heavy join, counted", kernels.Work{Edges: 2e7, Adjacencies: large}, 1, 12},
		{"a join whose rows all come down", kernels.Work{Edges: 2e7, Rows: 2e7, Adjacencies: large[:2]}, never, never},
		{"the same rows, grouped and summed", kernels.Work{Edges: 6e7, Rows: 100, Operations: 4, Adjacencies: large[:2]}, 1, 1},
		{"grouping rows that the host has", kernels.Work{Edges: 2e7, RowsUp: 1e7, Rows: 100, Operations: 2}, never, never},
		{"a wide path", kernels.Work{Edges: 5e7, Rows: 2e6, Depth: 12, Adjacencies: large[:1]}, 1, never},
		{"as many edges in a long chain", kernels.Work{Edges: 5e7, Rows: 2e6, Depth: 1e5, Adjacencies: large[:1]}, never, never},
	} {
		for rates, want := range map[Rates]int{FastCard: c.fast, LaptopCard: c.laptop} {
			PretendRates(t, rates, EightCores)
			d, got := newDevices(t), never
			meetCard(t, d, Options{})
			for run := 1; run <= 1000 && got == never; run++ {
				if choose(t, d, Options{}, c.work).Name() != "cpu" {
					got = run
				}
			}
			if got != want {
				t.Errorf("%s goes to a card of %g edges a second from run %d, want %d", c.name, rates.Edges, got, want)
			}
		}
	}
}

func TestAutoLoadsADriverOnlyOnceWorkWouldHavePaidForIt(t *testing.T) {
	driver := UseStandIn(t)
	PretendRates(t, FastCard, plainCPU)
	driver.Reset()
	d := newDevices(t)
	for range 100_000 {
		choose(t, d, Options{}, kernels.Work{Edges: 1e5})
	}
	choose(t, newDevices(t), Options{HostMemory: driverMemory - 1}, kernels.Work{Edges: 1e12})
	// Each of these takes the CPU 3 ms.
	medium := kernels.Work{Edges: 3e5}
	for range 333 {
		choose(t, d, Options{}, medium)
	}
	if d.background.Wait(); driver.Get(standin.Calls) != 0 {
		t.Errorf("the driver was called %d times", driver.Get(standin.Calls))
	}
	choose(t, d, Options{}, medium)
	d.background.Wait()
	if b := choose(t, d, Options{}, medium); b.Name() != "cuda:0" || driver.Get(standin.Launches) != 0 {
		t.Errorf("chose %s, after %d launches though its rates were known", b.Name(), driver.Get(standin.Launches))
	}
}

func TestAutoWeighsWorkRowsAndWhatIsResident(t *testing.T) {
	UseStandIn(t)
	PretendRates(t, Rates{Edges: 1e10, BytesUp: 1e6, BytesDown: 1e9, Latency: time.Microsecond}, plainCPU)
	d, o := newDevices(t), Options{Memory: 1 << 20}
	meetCard(t, d, o)
	expect := func(want, when string, w kernels.Work) kernels.Backend {
		t.Helper()
		b := choose(t, d, o, w)
		if b.Name() != want {
			t.Errorf("%s: chose %s", when, b.Name())
		}
		return b
	}
	card := expect("cuda:0", "much work", kernels.Work{Edges: 1e9})
	expect("cpu", "little work", kernels.Work{Edges: 1000})
	expect("cpu", "mostly rows to read back", kernels.Work{Edges: 1e7, Rows: 1e7})
	expect("cpu", "an index that doesn't fit", kernels.Work{Edges: 1e9, Adjacencies: []*index.Adjacency{testGraph(1000, 250)}})

	// Each of these saves 0.04 s, and the upload takes 0.1 s.
	repeated := kernels.Work{Edges: 4e6, Adjacencies: []*index.Adjacency{testGraph(256, 96)}}
	expect("cpu", "not resident", repeated)
	expect("cpu", "not resident, again", repeated)
	expect("cuda:0", "asked often enough to upload", repeated)
	expect("cuda:0", "paid for, though it was not needed", repeated)
	touch(t, card, repeated.Adjacencies[0])
	expect("cuda:0", "resident", repeated)
	others := make([]*index.Adjacency, 12)
	for i := range others {
		others[i] = testGraph(256, 96)
		touch(t, card, others[i])
	}
	expect("cpu", "evicted", repeated)
	runtime.KeepAlive(others)
}

func TestAutoNeverPicksADeviceThatRunsOnTheCPU(t *testing.T) {
	if !Need(t, "opencl").CPUBacked {
		t.Skip("this machine has a card")
	}
	t.Setenv("SPRINKLE_CUDA_LIBRARY", "absent")
	d := newDevices(t)
	meetCard(t, d, Options{})
	if b := choose(t, d, Options{}, kernels.Work{Edges: 1e15}); b.Name() != "cpu" || len(d.openings) != 0 {
		t.Errorf("chose %s, with %d devices opened", b.Name(), len(d.openings))
	}
}

func TestADeviceThatWasNamedAndCantBeUsedIsAnError(t *testing.T) {
	UseStandIn(t)
	d := newDevices(t)
	for _, c := range []struct {
		Options
		want string
	}{
		{Options{Device: "gpu"}, "use auto, cpu, opencl[:N] or cuda[:N]"},
		{Options{Device: "cuda:-1"}, "unknown device"},
		{Options{Device: "cuda:1"}, "there is no cuda:1; the last is cuda:0"},
		{Options{Device: "opencl"}, "install the OpenCL loader"},
		{Options{Device: "cuda", Memory: 1000}, "give at least 64 KiB"},
	} {
		if _, err := d.Chooser(c.Options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.Device, err, c.want)
		}
	}
	if choose(t, d, Options{Device: "cuda"}, kernels.Work{}) != choose(t, d, Options{Device: "cuda:0"}, kernels.Work{}) {
		t.Error("two names for one device opened it twice")
	}
}
