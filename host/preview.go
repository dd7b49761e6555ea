package host

import (
	"cmp"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
)

// PreviewOptions say what Result.Preview shows. The zero value works.
type PreviewOptions struct {
	// Width is the terminal's, in cells. Zero means 80.
	Width int
	// Rows is the most rows to show. Zero means 40.
	Rows int
	// Progress receives the number of rows so far, often, and from one goroutine at a time.
	Progress func(rows int64)
}

// PreviewReport says how much of a result Result.Preview showed.
type PreviewReport struct {
	Rows, ShownRows       int64
	Columns, ShownColumns int
}

// Preview writes a table for one screen, once the query has ended: the first and last rows, with cells cut short and
// the last columns left out as the width demands. Its look may change between releases. ASK gives one line.
func (r *Result) Preview(w io.Writer, opts PreviewOptions) (PreviewReport, error) {
	if opts.Width < 0 || opts.Rows < 0 {
		return PreviewReport{}, fmt.Errorf("%w: the width or the number of rows is negative", ErrOption)
	}
	if r.Form() == FormAsk {
		rows, err := r.Write(w, FormatTable)
		return PreviewReport{Rows: rows, ShownRows: rows}, err
	}
	most, report := cmp.Or(opts.Rows, 40), PreviewReport{Columns: len(r.columns())}
	preview := results.NewPreview(r.columns(), r.query.prefixes(), most)
	_, err := r.run(r.ctx, func(x *exec.Execution) (int64, error) {
		return exec.Stream(x, exec.Output[byte]{Chunk: byteChunk, Encode: preview.AppendRow, Deliver: func(text []byte, rows int) error {
			preview.Add(text)
			if report.Rows += int64(rows); opts.Progress != nil {
				opts.Progress(report.Rows)
			}
			return nil
		}})
	})
	if err != nil {
		return report, err
	}
	text, columns := preview.Draw(cmp.Or(opts.Width, 80))
	report.ShownRows, report.ShownColumns = min(report.Rows, int64(most)), columns
	_, err = io.WriteString(w, text)
	return report, err
}
