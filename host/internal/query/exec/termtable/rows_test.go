package termtable

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

func TestRowsDecodeAsOneKeyAtATimeDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var keys [][]byte
	for i := range 600 {
		// Together the long ones pass what is decoded ahead.
		keys = append(keys, fmt.Appendf([]byte{byte(term.String)}, "%d%s", i, strings.Repeat("x", i%2*10_000)))
	}
	var table Table
	table.Init(dict.FromKeys(keys), &budget.Account{Query: budget.Open(1<<30, nil, func(error) {})})
	others := []index.ID{0, FirstInteger + 7, table.Local([]byte(string(term.String) + "computed"))}
	for _, size := range [][2]int{{3, 10}, {3, 1000}, {0, 100}, {40, 500}, {300, 70}} {
		columns := make([][]index.ID, size[0])
		for i := range columns {
			for range size[1] {
				id := 1 + random.Uint32N(table.Stored)
				if id%9 == 0 {
					id = others[random.IntN(len(others))]
				}
				columns[i] = append(columns[i], id)
			}
			if i%3 == 1 {
				slices.Sort(columns[i])
			}
		}
		rows, plain, row := table.Rows(len(columns)), table.Reader(), 2
		err := rows.Each(columns, row, size[1], func(keys [][]byte) error {
			for i, column := range columns {
				if !bytes.Equal(keys[i], plain.Key(column[row])) {
					return fmt.Errorf("row %d, column %d is %.20q", row, i, keys[i])
				}
			}
			row++
			return nil
		})
		if rows.Close(); err != nil || row != size[1] {
			t.Errorf("%v: stopped at row %d: %v", size, row, err)
		}
	}
}
