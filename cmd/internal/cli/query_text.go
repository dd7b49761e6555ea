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

// maxQueryFile is the most that the parser takes. Reading stops there, in case -f
// is given a dump by mistake.
const maxQueryFile = 32 << 20

// QueryText is the (QUERY | -f FILE) of a command line.
type QueryText struct{ file string }

func (q *QueryText) Register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&q.file, "file", "f", "", "read the query from `FILE`, or - for stdin")
}

// ReadQuery returns the query's text, given the command's arguments.
func (a *App) ReadQuery(ctx context.Context, q *QueryText, args []string) (string, error) {
	switch {
	case len(args) > 1:
		return "", Usagef("expected one QUERY but got %d arguments; quote the query, and put -d before each source", len(args))
	case len(args) == 1 && q.file != "":
		return "", Usagef("give a QUERY or -f FILE, not both; put -d before each source")
	case len(args) == 1 && args[0] == "-":
		return "", Usagef("to read the query from standard input, use -f -")
	case len(args) == 1:
		if _, err := os.Stat(args[0]); err == nil {
			return "", Usagef("%s is a file, not a query; use -f for a query file and -d for data", args[0])
		}
		return args[0], nil
	case q.file == "":
		return "", Usagef("give a QUERY, or -f FILE")
	case q.file == "-":
		stdin, err := a.TakeStdin(ctx)
		if err != nil {
			return "", err
		}
		return readQueryFile(stdin, "stdin")
	}
	f, err := os.Open(q.file)
	if err != nil {
		return "", err
	}
	text, err := readQueryFile(f, q.file)
	return text, ThenClose(err, f)
}

func readQueryFile(r io.Reader, name string) (string, error) {
	var text strings.Builder
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			text.Grow(int(min(info.Size(), maxQueryFile+1)))
		}
	}
	_, err := io.Copy(&text, io.LimitReader(r, maxQueryFile+1))
	if text.Len() > maxQueryFile {
		return "", fmt.Errorf("%s is too large for a query: the limit is %s", name, FormatBytes(maxQueryFile))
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
