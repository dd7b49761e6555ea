package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/host"
)

// QueryText is the (QUERY | -f FILE) of a command line.
type QueryText struct {
	// Update makes it (UPDATE | -f FILE).
	Update bool
	file   string
}

func (q *QueryText) Register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&q.file, "file", "f", "", q.worded("read the query from `FILE`, or - for stdin"))
}

// HasFile reports whether -f was given.
func (q *QueryText) HasFile() bool { return q.file != "" }

func (q *QueryText) worded(message string) string {
	if !q.Update {
		return message
	}
	return strings.NewReplacer("a query", "an update", "a QUERY", "an UPDATE", "query", "update", "QUERY", "UPDATE").Replace(message)
}

// ReadQuery returns the query's text, given the command's arguments.
func (a *App) ReadQuery(ctx context.Context, q *QueryText, args []string) (string, error) {
	wrong := func(format string, args ...any) (string, error) { return "", Usagef(q.worded(format), args...) }
	switch {
	case len(args) > 1:
		return wrong("expected one QUERY but got %d arguments; quote the query, and put -d before each source", len(args))
	case len(args) == 1 && q.file != "":
		return wrong("give a QUERY or -f FILE, not both; put -d before each source")
	case len(args) == 1 && args[0] == "-":
		return wrong("to read the query from standard input, use -f -")
	case len(args) == 1:
		if _, err := os.Stat(args[0]); err == nil {
			return wrong("%s is a file, not a query; use -f for a query file and -d for data", args[0])
		}
		return args[0], nil
	case q.file == "":
		return wrong("give a QUERY, or -f FILE")
	case q.file == "-":
		stdin, err := a.TakeStdin(ctx)
		if err != nil {
			return "", err
		}
		return q.read(stdin, "stdin")
	}
	f, err := os.Open(q.file)
	if err != nil {
		return "", err
	}
	text, err := q.read(f, q.file)
	return text, ThenClose(err, f)
}

// read stops at the most that the parser takes, in case -f is given a dump by mistake.
func (q *QueryText) read(r io.Reader, name string) (string, error) {
	most := int64(32 << 20)
	if q.Update {
		most = 1 << 30
	}
	var size int64
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			size = info.Size()
		}
	}
	var text strings.Builder
	var err error
	if size <= most {
		text.Grow(int(size))
		size, err = io.Copy(&text, io.LimitReader(r, most+1))
	}
	if size > most {
		return "", fmt.Errorf(q.worded("%s is too large for a query: the limit is %s"), name, FormatBytes(most))
	}
	return text.String(), err
}

// Base returns the IRI of the query's file, or "" if it has none.
func (q *QueryText) Base() string {
	if q.file == "" || q.file == "-" {
		return ""
	}
	path, err := filepath.Abs(q.file)
	if err != nil {
		return ""
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

// Locate puts the name of the query's file in a syntax error.
func (q *QueryText) Locate(err error) error {
	if syntax, ok := errors.AsType[*host.QueryError](err); ok && q.file != "" && q.file != "-" {
		return errors.New(q.file + strings.TrimPrefix(syntax.Error(), "query"))
	}
	return err
}
