package gpu

import (
	"context"
	"time"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
)

// Outcome is how one step of a check went.
type Outcome struct {
	Name string
	Err  error
	Time time.Duration
}

// slicedMemory is little enough that the suite's hubs and results need several slices.
const slicedMemory = 256 << 10

// Check runs the conformance suite on a named device, whole and then in slices,
// and passes each outcome to report. If all pass, it measures the device and the
// CPU. What it finds replaces what auto knew of the device. The error is for a
// device that can't be opened, or a context that is done.
func Check(ctx context.Context, name string, cpu kernels.Backend, report func(Outcome)) (device, host Rates, err error) {
	c := checkup{ctx: ctx, report: report, passed: true}
	n, err := parseName(name)
	if err != nil {
		return device, host, err
	}
	if n.api == "cpu" || n.api == "auto" {
		c.suite(cpu, "")
		return device, host, context.Cause(ctx)
	}
	f, err := n.find()
	if err != nil {
		return device, host, err
	}
	whole, err := f.open(settings{})
	if err != nil {
		return device, host, err
	}
	defer whole.close()
	sliced, err := f.open(settings{memory: slicedMemory})
	if err != nil {
		return device, host, err
	}
	defer sliced.close()
	c.suite(whole, "")
	c.suite(sliced, " in slices")
	if c.passed {
		c.step("benchmark", func() (err error) {
			device, host, err = measure(ctx, whole, cpu)
			return err
		})
	}
	if ctx.Err() != nil {
		return Rates{}, Rates{}, context.Cause(ctx)
	}
	cache := driver.UserCache()
	if !c.passed {
		saveRates(cache, ratesKey(f, whole), Rates{})
		return Rates{}, Rates{}, nil
	}
	saveRates(cache, ratesKey(f, whole), device)
	saveRates(cache, cpuRatesKey(), host)
	return device, host, nil
}

type checkup struct {
	ctx    context.Context
	report func(Outcome)
	passed bool
}

func (c *checkup) suite(b kernels.Backend, suffix string) {
	for _, each := range conformance.Cases() {
		c.step(each.Name+suffix, func() error { return each.Run(c.ctx, b, conformance.Full) })
	}
}

func (c *checkup) step(name string, run func() error) {
	if c.ctx.Err() != nil {
		return
	}
	start := time.Now()
	if err := run(); c.ctx.Err() == nil {
		c.passed = c.passed && err == nil
		c.report(Outcome{name, err, time.Since(start)})
	}
}
