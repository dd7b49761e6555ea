package gpu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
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

const (
	// checkMemory holds any of the check's arrays whole.
	checkMemory = 256 << 20
	// slicedMemory is little enough that the suite's hubs and results need several slices.
	slicedMemory = 256 << 10
)

// Check runs the conformance suite on a named device, whole and then in slices,
// and passes each outcome to report. If all pass, it measures the device and the
// CPU. What it finds replaces what was known of the device. The error is for a
// device that can't be opened, or a context that is done.
func Check(ctx context.Context, name string, cpu kernels.Backend, report func(Outcome)) (device, host Rates, err error) {
	n, err := parseName(name)
	if err != nil {
		return device, host, err
	}
	if n.api == "cpu" || n.api == "auto" {
		for _, s := range suite(cpu, conformance.Full, "") {
			if o := s.outcome(ctx); ctx.Err() == nil {
				report(o)
			}
		}
		return device, host, context.Cause(ctx)
	}
	f, err := n.find()
	if err != nil {
		return device, host, err
	}
	v, err := f.check(ctx, cpu, report)
	if err != nil || !v.trusted() {
		return device, host, err
	}
	return v.Rates, knownCPURates(), nil
}

// admit returns the rates of a device that has passed the check, and first runs what is left of that.
func (f Found) admit(ctx context.Context, cpu kernels.Backend) (_ Rates, err error) {
	v := f.verdict()
	if !v.settled() {
		v, err = f.check(ctx, cpu, nil)
	}
	return v.Rates, cmp.Or(err, f.refusal(v))
}

// check takes a device through the steps. With a report it runs them all.
// Without, it goes on from the last that was passed, and stops at a failure.
func (f Found) check(ctx context.Context, cpu kernels.Backend, report func(Outcome)) (verdict, error) {
	unlock, err := driver.UserCache().Lock(ctx, "check", f.verdictKey())
	if err != nil {
		return verdict{}, err
	}
	defer unlock()
	c := &checkup{Found: f, verdict: f.verdict()}
	if report != nil {
		// An earlier failure stands until every step has passed.
		c.verdict = verdict{Failure: c.Failure}
	} else if c.settled() {
		return c.verdict, nil
	}
	whole, err := f.open(settings{memory: checkMemory})
	if err != nil {
		return verdict{}, err
	}
	defer whole.close()
	sliced, err := f.open(settings{memory: slicedMemory})
	if err != nil {
		return verdict{}, err
	}
	defer sliced.close()

	steps, failed := c.steps(whole, sliced, cpu), false
	for i := c.Passed; i < len(steps); i++ {
		o := c.run(ctx, steps[i])
		if report != nil && ctx.Err() == nil {
			report(o)
		}
		switch {
		case ctx.Err() != nil:
			return verdict{}, context.Cause(ctx)
		case errors.Is(o.Err, driver.ErrOutOfMemory):
			// That is the fault of whatever else is using the device.
			return verdict{}, o.Err
		case failed:
		case o.Err != nil:
			failed, c.Failure = true, fmt.Sprintf("%s: %v", o.Name, o.Err)
		default:
			if c.Passed++; c.Passed == len(steps) {
				c.Failure, c.Rates = "", c.measured
			}
		}
		f.record(c.verdict)
		// A report shows every wrong answer, but after a driver's error nothing more can run.
		if failed && (report == nil || errors.Is(o.Err, kernels.ErrDevice) || i == len(steps)-2) {
			break
		}
	}
	return c.verdict, nil
}

type checkup struct {
	Found
	verdict
	measured Rates
}

type step struct {
	name string
	run  func(context.Context) error
}

// steps end with the benchmark, whose answer must be the CPU's.
func (c *checkup) steps(whole, sliced *backend, cpu kernels.Backend) []step {
	size, vertices := conformance.Full, trialVertices
	if c.Simulated {
		size, vertices = conformance.Small, 1<<7
	}
	return append(append(suite(whole, size, ""), suite(sliced, size, " in slices")...), step{"benchmark", func(ctx context.Context) (err error) {
		c.measured, err = newTrialGraph(vertices).measure(ctx, whole, cpu)
		return err
	}})
}

func suite(b kernels.Backend, size conformance.Size, suffix string) (steps []step) {
	for _, c := range conformance.Cases() {
		steps = append(steps, step{c.Name + suffix, func(ctx context.Context) error { return c.Run(ctx, b, size) }})
	}
	return steps
}

// run notes that a step is under way for as long as it is, so that a crash leaves a trace.
func (c *checkup) run(ctx context.Context, s step) Outcome {
	if c.Unfinished >= mostUnfinished {
		return Outcome{Name: s.name, Err: errors.New("the program died each time that it ran")}
	}
	before, during := c.verdict, c.verdict
	during.Unfinished++
	c.record(during)
	// A program that is ending does not wait for a kernel.
	ended := sync.OnceFunc(func() { c.record(before) })
	defer ended()
	defer context.AfterFunc(ctx, ended)()
	o := s.outcome(ctx)
	c.Unfinished = 0
	return o
}

func (s step) outcome(ctx context.Context) (o Outcome) {
	start := time.Now()
	defer func() {
		// A device that gives wrong sizes can lead the host out of bounds.
		if p := recover(); p != nil {
			o.Err = fmt.Errorf("its results make no sense: %v", p)
		}
		o.Name, o.Time = s.name, time.Since(start)
	}()
	return Outcome{Err: s.run(ctx)}
}
