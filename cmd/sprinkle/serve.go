package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

const tokenVariable = "SPRINKLE_TOKEN"

type serveCall struct {
	sources             sourceFlags
	flags               queryFlags
	options             host.HandlerOptions
	addr, tokenFile     string
	totalMemory         int64
	grace               time.Duration
	logLevel, logFormat string
	writable            bool
}

func (a *app) serveCommand() *cobra.Command {
	call := serveCall{grace: 10 * time.Second, logLevel: "info", logFormat: "text"}
	cmd := &cobra.Command{
		Use:   "serve -d SOURCE...",
		Short: "Answer SPARQL over HTTP, with a page to explore from",
		Long: `Serve the SPARQL 1.1 Protocol at /sparql, the Graph Store at /graph, and a page to explore from at /.

With --writable, the one SOURCE is a store, and clients may change it. Otherwise, when
the one SOURCE is a store and its file is replaced, new queries see the new one.
To ask clients for a bearer token, set ` + tokenVariable + ` or give --token-file.`,
		Example: `  sprinkle serve -d data.spk
  sprinkle serve -d data.spk --writable
  sprinkle serve -d data.ttl --reason rdfs --allow-origin https://example.org
  sprinkle serve -d data.spk --addr :7878 --token-file token.txt --timeout 30s`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if name := loadingFlag(cmd); call.writable && name != "" {
				return cli.Usagef("--writable serves a store as it is, so --%s belongs to sprinkle load", name)
			}
			return a.serve(cmd.Context(), &call)
		},
	}
	flags, o := cmd.Flags(), &call.options
	flags.StringVar(&call.addr, "addr", "127.0.0.1:7878", "listen on `HOST:PORT`; port 0 picks a free one")
	flags.BoolVar(&call.writable, "writable", false, "take updates; off loopback, this needs a token")
	flags.StringArrayVar(&o.Hosts, "allow-host", nil, "also answer to the host `NAME`, or * for any (repeats)")
	flags.StringArrayVar(&o.Origins, "allow-origin", nil, "let pages from `ORIGIN` send queries, or * for any (repeats)")
	flags.StringVar(&call.tokenFile, "token-file", "", "ask for the bearer token that is in `FILE`")
	flags.Var(cli.Count(&o.Concurrency, 1, cli.MaxThreads), "concurrency", "run `N` queries at once (default one a core, at least 4)")
	flags.Var(cli.Count(&o.Queue, 1, 1<<20), "queue", "let `N` queries wait for a turn, and refuse more (default 256)")
	flags.Var((*cli.Duration)(&o.Patience), "patience", "wait `DURATION` for a turn, or for a client to read on (default 30s)")
	flags.Var((*cli.Size)(&o.RequestSize), "request-size", "refuse a request over `SIZE` (default 8MiB)")
	flags.Var((*cli.Size)(&call.totalMemory), "total-memory", "let all queries together hold at most `SIZE` (default half of memory)")
	call.flags.register(cmd)
	flags.Lookup("timeout").Usage = "stop a query after `DURATION`, or 0 for never (default 5m)"
	flags.Lookup("memory").Usage = "let a query hold at most `SIZE` (default half of --total-memory)"
	flags.Var((*cli.Duration)(&call.grace), "grace", "when stopped, give running queries `DURATION` to finish")
	cli.ChoiceFlag(cmd, &call.logLevel, "log-level", "log from `LEVEL` up, where debug has every request", "debug", "info", "warn", "error")
	cli.ChoiceFlag(cmd, &call.logFormat, "log-format", "write the log as `FORMAT`", "text", "json")
	call.sources.register(cmd)
	cmd.PreRun = func(*cobra.Command, []string) {
		if timeout := &call.flags.options.Timeout; *timeout == 0 && flags.Changed("timeout") {
			*timeout = -1 // to a handler, zero is the default
		}
	}
	return cmd
}

