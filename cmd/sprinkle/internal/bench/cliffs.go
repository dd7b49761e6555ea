package bench

import (
	"context"
	_ "embed"
	"errors"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host"
)

//go:embed cliffs.txt
var cliffText string

const cliffPrefixes = lubmPrefix + "PREFIX : <http://e/> PREFIX r: <http://example.org/rmat/>\n"

// cliff is a query that a plain plan makes quadratic, and a scan of its inputs.
type cliff struct{ data, name, query, scan string }

func cliffs() (all []cliff) {
	data := ""
	for line := range strings.Lines(cliffText) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '[':
			data = strings.Trim(line, "[]")
		case line[0] == '=':
			all[len(all)-1].scan = cliffPrefixes + line[2:]
		default:
			name, query, _ := strings.Cut(line, ": ")
			all = append(all, cliff{data: data, name: name, query: cliffPrefixes + query})
		}
	}
	return all
}

// CliffNames returns the names of the cliffs.
func CliffNames() (names []string) {
	for _, c := range cliffs() {
		names = append(names, c.name)
	}
	return names
}

// Cliffs times some cliffs, or all if none is named, against a scan of their inputs,
// and again on ten times the data. That is generated, at a percentage of its usual size.
func Cliffs(ctx context.Context, s Settings, only []string, percent int, device string) (*Report, error) {
	r, options := s.begin(ctx, "cliffs"), host.QueryOptions{Device: device}
	left := slices.DeleteFunc(cliffs(), func(c cliff) bool { return len(only) > 0 && !slices.Contains(only, c.name) })
	unlike := func(answer, answer) (Status, string) { return OtherData, "" }
	var growth []Case
	for len(left) > 0 {
		data := left[0].data
		s.Progress(data)
		small, err := openCliffData(ctx, data, percent)
		if err != nil {
			return nil, err
		}
		large, err := openCliffData(ctx, data, 10*percent)
		if err != nil {
			return nil, errors.Join(err, small.Close())
		}
		for ; len(left) > 0 && left[0].data == data; left = left[1:] {
			c := left[0]
			asking := func(name string, on *cliffData, query string) contender {
				return s.asking(Local(name, on.Store, options), strings.ReplaceAll(query, "HUB", on.hub))
			}
			q := Query{Workload: "against a scan", Name: c.name, Text: c.query}
			r.Cases = append(r.Cases, s.measure(ctx, q, unlike, []contender{asking("scan", small, c.scan), asking("query", small, c.query)}))
			q.Workload = "ten times the data"
			growth = append(growth, s.measure(ctx, q, unlike, []contender{asking("smaller", small, c.query), asking("larger", large, c.query)}))
		}
		if err := errors.Join(small.Close(), large.Close()); err != nil {
			return nil, err
		}
	}
	r.Cases = append(r.Cases, growth...)
	return r.finish(ctx, nil)
}
