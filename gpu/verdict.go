package gpu

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/sprinkledb/sprinkle/gpu/driver"
	"github.com/sprinkledb/sprinkle/kernels"
	"github.com/sprinkledb/sprinkle/kernels/conformance"
	"github.com/sprinkledb/sprinkle/kernels/source"
)

// A verdict is how far a device has come through the check. It is kept in the user's cache
// after every step, so that short-lived programs finish the check between them.
type verdict struct {
	// Passed counts the steps passed, of which the last sets Rates.
	Passed int
	Rates  Rates
	// Unfinished counts the runs of the next step that have begun and not ended, as when a driver crashes.
	Unfinished int
	Failure    string
	// Program is the one that ran the check. Another, such as a new release, gives a failed device a new try.
	Program string
}

// mostUnfinished allows for one run that was killed through no fault of the device's.
const mostUnfinished = 2

// verdictKey changes with anything that calls for checking a device again.
func (f Found) verdictKey() string {
	key := fmt.Sprintln(f.Vendor, f.Model, f.Version, f.Memory, cardShape(), source.Kernels())
	for _, c := range conformance.Cases() {
		key += c.Name + "\n"
	}
	return key
}

func (f Found) verdict() (v verdict) {
	if json.Unmarshal(driver.UserCache().Get("check", f.verdictKey()), &v) != nil || v.Failure != "" && v.Program != thisProgram() {
		return verdict{}
	}
	return v
}

func (f Found) record(v verdict) {
	v.Program = thisProgram()
	if data, err := json.Marshal(v); err == nil {
		driver.UserCache().Put("check", f.verdictKey(), data)
	}
}

func (v verdict) trusted() bool { return v.Failure == "" && v.Rates.Edges > 0 }

func (v verdict) settled() bool { return v.Failure != "" || v.trusted() }

// refusal returns the error for a device that has failed, and otherwise nil.
func (f Found) refusal(v verdict) error {
	if v.Failure == "" {
		return nil
	}
	return fmt.Errorf("%w: %s (%s) failed the check of %s\nrun sprinkle devices --check to try it again", kernels.ErrDevice, f.Name, f.Model, v.Failure)
}

func thisProgram() string {
	if path, err := os.Executable(); err == nil {
		if info, err := os.Stat(path); err == nil {
			return fmt.Sprint(info.Size(), info.ModTime().UnixNano())
		}
	}
	return ""
}