func (a *app) serve(ctx context.Context, call *serveCall) error {
	options, err := a.handlerOptions(call)
	if err != nil {
		return err
	}
	if _, _, err := net.SplitHostPort(call.addr); err != nil {
		return cli.Usagef("--addr takes HOST:PORT, such as 127.0.0.1:7878, not %q", call.addr)
	}
	if len(call.sources.paths) == 0 {
		return cli.Usagef("name the data with -d SOURCE")
	}
	address, err := net.ResolveTCPAddr("tcp", call.addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	if call.writable && options.Token == "" && !address.IP.IsLoopback() {
		return cli.Usagef("off loopback, --writable needs a token; give --token-file, or set %s", tokenVariable)
	}
	// Before the load, so that a port in use is found at once.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", call.addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	defer func() { _ = listener.Close() }() // the server has closed it, if it started
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		if len(options.Hosts) == 0 {
			options.Hosts = []string{"*"}
		}
		if options.Token == "" {
			options.Logger.Warn("anyone who can reach this address can read the data; to ask for a token, give --token-file")
		}
	}
	run := func(handler *host.Handler, err error) error {
		if err != nil {
			return err
		}
		memory := handler.Memory().Limit()
		a.limitHeap(memory + heapMargin(memory))
		a.announce(listener.Addr().(*net.TCPAddr), options.Logger, call.logFormat)
		return cli.ThenClose(serveUntilStopped(ctx, listener, handler, options.Logger, call.grace), handler)
	}
	if !call.writable {
		return a.withStore(ctx, &call.sources, func(store *host.Store) error { return run(host.NewHandler(store, options)) })
	}
	folding := host.WriterOptions{Memory: call.totalMemory, Warn: func(message string) { options.Logger.Warn(message) }}
	return a.withWriter(ctx, call.sources.paths, folding, func(w *host.Writer) error { return run(host.NewWritableHandler(w, options)) })
}

// loadingFlag returns the name of a flag that was given and that only says how to load, or "".
func loadingFlag(cmd *cobra.Command) (name string) {
	var loading cobra.Command
	new(cli.InputFlags).Register(&loading)
	loading.Flags().VisitAll(func(f *pflag.Flag) {
		if cmd.Flags().Changed(f.Name) && f.Name != "base" && f.Name != "strict" {
			name = f.Name
		}
	})
	return name
}

// heapMargin is room for what queries' budgets do not count: connections, batches and garbage.
func heapMargin(queries int64) int64 { return queries/8 + 32<<20 }

func (a *app) handlerOptions(call *serveCall) (options host.HandlerOptions, err error) {
	options = call.options
	options.Reload, options.Query = true, a.queryOptions(&call.flags, &call.sources)
	options.Query.Warn = nil // remarks on clients' queries go to the log
	if call.totalMemory > 0 {
		options.Query.SharedMemory = host.NewMemoryBudget(call.totalMemory)
	}
	var level slog.Level
	if err := level.UnmarshalText([]byte(call.logLevel)); err != nil {
		return options, err
	}
	options.Logger = slog.New(slog.NewTextHandler(a.Stderr, &slog.HandlerOptions{Level: level}))
	if call.logFormat == "json" {
		options.Logger = slog.New(slog.NewJSONHandler(a.Stderr, &slog.HandlerOptions{Level: level}))
	}
	options.Token, err = readToken(call.tokenFile)
	return options, err
}

// readToken takes no token from the command line, which other users can see. An
// empty one is an error, since it would leave open a server that was meant to be closed.
func readToken(file string) (string, error) {
	const most = 4096
	token, set := os.LookupEnv(tokenVariable)
	source := tokenVariable
	if file != "" {
		f, err := os.Open(file)
		if err != nil {
			return "", err
		}
		text, err := io.ReadAll(io.LimitReader(asUTF8(f), most+1))
		if err := cli.ThenClose(err, f); err != nil {
			return "", err
		}
		token, set, source = string(text), true, file
	}
	if set && (len(token) > most || strings.TrimSpace(token) == "") {
		return "", fmt.Errorf("%s must hold a token of 1 to %d characters", source, most)
	}
	return strings.TrimSpace(token), nil
}

// announce gives the server's address to the log, which scripts read, and apart from it to people.
func (a *app) announce(at *net.TCPAddr, log *slog.Logger, logFormat string) {
	address := "http://" + at.String()
	if logFormat != "text" || !a.Stderr.Terminal {
		log.Info("listening", "page", address+"/", "endpoint", address+"/sparql")
	}
	if at.IP.IsUnspecified() {
		address = fmt.Sprint("http://localhost:", at.Port)
	}
	if logFormat == "text" && (a.Stderr.Terminal || log.Enabled(context.Background(), slog.LevelInfo)) {
		a.Stderr.Printf("\n  Page:      %s/\n  Endpoint:  %[1]s/sparql\n\nPress Ctrl-C to stop.\n", address)
	}
}

func serveUntilStopped(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger, grace time.Duration) error {
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelError),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	log.Info("stopping")
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	err := server.Shutdown(deadline)
	if errors.Is(err, context.DeadlineExceeded) {
		log.Warn("closing the connections that are still open", "grace", grace.String())
		return server.Close()
	}
	return err
}
