package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/editor"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/statement"
	"github.com/sprinkledb/sprinkle/host"
)

const historyVariable = "SPRINKLE_HISTORY"

var errQuit = errors.New("quit")

// read runs what comes on standard input, until that ends.
func (s *shell) read(ctx context.Context) error {
	// A wrong option would fail every statement.
	if _, err := s.store.Query(ctx, "ASK {}", s.options); err != nil {
		return err
	}
	stdin, err := s.TakeStdin(ctx)
	if err != nil {
		return err
	}
	// Windows' older console shows escape sequences as text, and edits lines itself.
	plain := os.Getenv("TERM") == "dumb" || runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == ""
	if s.Keyboard() && s.Stderr.Terminal {
		return s.converse(ctx, bufio.NewReader(stdin), plain)
	}
	return s.runScript(ctx, stdin, "stdin")
}

// runScript runs each statement as soon as it has come. It goes on past a failure, unless later updates might build on it.
func (s *shell) runScript(ctx context.Context, script io.Reader, name string) error {
	var failures int64
	for in, err := range statement.Read(script) {
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		switch err := s.run(ctx, in); {
		case errors.Is(err, errQuit) && failures == 0:
			return nil
		case ctx.Err() != nil || s.Stdout.Err() != nil:
			return errors.Join(ctx.Err(), s.Stdout.Err())
		case errors.Is(err, errQuit):
			return errors.New(cli.Plural(failures, "statement") + " failed")
		case err != nil:
			failures++
			if s.PrintError("sprinkle", located(err, name, in)); s.writable {
				return errors.New("stopped there, and ran nothing after it")
			}
		}
	}
	if failures > 0 {
		return errors.New(cli.Plural(failures, "statement") + " failed")
	}
	return nil
}

// located gives an error its place in a script.
func located(err error, name string, in statement.Input) error {
	if syntax, ok := errors.AsType[*host.QueryError](err); ok && syntax.Line > 0 && !in.Command {
		column := syntax.Column
		if syntax.Line == 1 {
			column += in.Column - 1
		}
		return fmt.Errorf("%s:%d:%d: %s\n%s", name, in.Line+syntax.Line-1, column, syntax.Message, syntax.Excerpt)
	}
	return fmt.Errorf("%s:%d: %w", name, in.Line, err)
}

// converse reads statements from someone at a terminal.
func (s *shell) converse(ctx context.Context, keys *bufio.Reader, plain bool) error {
	info, err := s.store.Info()
	if err != nil {
		return err
	}
	s.Stderr.Printf("%s. End a statement with a semicolon, or type .help\n", cli.Plural(info.Triples, "triple"))
	s.OnInterrupt(func() {})
	s.output.timed = true
	e := &editor.Editor{
		Keys: keys, Draw: s.Stderr.Draw, Size: s.Stderr.Size, Prompt: "sparql> ", Continuation: "   ...> ", History: s.openHistory(), Ended: statement.Ended,
		Complete: func(text string, cursor int) (int, []string, bool) { return s.complete(ctx, text, cursor) },
	}
	if os.Getenv("NO_COLOR") == "" {
		e.Colours = statement.Colours
	}
	for {
		var text string
		if plain {
			text, err = e.ReadPlain()
		} else {
			text, err = s.Raw(e.Read)
		}
		switch {
		case errors.Is(err, editor.ErrInterrupted):
			continue
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		if err := e.History.Add(text); err != nil {
			s.Warn("the history is not saved: " + err.Error())
		}
		switch err := s.runTyped(ctx, text); {
		case errors.Is(err, errQuit):
			return nil
		case ctx.Err() != nil || s.Stdout.Err() != nil:
			return errors.Join(ctx.Err(), s.Stdout.Err())
		case err != nil:
			s.PrintError("error", err)
		}
	}
}

// runTyped runs statements up to the first that fails. Ctrl-C stops them, and no more.
func (s *shell) runTyped(ctx context.Context, text string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s.OnInterrupt(cancel)
	for in, err := range statement.Read(strings.NewReader(text)) {
		if err == nil {
			err = s.run(ctx, in)
		}
		if errors.Is(err, context.Canceled) {
			s.Stderr.Draw("\r") // over the terminal's ^C
			return errors.New("interrupted")
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *shell) openHistory() *editor.History {
	path, set := os.LookupEnv(historyVariable)
	if home, err := os.UserHomeDir(); !set && err == nil {
		path = filepath.Join(home, ".sprinkle_history")
	}
	history, err := editor.OpenHistory(path)
	if err != nil {
		s.Warn("the history is not saved: " + err.Error())
	}
	return history
}

// complete offers nothing from a damaged store, which the next query reports.
func (s *shell) complete(ctx context.Context, text string, cursor int) (from int, choices []string, more bool) {
	info, err := s.store.Info()
	if err != nil {
		return 0, nil, false
	}
	vocabulary := statement.Vocabulary{Prefixes: s.prefixes(info), IRIs: func(prefix string, limit int) []string {
		iris, _ := s.store.IRIs(ctx, prefix, limit)
		return iris
	}}
	for _, p := range info.Predicates {
		vocabulary.Predicates = append(vocabulary.Predicates, p.IRI)
	}
	if typed := text[:cursor]; strings.HasPrefix(typed, ".") && !strings.Contains(typed, " ") {
		for _, c := range shellCommands() {
			if strings.HasPrefix(c.name, typed) {
				choices = append(choices, c.name+" ")
			}
		}
		return 0, choices, false
	}
	return vocabulary.Complete(text, cursor)
}
