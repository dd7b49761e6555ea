package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

func resultFormats() []string {
	return []string{"table", "tsv", "csv", "json", "xml", "spreadsheet", "parquet", "nt", "ttl", "rdfxml", "jsonld"}
}

// resultFlags say where a result goes, and in what form.
type resultFlags struct {
	path    string
	format  host.Format
	maxRows int
	// timed adds the count and time of a result that doesn't show them, on stderr.
	timed bool
}

func (f *resultFlags) register(cmd *cobra.Command, query *queryFlags) {
	f.maxRows = 40
	cli.ChoiceFlag(cmd, &f.format, "format", "write the result as `FORMAT`", resultFormats()...)
	cmd.Flags().Var(cli.Count(&f.maxRows, 0, math.MaxInt32), "max-rows", "show `N` rows of a table on a terminal, or with 0 all of it, uncut")
	cmd.Flags().BoolVar(&query.options.Explain, "explain", false, "show each step's rows, time and device on stderr")
}

// checkOutput finds a wrong call before a load or a query is spent on it.
func (a *app) checkOutput(f resultFlags, sources *sourceFlags) error {
	switch {
	case f.format == host.FormatParquet && isStdout(f.path) && a.Stdout.Terminal:
		return cli.Usagef("Parquet is not text, so send it to a file or a pipe")
	case f.format == "" && strings.EqualFold(filepath.Ext(f.path), ".spk"):
		return cli.Usagef("a result is not a store; write it as .nt, and load that")
	case f.format == "" && strings.HasPrefix(strings.ToLower(filepath.Ext(f.path)), ".xls"):
		return cli.Usagef("workbooks are not written; for a spreadsheet, write a .csv file in the format spreadsheet")
	}
	return sources.keepFrom(f.path)
}

// formatFor returns the format that was named, or else the one that the file's name asks for, or "".
func (f resultFlags) formatFor(form host.Form) host.Format {
	plain, _ := outfile.SplitCompression(f.path)
	ext := strings.ToLower(strings.TrimPrefix(filepath.Ext(plain), "."))
	if form == host.FormConstruct || form == host.FormDescribe {
		ext = cmp.Or(map[string]string{"json": "jsonld", "xml": "rdfxml", "trig": "ttl"}[ext], ext)
	}
	named, _ := cli.Choose(ext, resultFormats()) // any other name gets the default
	return cmp.Or(f.format, host.Format(named))
}

// answer runs a query and writes its result, with progress meanwhile, and then its plan if it has one.
func (a *app) answer(ctx context.Context, store *host.Store, text string, options host.QueryOptions, f resultFlags) error {
	start := time.Now()
	result, err := store.Query(ctx, text, options)
	if err != nil {
		return err
	}
	format, toTerminal := f.formatFor(result.Form()), isStdout(f.path) && a.Stdout.Terminal
	if toTerminal {
		format = cmp.Or(format, host.FormatTable)
	}
	if toTerminal && format == host.FormatTable && f.maxRows > 0 {
		err = a.preview(result, f.maxRows, start)
	} else {
		err = a.export(result, format, f, start)
	}
	// The plan of a query that was stopped shows where its time went.
	if plan := result.Plan(); plan != nil {
		a.Stderr.Printf("%s\n", strings.TrimRight(plan.String(), "\n"))
	}
	return err
}

func (a *app) preview(result *host.Result, most int, start time.Time) error {
	var rows atomic.Int64
	var table strings.Builder
	width, _ := a.Stdout.Size()
	stop := a.showProgress(start, func() string { return cli.Plural(rows.Load(), "row") })
	report, err := result.Preview(&table, host.PreviewOptions{Width: width, Rows: most, Progress: rows.Store})
	if stop(); err != nil {
		return err
	}
	var counts []string
	if result.Form() != host.FormAsk {
		counts = append(counts, cli.Plural(report.Rows, "row"))
	}
	if report.ShownRows < report.Rows {
		counts = append(counts, cli.FormatCount(report.ShownRows)+" shown")
	}
	if report.ShownColumns < report.Columns {
		counts = append(counts, cli.FormatCount(int64(report.ShownColumns))+" of "+cli.Plural(int64(report.Columns), "column"))
	}
	a.Stdout.Printf("%s(%s)\n", table.String(), strings.Join(append(counts, since(start)), ", "))
	return nil
}

func (a *app) export(result *host.Result, format host.Format, f resultFlags, start time.Time) error {
	var rows int64
	err := a.writeTo(f.path, func(w io.Writer) (err error) {
		counted := &countingWriter{Writer: w, first: func() {}}
		// A pipe's reader may be drawing on the same terminal, so it is left alone.
		if !isStdout(f.path) || a.Stdout.File || a.Stdout.Terminal {
			stop := a.showProgress(start, func() string { return cli.FormatBytes(counted.bytes.Load()) + " written" })
			defer stop()
			if isStdout(f.path) && a.Stdout.Terminal {
				counted.first = stop
			}
		}
		rows, err = result.Write(counted, format)
		return err
	})
	switch {
	case err != nil:
	case !isStdout(f.path) && (f.timed || a.Stderr.Terminal):
		a.Stderr.Printf("wrote %s: %s, %s\n", f.path, cli.Plural(rows, "row"), since(start))
	case f.timed:
		a.Stderr.Printf("(%s, %s)\n", cli.Plural(rows, "row"), since(start))
	}
	return err
}

// since keeps a digit more than a load's times have, since many queries take less than a millisecond.
func since(start time.Time) string {
	if d := time.Since(start); d < 10*time.Millisecond {
		return fmt.Sprintf("%.1fms", d.Seconds()*1000)
	}
	return cli.FormatDuration(time.Since(start))
}

type countingWriter struct {
	io.Writer
	bytes atomic.Int64
	// first is called before the first write.
	first func()
}

func (w *countingWriter) Write(p []byte) (int, error) {
	if w.bytes.Add(int64(len(p))) == int64(len(p)) {
		w.first()
	}
	return w.Writer.Write(p)
}
