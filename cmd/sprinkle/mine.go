package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// tableRows is the default of --top for a table, which should fit a screen.
const tableRows = 20

type mineCall struct {
	sources                 sourceFlags
	class, targets, against string
	options                 host.MineOptions
	format                  host.Format
	all                     bool
	folds                   int
	seed                    uint64
}

func (a *app) mineCommand() *cobra.Command {
	call := mineCall{format: host.FormatTable, options: host.MineOptions{Depth: 2, Conditions: 3}}
	cmd := &cobra.Command{
		Use:   "mine -d SOURCE... (--class IRI | --targets FILE) [--against FILE]",
		Short: "Find the tree patterns that many entities share",
		Long: `Find the tree patterns that many members of a class, or of a list, share. With
--against, rank them by how well they tell the targets from a second list.
--cover then picks a few whose union does so, and --folds tests that on
entities that the search has not seen.

A list has one IRI on each line. At Ctrl-C or a limit the best patterns so
far are written, marked as partial, and the exit code is 1.`,
		Example: `  sprinkle mine -d data.spk --class http://schema.org/Person --min-support 0.1
  sprinkle mine -d data.owl --targets pos.txt --against neg.txt --top 10
  sprinkle mine -d data.owl --targets pos.txt --against neg.txt --cover --folds 10
  sprinkle mine -d data.ttl --reason rdfs --class :Moon --min-support 1 --format shacl`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("against") && call.against == "" {
				return cli.Usagef("the file name after --against is empty")
			}
			if cmd.Flags().Changed("seed") && call.folds == 0 {
				return cli.Usagef("--seed is for --folds")
			}
			return a.mine(cmd.Context(), &call)
		},
	}
	flags, o := cmd.Flags(), &call.options
	flags.StringVar(&call.class, "class", "", "describe the members of the class `IRI`, which may use the data's prefixes")
	flags.StringVar(&call.targets, "targets", "", "describe the entities listed in `FILE`, or - for stdin")
	flags.StringVar(&call.against, "against", "", "tell the targets from the entities listed in `FILE`")
	flags.Var((*share)(&o.MinSupport), "min-support", "keep patterns that this `SHARE` of the targets match (default 0.5, or 0.02 with --cover)")
	flags.Var(cli.Count(&o.Depth, 1, 8), "depth", "follow at most `N` edges from an entity")
	flags.Var(cli.Count(&o.Conditions, 1, 8), "conditions", "put at most `N` conditions in a pattern")
	flags.Var(cli.Count(&o.Top, 1, 100_000), "top", "write the best `N` patterns (default 20 in a table, otherwise 1000)")
	flags.BoolVar(&o.Cover, "cover", false, "find a few patterns whose union tells the targets from the others")
	flags.Var(cli.Count(&call.folds, 2, 1000), "folds", "cross-validate the cover, or the best pattern, in `N` folds")
	flags.Uint64Var(&call.seed, "seed", 1, "deal the folds in the order that `N` fixes")
	flags.BoolVar(&o.Thin, "thin", false, "leave out RDF and OWL bookkeeping, and near copies, as the table does")
	flags.BoolVar(&call.all, "all", false, "keep RDF and OWL bookkeeping, and near copies, in a table or a cover too")
	cli.ChoiceFlag(cmd, &call.format, "format", "write the patterns as `FORMAT`", "table", "json", "sparql", "shacl", "csv")
	flags.Var((*cli.Duration)(&o.Timeout), "timeout", "stop the search after `DURATION`, such as 30s")
	flags.Var((*cli.Size)(&o.Memory), "memory", "stop the search when it holds `SIZE`, such as 4GiB (default half of memory)")
	deviceFlags(cmd, &o.Device, &o.DeviceMemory, &o.DefaultGraph)
	call.sources.register(cmd)
	return cmd
}

// A share is a flag that takes a part of a whole, as 0.25 or 25%.
type share float64

func (s *share) Type() string   { return "SHARE" }
func (s *share) String() string { return fmt.Sprint(float64(*s)) }

