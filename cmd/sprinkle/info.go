package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/statement"
	"github.com/sprinkledb/sprinkle/host"
)

const listedPredicates = 25

func (a *app) infoCommand() *cobra.Command {
	var sources sourceFlags
	var asJSON, verify bool
	cmd := &cobra.Command{
		Use:   "info -d SOURCE...",
		Short: "Count the triples, terms and predicates",
		Example: `  sprinkle info -d data.spk
  sprinkle info -d data.spk --verify --json`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if verify {
				if err := a.verify(cmd.Context(), sources.paths); err != nil {
					return err
				}
			}
			return a.withStore(cmd.Context(), &sources, func(store *host.Store) error { return a.info(store, asJSON) })
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON, with every predicate, prefix and section")
	cmd.Flags().BoolVar(&verify, "verify", false, "first check each SOURCE, which must be a store, for damage")
	sources.memoryFlag(cmd)
	sources.register(cmd)
	return cmd
}

// verify checks each source's own file, which a load into memory would only copy from.
func (a *app) verify(ctx context.Context, paths []string) error {
	if slices.Contains(paths, "-") {
		return cli.Usagef("--verify checks store files, and cannot take standard input")
	}
	for _, path := range paths {
		store, err := host.Open(path)
		if err != nil {
			return fmt.Errorf("cannot verify: %w", err)
		}
		if err := cli.ThenClose(store.Verify(ctx, host.VerifyOptions{Threads: a.Threads}), store); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		a.Stderr.Printf("verified %s: no damage found\n", path)
	}
	return nil
}

func (a *app) info(store *host.Store, asJSON bool) error {
	info, err := store.Info()
	if err != nil {
		return err
	}
	if asJSON {
		encoder := json.NewEncoder(a.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(info)
	}
	reasoning := string(info.Reason)
	for _, name := range info.Rules {
		reasoning += fmt.Sprintf(", and the rules of %q", name)
	}
	if info.NamedClassesOnly {
		reasoning += ", for named classes only"
	}
	for _, row := range [][2]string{
		{"triples", cli.FormatCount(info.Triples)},
		{"  asserted", cli.FormatCount(info.Asserted)},
		{"  inferred", cli.FormatCount(info.Inferred)},
		{"terms", cli.FormatCount(info.Terms)},
		{"predicates", cli.FormatCount(int64(len(info.Predicates)))},
		{"named graphs", cli.FormatCount(info.NamedGraphs)},
		{"reasoning", reasoning},
		{"layout", string(info.Layout)},
		{"text index", map[bool]string{false: "no", true: "yes"}[info.TextIndex]},
		{"size", cli.FormatBytes(info.Bytes)},
		{"format", cli.FormatCount(int64(info.FormatVersion))},
	} {
		a.Stdout.Printf("%-14s%s\n", row[0], row[1])
	}
	a.printSections(info)
	a.printPredicates(info)
	return nil
}

// printSections breaks the size down.
func (a *app) printSections(info *host.Info) {
	if info.Triples == 0 {
		return
	}
	a.Stdout.Printf("\n%10s  %14s  %s\n", "size", "bytes a triple", "section")
	for _, s := range append(slices.Clip(info.Sections), host.SectionInfo{Name: "all", Bytes: info.Bytes}) {
		if s.Bytes > 0 {
			// A file may give a section any name, so it is escaped.
			name := strconv.Quote(s.Name)
			a.Stdout.Printf("%10s  %14.2f  %s\n", cli.FormatBytes(s.Bytes), float64(s.Bytes)/float64(info.Triples), name[1:len(name)-1])
		}
	}
}

// prefixesOf returns the data's prefixes, and those that every query has.
func prefixesOf(info *host.Info) map[string]string {
	const w3 = "http://www.w3.org/"
	standard := map[string]string{"rdf": w3 + "1999/02/22-rdf-syntax-ns#", "rdfs": w3 + "2000/01/rdf-schema#", "owl": w3 + "2002/07/owl#", "xsd": w3 + "2001/XMLSchema#"}
	return overlaid(standard, info.Prefixes)
}

// printPredicates lists the most used predicates.
func (a *app) printPredicates(info *host.Info) {
	if len(info.Predicates) == 0 {
		return
	}
	predicates := slices.Clone(info.Predicates)
	slices.SortStableFunc(predicates, func(p, q host.PredicateInfo) int { return cmp.Compare(q.Triples, p.Triples) })
	width := max(len("subjects"), len(cli.FormatCount(predicates[0].Triples)))
	row := func(triples, inferred, subjects, objects, name string) {
		a.Stdout.Printf("%*s  %*s  %*s  %*s  %s\n", width, triples, width, inferred, width, subjects, width, objects, name)
	}
	a.Stdout.Printf("\n")
	row("triples", "inferred", "subjects", "objects", "predicate")
	for _, p := range predicates[:min(len(predicates), listedPredicates)] {
		row(cli.FormatCount(p.Triples), cli.FormatCount(p.Inferred), cli.FormatCount(p.Subjects), cli.FormatCount(p.Objects), statement.Shorten(p.IRI, prefixesOf(info)))
	}
	if more := len(predicates) - listedPredicates; more > 0 {
		a.Stdout.Printf("and %s more; --json lists them all\n", cli.FormatCount(int64(more)))
	}
}
