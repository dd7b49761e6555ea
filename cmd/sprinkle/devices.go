package main

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

func (a *app) devicesCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use:   "devices",
		Short: "List the CPU and the GPUs that queries can run on",
		Example: `  sprinkle devices
  sprinkle devices --check > report.txt`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.devices(cmd.Context(), check) },
	}
	cmd.Flags().BoolVar(&check, "check", false, "test and time each device, and write a report fit for a bug")
	return cmd
}

func (a *app) devices(ctx context.Context, check bool) error {
	if check {
		a.Stdout.Printf("sprinkle %s, %s\n\n", cli.Version(version), runtime.Version())
	}
	list, err := host.Devices(ctx, host.DevicesOptions{})
	if err != nil {
		return err
	}
	for _, d := range list.Devices {
		a.printDevice(d)
	}
	for _, m := range list.Missing {
		a.printDeviceLines(m.Name, "not found: "+m.Reason, m.Advice)
	}
	var failed []string
	for _, d := range list.Devices {
		if check && d.Unusable == "" && !a.checkDevice(ctx, d) {
			failed = append(failed, d.Name)
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	if failed != nil {
		return fmt.Errorf("the check failed on %s; use --device cpu, and send this report with a bug", strings.Join(failed, " and "))
	}
	return nil
}

func (a *app) printDevice(d host.Device) {
	lines := []string{d.Model, d.Driver}
	if d.Memory > 0 {
		lines[0] += ", " + cli.FormatBytes(d.Memory)
	}
	if d.Unusable != "" {
		lines = append(lines, "can't be used: "+d.Unusable)
	} else if d.CPUBacked {
		lines = append(lines, "runs on the CPU, so auto never picks it")
	}
	a.printDeviceLines(d.Name, lines...)
}

func (a *app) printDeviceLines(name string, lines ...string) {
	for line := range strings.Lines(strings.Join(lines, "\n")) {
		if line = strings.TrimSpace(line); line != "" {
			a.Stdout.Printf("%-10s%s\n", name, line)
			name = ""
		}
	}
}

// checkDevice prints a device's report and returns whether it passed.
func (a *app) checkDevice(ctx context.Context, d host.Device) bool {
	a.Stdout.Printf("\nchecking %s\n", d.Name)
	result, err := host.CheckDevice(ctx, d.Name, host.CheckDeviceOptions{})
	if err != nil {
		if ctx.Err() == nil {
			a.Stdout.Printf("  FAIL  %v\n", err)
		}
		return false
	}
	passed := true
	for _, t := range result.Tests {
		if t.Err != nil {
			a.Stdout.Printf("  FAIL  %s: %v\n", t.Name, t.Err)
			passed = false
		} else {
			a.Stdout.Printf("  ok    %-28s%s\n", t.Name, cli.FormatDuration(t.Time))
		}
	}
	if s := result.Speed; s != nil {
		a.Stdout.Printf("  joins     %.0f million edges a second, %.2f times the speed of cpu\n", s.EdgesPerSecond/1e6, s.EdgesPerSecond/s.CPUEdgesPerSecond)
		a.Stdout.Printf("  upload    %s a second\n", cli.FormatBytes(int64(s.UploadBytesPerSecond)))
		a.Stdout.Printf("  download  %s a second\n", cli.FormatBytes(int64(s.DownloadBytesPerSecond)))
		a.Stdout.Printf("  latency   %s\n", s.Latency.Round(time.Microsecond))
		if d.CPUBacked {
			a.Stdout.Printf("  these are timings of the CPU, not of a GPU\n")
		}
	}
	return passed
}