func (s *share) Set(text string) error {
	number, percent := strings.CutSuffix(text, "%")
	value, err := strconv.ParseFloat(number, 64)
	if percent {
		value /= 100
	}
	if inRange := value > 0 && value <= 1; err != nil || !inRange {
		return errors.New("give a share above 0 and at most 1, such as 0.25 or 25%")
	}
	*s = share(value)
	return nil
}

func (a *app) mineOptions(ctx context.Context, call *mineCall) (o host.MineOptions, err error) {
	o = call.options
	o.Threads, o.Warn = a.Threads, a.Warn
	if call.format == host.FormatTable {
		o.Top = cmp.Or(o.Top, tableRows)
	}
	o.Thin = o.Thin || !call.all && (call.format == host.FormatTable || o.Cover || call.folds > 0)
	switch {
	case call.all && call.options.Thin:
		return o, cli.Usagef("give either --thin or --all")
	case (o.Cover || call.folds > 0) && call.against == "":
		return o, cli.Usagef("--cover and --folds need the entities to tell the targets from: give --against FILE")
	case call.folds > 0 && (call.format == host.FormatSPARQL || call.format == host.FormatSHACL):
		return o, cli.Usagef("--folds writes figures, not patterns: use --format table, json or csv")
	case (call.class == "") == (call.targets == ""):
		return o, cli.Usagef("give either --class IRI or --targets FILE")
	case call.class != "":
		o.Class = rdf.IRI(unwrap(call.class, "<", ">"))
	default:
		o.Targets, err = a.readList(ctx, call.targets)
	}
	if err == nil && call.against != "" {
		o.Against, err = a.readList(ctx, call.against)
	}
	return o, err
}

func (a *app) mine(ctx context.Context, call *mineCall) error {
	options, err := a.mineOptions(ctx, call)
	if err != nil {
		return err
	}
	return a.withStore(ctx, &call.sources, func(store *host.Store) error {
		options.Progress = a.mineProgress(options.Conditions)
		if call.folds > 0 {
			validation, err := store.CrossValidate(ctx, options, call.folds, call.seed)
			if a.Stderr.SetStatus(""); err != nil {
				return err
			}
			return validation.Write(a.Stdout, call.format)
		}
		result, stopped := store.Mine(ctx, options)
		a.Stderr.SetStatus("")
		if result == nil {
			return stopped
		}
		if err := result.Write(a.Stdout, call.format); err != nil {
			return err
		}
		a.Stdout.Flush()
		a.printMiningNotes(result, options.Thin)
		return stopped
	})
}

func (a *app) printMiningNotes(r *host.MineResult, thinned bool) {
	switch {
	case r.Partial:
		a.Warn("the result is partial: it has the best patterns so far")
	case len(r.Patterns) == 0 && r.Cover:
		a.Stderr.Printf("no pattern tells the two sets apart better than luck would\n")
	case len(r.Patterns) == 0 && thinned:
		a.Stderr.Printf("no pattern is that frequent, other than those that --all adds; try a lower --min-support\n")
	case len(r.Patterns) == 0:
		a.Stderr.Printf("no pattern is that frequent; try a lower --min-support\n")
	case r.More:
		a.Stderr.Printf("there are more patterns; raise --top to see them\n")
	}
	if r.Narrowed {
		a.Stderr.Printf("the search was narrowed to its best candidates; a higher --min-support, or a lower --depth or --conditions, leaves fewer out\n")
	}
}

// mineProgress returns what shows a search's progress, or nil without a terminal.
func (a *app) mineProgress(conditions int) func(host.MineProgress) {
	if !a.Stderr.Terminal {
		return nil
	}
	start := time.Now()
	shown := start
	return func(p host.MineProgress) {
		if time.Since(shown) >= progressDelay {
			shown = time.Now()
			a.Stderr.SetStatus(fmt.Sprintf("mine   size %d of %d  %s tried  %s",
				p.Conditions, conditions, cli.Plural(p.Tried, "pattern"), time.Since(start).Truncate(time.Second)))
		}
	}
}
