package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

// version is set by the release build.
var version string

// An app is one run of the command.
type app struct {
	*cli.App
	// limitHeap makes the collector keep the process near a number of bytes.
	limitHeap func(bytes int64)
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	return &app{cli.NewApp(stdin, stdout, stderr), func(int64) {}}
}

// run carries out a command line and returns the exit code.
func (a *app) run(ctx context.Context, args []string) int {
	if len(args) > 0 && args[0] == "query" { // the other commands' flags take longer to set up than a small query does to run
		root := a.bareRoot()
		root.AddCommand(a.queryCommand())
		return a.Run(ctx, root, args)
	}
	return a.Run(ctx, a.rootCommand(), args)
}

func (a *app) bareRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "sprinkle",
		Short: "Load RDF, work out what follows from it, and answer SPARQL on a CPU or a GPU",
		Example: `  sprinkle query -d data.ttl 'SELECT * { ?s ?p ?o } LIMIT 10'
  sprinkle load -o data.spk --reason rdfs --ontology schema.owl dump.nt.gz
  sprinkle query -d data.spk -f question.rq --format csv`,
		Version: cli.Version(version),
	}
	a.ThreadsFlag(root, "use at most `N` cores (default all)")
	return root
}

func (a *app) rootCommand() *cobra.Command {
	root := a.bareRoot()
	root.AddCommand(
		a.loadCommand(),
		a.queryCommand(),
		a.shellCommand(),
		a.updateCommand(),
		a.dumpCommand(),
		a.reduceCommand(),
		a.whyCommand(),
		a.mineCommand(),
		a.infoCommand(),
		a.serveCommand(),
		a.devicesCommand(),
		a.genCommand(),
		a.benchCommand(),
	)
	return root
}
