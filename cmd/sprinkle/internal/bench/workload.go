// Package bench times Sprinkle against itself and against SPARQL endpoints. It
// compares answers first, and gives a ratio only between those that agree.
// It is a part of the command, and not a library.
package bench

import (
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Query is one case of a workload.
type Query struct {
	// Workload groups the queries that share a mean.
	Workload   string
	Name, Text string
	// pattern is set if the triples can be reordered.
	pattern *pattern
}

// Workloads are the names of the built-in workloads.
func Workloads() []string { return []string{"lubm", "lubm-count", "operators", "rmat", "rmat-count"} }

// Workload returns a built-in workload, or the queries in a file or a folder.
func Workload(name string) ([]Query, error) {
	switch name {
	case "lubm", "lubm-count":
		return queriesOf(name, lubmPatterns(), name == "lubm-count"), nil
	case "rmat", "rmat-count":
		return queriesOf(name, rmatPaths(), name == "rmat-count"), nil
	case "operators":
		var queries []Query
		for line := range strings.Lines(operators) {
			if label, text, ok := strings.Cut(line, ":"); ok && line[0] != '#' {
				queries = append(queries, Query{Workload: name, Name: label, Text: lubmPrefix + strings.TrimSpace(text)})
			}
		}
		return queries, nil
	}
	return readQueries(name)
}

//go:embed operators.txt
var operators string

func readQueries(path string) ([]Query, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%w; the built-in workloads are %s", err, strings.Join(Workloads(), ", "))
	}
	files := []string{path}
	if info.IsDir() {
		if files, err = queryFiles(path); err != nil {
			return nil, err
		}
	}
	var queries []Query
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
		queries = append(queries, Query{Workload: filepath.Clean(path), Name: name, Text: strings.TrimPrefix(string(text), "\ufeff")})
	}
	return queries, nil
}

func queryFiles(folder string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, entry := range entries {
		if ext := strings.ToLower(filepath.Ext(entry.Name())); !entry.IsDir() && (ext == ".rq" || ext == ".sparql") {
			files = append(files, filepath.Join(folder, entry.Name()))
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s has no .rq or .sparql files", folder)
	}
	return files, nil
}
