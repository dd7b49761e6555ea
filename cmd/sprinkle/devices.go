package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/host"
)

type devicesCall struct {
	check, report bool
	universities  int
	budget        time.Duration
}

func (a *app) devicesCommand() *cobra.Command {
	call := devicesCall{universities: 100, budget: 300 * time.Millisecond}
	cmd := &cobra.Command{
		Use:   "devices",
		Short: "List the CPU and the GPUs that queries can run on",
		Example: `  sprinkle devices
  sprinkle devices --check
  sprinkle devices --report > report.txt`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !call.report && (cmd.Flags().Changed("universities") || cmd.Flags().Changed("budget")) {
				return cli.Usagef("--universities and --budget go with --report")
			}
			return a.devices(cmd.Context(), call)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&call.check, "check", false, "test and time each device, and write a report fit for a bug")
	flags.BoolVar(&call.report, "report", false, "check, then time the CPU against each device on the standard workloads")
	flags.VarP(cli.Count(&call.universities, 1, 10_000), "universities", "n", "report on LUBM data of `N` universities")
	flags.Var((*cli.Duration)(&call.budget), "budget", "time each device on each query for about `DURATION`; 0 for one run")
	return cmd
}

func (a *app) devices(ctx context.Context, call devicesCall) error {
	check := call.check || call.report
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
	var passed []host.Device
	var failed []string
	for _, d := range list.Devices {
		switch {
		case !check || d.Unusable != "":
		case a.checkDevice(ctx, d):
			passed = append(passed, d)
		default:
			failed = append(failed, d.Name)
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	if call.report {
		err = a.compareDevices(ctx, call, passed)
	}
	if failed != nil {
		return fmt.Errorf("the check failed on %s; use --device cpu, and send this report with a bug", strings.Join(failed, " and "))
	}
	return err
}

// compareDevices times the CPU, which comes first, against the other devices and against auto.
func (a *app) compareDevices(ctx context.Context, call devicesCall, devices []host.Device) error {
	if len(devices) < 2 || devices[0].Name != "cpu" {
		return errors.New("there is no working device to compare with the CPU")
	}
	var names []string
	for _, d := range devices {
		names = append(names, d.Name)
	}
	if slices.ContainsFunc(devices[1:], func(d host.Device) bool { return !d.CPUBacked }) {
		names = append(names, "auto")
	}
	a.Stdout.Printf("\nLUBM(%d), generated and closed under owl-rl\n", call.universities)
	a.Stdout.Flush()
	a.Stderr.SetStatus("loading")
	s := bench.Settings{Budget: call.budget, Timeout: time.Minute, WarmUp: min(3*time.Second, 10*call.budget), Format: host.FormatJSON}
	s.Progress = func(name string) { a.Stderr.SetStatus("measuring " + name) }
	report, err := bench.Devices(ctx, s, call.universities, names)
	if a.Stderr.SetStatus(""); err != nil {
		return err
	}
	report.Version = cli.Version(version)
	return a.writeReport(report, "", false)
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
	// If the driver crashes, the report still says which it was.
	a.Stdout.Flush()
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
			a.Stdout.Printf("  ok    %-32s%s\n", t.Name, cli.FormatDuration(t.Time))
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
