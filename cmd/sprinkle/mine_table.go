package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
)

// iriColumn returns, if the lines are a table, each one's cell in the column of IRIs, and otherwise the lines.
func iriColumn(lines []string, name string) ([]string, error) {
	separators := ",;\t|"
	if len(lines) > 0 {
		if declared, ok := strings.CutPrefix(strings.Trim(lines[0], "\ufeff\""), "sep="); ok && declared != "" {
			lines[0], separators = "", declared[:1]
		}
	}
	for _, separator := range separators {
		rows, columns := tableOf(lines, separator)
		if len(columns) > 1 {
			return nil, fmt.Errorf("%s has IRIs in several columns (%d and %d); keep only the one that lists the entities", name, columns[0]+1, columns[1]+1)
		} else if len(columns) == 0 {
			continue
		}
		for i, row := range rows {
			if len(row) > columns[0] {
				lines[i] = row[columns[0]]
			}
		}
		break
	}
	return lines, nil
}

// tableOf splits lines at a separator, and returns the columns that have IRIs. It finds none unless
// all lines from the first IRI on have as many cells as each other, so an IRI may have a comma in it.
func tableOf(lines []string, separator rune) (rows [][]string, columns []int) {
	width, headed := 0, false
	rows = make([][]string, len(lines))
	for i, line := range lines {
		if text := listEntry(line); text == "" || text[0] == '#' {
			continue
		}
		in := csv.NewReader(strings.NewReader(line))
		in.Comma, in.LazyQuotes = separator, true
		rows[i], _ = in.Read() // which fails only for a separator that is a quote
		var found []int
		for c, cell := range rows[i] {
			if cell = listEntry(cell); hasIRI().MatchString(cell) && !strings.ContainsAny(cell, " \t") {
				found = append(found, c)
			}
		}
		switch {
		case width == 0 && len(found) == 0: // a heading
			headed = headed || len(rows[i]) > 1
		case len(rows[i]) < 2 || width != 0 && len(rows[i]) != width || strings.HasPrefix(rows[i][0], "<") && !strings.Contains(rows[i][0], ">"):
			return nil, nil
		case width == 0 && !headed && !slices.ContainsFunc(rows[i], isCell) && len(found) == 1 && found[0] == 0 && separator == ',':
			return nil, nil
		default:
			width, columns = len(rows[i]), append(columns, found...)
			slices.Sort(columns)
			columns = slices.Compact(columns)
		}
	}
	return rows, columns
}

// isCell reports whether text after a comma is more likely a cell than the end of a bare IRI, such as ",_Texas".
func isCell(text string) bool { return text != "" && text[0] != '_' && !hasIRI().MatchString(text) }
