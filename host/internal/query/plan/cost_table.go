package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// tableSample is how many rows of a large table are looked at for its number of values.
const tableSample = 1024

// valuesOf is Chao's estimate of how many values a column has, from those that a sample shows once and twice.
func (t *Values) valuesOf(v Var) float64 {
	column, seen := t.Columns[slices.Index(t.Vars, v)], map[index.ID]int{}
	for i := range tableSample {
		seen[column[int64(t.Rows)*int64(i)/tableSample]]++
	}
	var times [4]float64
	for _, n := range seen {
		times[min(n, 3)]++
	}
	return float64(len(seen)) + times[1]*times[1]/(2*times[2]+1)
}
