package gpu

import (
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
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

var (
	fastCard = Rates{Edges: 1e10, BytesUp: 1e9, BytesDown: 1e9, Latency: 50 * time.Microsecond}
	plainCPU = Rates{Edges: 1e8}
)

func TestAutoLoadsADriverOnlyOnceLargeQueriesWouldPayForIt(t *testing.T) {
	d := UseStandIn(t)
	PretendRates(t, 0, fastCard, plainCPU)
	d.Reset()
	var devices Devices
	defer devices.Close()
	for range 1000 {
		choose(t, &devices, Options{}, kernels.Work{Edges: 10})
		choose(t, &devices, Options{}, kernels.Work{Edges: 1e6})
	}
	for range 2 {
		choose(t, &devices, Options{}, kernels.Work{Edges: 4e7})
	}
	if calls := d.Get(standin.Calls); calls != 0 {
		t.Errorf("the driver was called %d times", calls)
	}
	if b := choose(t, &devices, Options{}, kernels.Work{Edges: 4e7}); b.Name() != "cuda:0" || d.Get(standin.Launches) != 0 {
		t.Errorf("chose %s, after %d launches though its rates were known", b.Name(), d.Get(standin.Launches))
	}
}

func TestAutoWeighsWorkRowsAndWhatIsResident(t *testing.T) {
	UseStandIn(t)
	slowLink := fastCard
	slowLink.BytesUp = 1e6
	const memory = 1 << 20
	PretendRates(t, memory, slowLink, plainCPU)
	var devices Devices
	defer devices.Close()
	expect := func(want, when string, w kernels.Work) kernels.Backend {
		t.Helper()
		b := choose(t, &devices, Options{Memory: memory}, w)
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
	touch(t, card, repeated.Adjacencies[0])
	expect("cuda:0", "resident", repeated)
}

func TestAutoNeverPicksADeviceThatRunsOnTheCPU(t *testing.T) {
	if !Need(t, "opencl").CPUBacked {
		t.Skip("this machine has a card")
	}
	t.Setenv("SPRINKLE_CUDA_LIBRARY", "absent")
	var devices Devices
	defer devices.Close()
	if b := choose(t, &devices, Options{}, kernels.Work{Edges: 1e15}); b.Name() != "cpu" || len(devices.backends) != 0 {
		t.Errorf("chose %s, with %d devices opened", b.Name(), len(devices.backends))
	}
}

func TestAutoWarnsOfACardThatFailsItsChecks(t *testing.T) {
	d := UseStandIn(t)
	d.Set(standin.FailAt, 300)
	var devices Devices
	defer devices.Close()
	var warnings []string
	o := Options{Warn: func(message string) { warnings = append(warnings, message) }}
	for range 2 {
		if b := choose(t, &devices, o, kernels.Work{Edges: 1e15}); b.Name() != "cpu" {
			t.Errorf("chose %s", b.Name())
		}
	}
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "not using cuda:0: it fails the check of") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestAutoMeasuresACardOnce(t *testing.T) {
	need.Long(t)
	d := UseStandIn(t)
	for _, measures := range []bool{true, false} {
		var devices Devices
		// The stand-in is slow at one element for each work-item.
		devices.backends = map[backendKey]*backend{{name: "cuda:0"}: mustOpen(t, Need(t, "cuda"), settings{groupSize: 2, grain: 1000})}
		d.Set(standin.Launches, 0)
		choose(t, &devices, Options{Warn: func(message string) { t.Error(message) }}, kernels.Work{Edges: 1e15})
		a := devices.autos[0]
		if launches := d.Get(standin.Launches); (launches > 0) != measures || a.rates.BytesUp <= 0 || a.cpu != knownCPURates(driver.UserCache()) {
			t.Errorf("%d launches, and rates %+v and %+v", launches, a.rates, a.cpu)
		}
		devices.Close()
	}
}

func TestADeviceThatWasNamedAndCantBeUsedIsAnError(t *testing.T) {
	UseStandIn(t)
	var devices Devices
	defer devices.Close()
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
		if _, err := devices.Chooser(c.Options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.Device, err, c.want)
		}
	}
	if choose(t, &devices, Options{Device: "cuda"}, kernels.Work{}) != choose(t, &devices, Options{Device: "cuda:0"}, kernels.Work{}) {
		t.Error("two names for one device opened it twice")
	}
}
