package gpu

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
)

// newCard is the stand-in, as a card that has never been checked, with small groups so that its check is quick.
func newCard(t *testing.T) (*standin.Driver, Found) {
	d := UseStandIn(t)
	f := Need(t, "cuda")
	f.record(verdict{})
	saveCPURates(plainCPU)
	d.Set(standin.BlockLimit, 8)
	return d, f
}

func openNamed(ctx context.Context, t *testing.T) error {
	_, err := newDevices(t).Chooser(Options{Device: "cuda", CPU: cpuref.New(), Context: ctx})
	return err
}

var heavy = kernels.Work{Edges: 1e15}

func TestAFailedCheckIsRememberedUntilOneIsPassed(t *testing.T) {
	need.Long(t)
	driver, _ := newCard(t)
	check := func() (failures int) {
		_, _, err := Check(t.Context(), "cuda", cpuref.New(), func(o Outcome) {
			if o.Err != nil {
				failures++
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		return failures
	}
	if check() != 0 || openNamed(t.Context(), t) != nil {
		t.Fatal("a healthy card is refused")
	}
	// This time it fails only late, in slices.
	driver.Set(standin.FailAt, driver.Get(standin.Calls)*9/10)
	if driver.Set(standin.Calls, 0); check() == 0 {
		t.Fatal("the check missed a fault")
	}

	driver.Set(standin.Launches, 0)
	if err := openNamed(t.Context(), t); !errors.Is(err, kernels.ErrDevice) || !strings.Contains(err.Error(), "in slices") {
		t.Errorf("naming the card gave %v", err)
	}
	var warnings []string
	d, o := newDevices(t), Options{Warn: func(message string) { warnings = append(warnings, message) }}
	meetCard(t, d, o)
	for range 2 {
		if b := choose(t, d, o, heavy); b.Name() != "cpu" || driver.Get(standin.Launches) != 0 {
			t.Errorf("chose %s, after %d launches", b.Name(), driver.Get(standin.Launches))
		}
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "not using cuda:0") || !strings.Contains(warnings[0], "failed the check of") {
		t.Errorf("warnings: %q", warnings)
	}
	if check() != 0 || openNamed(t.Context(), t) != nil {
		t.Error("the card is still refused after it has passed")
	}
}

func TestANamedDeviceThatGivesWrongResultsAnswersNothing(t *testing.T) {
	driver, _ := newCard(t)
	driver.Set(standin.Idle, 1)
	for _, launches := range []bool{true, false} {
		driver.Set(standin.Launches, 0)
		err := openNamed(t.Context(), t)
		if !errors.Is(err, kernels.ErrDevice) || !strings.Contains(err.Error(), "failed the check of") || (driver.Get(standin.Launches) > 0) != launches {
			t.Errorf("got %v, after %d launches", err, driver.Get(standin.Launches))
		}
	}
}

func TestTheCPUAnswersWhileANewCardIsChecked(t *testing.T) {
	standIn, f := newCard(t)
	// The check can't go on while this is held, and only its last step is left.
	unlock, err := driver.UserCache().Lock(t.Context(), "check", f.verdictKey())
	if err != nil {
		t.Fatal(err)
	}
	f.record(verdict{Passed: 2 * len(conformance.Cases())})
	d := newDevices(t)
	for range 3 {
		if b := choose(t, d, Options{}, heavy); b.Name() != "cpu" {
			t.Errorf("chose %s before its check", b.Name())
		}
	}
	late := errors.New("timed out")
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(late)
	if _, err := d.Chooser(Options{Device: "cuda", CPU: cpuref.New(), Context: ctx}); !errors.Is(err, late) {
		t.Errorf("a query that names the card and runs out of time gave %v", err)
	}

	unlock()
	d.background.Wait()
	if v := f.verdict(); !v.trusted() || standIn.Get(standin.Launches) == 0 || d.autos[0].card.rates != v.Rates {
		t.Errorf("after %d launches the verdict is %+v", standIn.Get(standin.Launches), v)
	}
}

func TestACheckThatKeepsKillingTheProgramIsAFailure(t *testing.T) {
	_, f := newCard(t)
	var left verdict
	for range mostUnfinished {
		f.record(left)
		c := checkup{Found: f, verdict: left}
		c.run(t.Context(), step{run: func(context.Context) error { left = f.verdict(); return nil }})
		if v := f.verdict(); v.Unfinished != left.Unfinished-1 {
			t.Errorf("a step that ended leaves %+v, and during it there was %+v", v, left)
		}
	}
	f.record(left)
	if err := openNamed(t.Context(), t); err == nil || !strings.Contains(err.Error(), "the program died") {
		t.Errorf("got %v", err)
	}
}
