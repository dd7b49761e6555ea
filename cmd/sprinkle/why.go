package main

import (
	"encoding/json"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

func (a *app) whyCommand() *cobra.Command {
	var sources sourceFlags
	var options host.WhyOptions
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "why -d SOURCE... 'SUBJECT PREDICATE OBJECT'",
		Short: "Show how a triple follows from the asserted ones",
		Long: `Show a shallowest proof of a triple, as a tree of rules down to asserted triples,
or say that it is asserted or absent. Write the triple as in SPARQL.`,
		Example: `  sprinkle why -d data.spk ':rex a :Animal'
  sprinkle why -d pets.ttl --reason owl-rl --json ':ann owl:sameAs :anna'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cli.Usagef("give the triple, as in 'SUBJECT PREDICATE OBJECT'")
			}
			return a.withStore(cmd.Context(), &sources, func(store *host.Store) error {
				explanation, err := store.Why(cmd.Context(), strings.Join(args, " "), options)
				switch {
				case err != nil:
					return err
				case asJSON:
					encoder := json.NewEncoder(a.Stdout)
					encoder.SetEscapeHTML(false)
					return encoder.Encode(explanation)
				}
				a.Stdout.Printf("%s", explanation)
				return nil
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	cmd.Flags().Var((*prefixes)(&options.Prefixes), "prefix", "let the triple use a prefix, given as `NAME=IRI` (repeats)")
	sources.memoryFlag(cmd)
	sources.register(cmd)
	return cmd
}
