package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/mine"
)

// Quality is host.MineQuality, which describes its fields.
type Quality struct {
	Precision float64 `json:"precision"`
	Recall    float64 `json:"recall"`
	F1        float64 `json:"f1"`
	Accuracy  float64 `json:"accuracy"`
}

// QualityOf judges the matches in a fold.
func QualityOf(f mine.Fold) Quality {
	ratio := func(a, b int64) float64 { return float64(a) / float64(max(1, b)) }
	return Quality{
		ratio(f.Support, f.Support+f.Against), ratio(f.Support, f.Targets), ratio(2*f.Support, f.Targets+f.Support+f.Against),
		ratio(f.Support+f.Others-f.Against, f.Targets+f.Others),
	}
}

func (q *Quality) parts() []*float64 { return []*float64{&q.Precision, &q.Recall, &q.F1, &q.Accuracy} }

// Summarize returns the folds' mean and sample standard deviation, and the best that guessing can expect of each measure.
func Summarize(folds []mine.Fold) (mean, deviation, chance Quality) {
	var all mine.Fold
	for _, f := range folds {
		q := QualityOf(f)
		for i, x := range q.parts() {
			*mean.parts()[i] += *x
			*deviation.parts()[i] += *x * *x
		}
		all.Targets, all.Others = all.Targets+f.Targets, all.Others+f.Others
	}
	n := float64(max(1, len(folds)))
	for i, sum := range mean.parts() {
		squares := deviation.parts()[i]
		*sum, *squares = *sum/n, math.Sqrt(max(0, *squares-*sum**sum/n)/max(1, n-1))
	}
	all.Support, all.Against = all.Targets, all.Others
	chance = QualityOf(all)
	chance.Accuracy = max(chance.Accuracy, 1-chance.Accuracy)
	return mean, deviation, chance
}

// WriteFolds takes the name of a host.Format.
func WriteFolds(w io.Writer, folds []mine.Fold, format string) error {
	mean, deviation, chance := Summarize(folds)
	type object struct {
		Patterns int   `json:"patterns"`
		Support  int64 `json:"support"`
		Targets  int64 `json:"targets"`
		Against  int64 `json:"against"`
		Others   int64 `json:"others"`
		Quality
	}
	var objects []object
	rows := [][]string{{"fold", "patterns", "support", "targets", "against", "others", "precision", "recall", "f1", "accuracy"}}
	add := func(q Quality, cells ...string) {
		for _, x := range q.parts() {
			cells = append(cells, fmt.Sprintf("%.3f", *x))
		}
		rows = append(rows, cells)
	}
	for i, f := range folds {
		objects = append(objects, object{f.Patterns, f.Support, f.Targets, f.Against, f.Others, QualityOf(f)})
		add(QualityOf(f), strings.Fields(fmt.Sprint(i+1, f.Patterns, f.Support, f.Targets, f.Against, f.Others))...)
	}
	add(mean, "mean", "", "", "", "", "")
	add(deviation, "deviation", "", "", "", "", "")
	add(chance, "chance", "", "", "", "", "")
	b := new(bytes.Buffer)
	switch format {
	case "", "table":
		for _, row := range rows {
			for i, cell := range row {
				fmt.Fprintf(b, "%*s", max(len(rows[0][i])+2, 7, len("deviation")*(1-i)), cell)
			}
			b.WriteString("\n")
		}
	case "csv":
		for _, row := range rows {
			b.WriteString(strings.Join(row, ",") + "\r\n")
		}
	case "json":
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(map[string]any{"folds": objects, "mean": mean, "deviation": deviation, "chance": chance})
	default:
		return fmt.Errorf("%w: folds cannot be written as %q: use table, json or csv", option.Err, format)
	}
	_, err := b.WriteTo(w)
	return err
}
