package bench

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// Table returns the report as text.
func (r *Report) Table() string {
	var b strings.Builder
	m := r.Machine
	fmt.Fprintf(&b, "sprinkle %s on %s, %d threads%s, %s\n", r.Version, m.CPU, m.Threads, mebibytes(", ", m.Memory), m.System)
	for _, t := range r.Targets {
		facts := []string{t.Address, t.Detail, mebibytes("peak ", t.PeakMemory)}
		if t.Triples > 0 {
			facts = append(facts, fmt.Sprintf("%d triples", t.Triples))
		}
		if facts = slices.DeleteFunc(facts, func(s string) bool { return s == "" }); len(facts) > 0 {
			fmt.Fprintf(&b, "%s: %s\n", oneLine(t.Name), oneLine(strings.Join(facts, ", ")))
		}
	}
	for cases := range r.workloads() {
		r.writeWorkload(&b, cases)
	}
	if len(r.Figures) > 0 {
		var rows [][]string
		for _, f := range r.Figures {
			figure := short(f.Value)
			if f.Value == math.Trunc(f.Value) {
				figure = strconv.FormatFloat(f.Value, 'f', 0, 64)
			}
			rows = append(rows, []string{f.Name, figure + " " + f.Unit})
		}
		writeColumns(&b, rows)
	}
	if r.PeakMemory > 0 {
		fmt.Fprintf(&b, "\n%s\n", mebibytes("peak memory of this process: ", r.PeakMemory))
	}
	return b.String()
}

// workloads yields the cases of each workload.
func (r *Report) workloads() iter.Seq[[]Case] {
	return func(yield func([]Case) bool) {
		for rest := r.Cases; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Workload == rest[0].Workload {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

func (r *Report) writeWorkload(b *strings.Builder, cases []Case) {
	rows := [][]string{{cases[0].Workload, "target", "rows", "median", "first", "occasional", "spread", "runs", "ratio", "occasional ratio", "allocated", "intermediate", ""}}
	for _, c := range cases {
		name := c.Name
		for _, result := range c.Results {
			rows, name = append(rows, append([]string{name}, result.cells()...)), ""
		}
	}
	// A column that no case fills is left out.
	for i := len(rows[0]) - 1; i > 0; i-- {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[i] != "" }) {
			for j := range rows {
				rows[j] = slices.Delete(rows[j], i, i+1)
			}
		}
	}
	writeColumns(b, rows)
	for _, s := range r.Summaries {
		if s.Workload == cases[0].Workload && s.Compared > 0 && s.Cases > 1 {
			line := fmt.Sprintf("%s over %s: geometric mean %s in %d of %d cases, from %s (%s) to %s (%s)",
				s.Target, cases[0].Results[0].Target, short(s.GeometricMean), s.Compared, s.Cases, short(s.Lowest), s.LowestCase, short(s.Highest), s.HighestCase)
			if s.OccasionalMean > 0 {
				line += "; occasional runs " + short(s.OccasionalMean)
			}
			fmt.Fprintln(b, oneLine(line))
		}
	}
}

func (r *Result) cells() []string {
	when := func(known bool, text string) string {
		if known {
			return text
		}
		return ""
	}
	return []string{
		r.Target,
		when(r.timed() || r.Status == Differs, strconv.FormatInt(r.Rows, 10)),
		when(r.timed(), shortTime(r.Median)),
		when(r.First > 0, shortTime(r.First)),
		when(r.Occasional > 0, shortTime(r.Occasional)),
		when(r.Runs >= fewRuns, fmt.Sprintf("%.0f%%", 100*float64(r.Upper-r.Lower)/float64(r.Median))),
		when(r.timed(), strconv.Itoa(r.Runs)),
		when(r.Ratio > 0, short(r.Ratio)),
		when(r.OccasionalRatio > 0, short(r.OccasionalRatio)),
		when(r.Allocated > 0, short(float64(r.Allocated)/(1<<20))+" MiB"),
		when(r.Intermediate > 0, strconv.FormatUint(r.Intermediate, 10)),
		when(!r.timed(), string(r.Status)+": ") + r.Note,
	}
}

func writeColumns(b *strings.Builder, rows [][]string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			_, _ = fmt.Fprint(w, oneLine(cell), "\t") // a Builder takes everything
		}
		_, _ = fmt.Fprintln(w)
	}
	_ = w.Flush()
	b.WriteByte('\n')
	for line := range strings.Lines(text.String()) {
		b.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
}

// oneLine keeps an endpoint's message or a file's name from breaking the table or driving a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}

// short gives about three digits, and no exponent.
func short(x float64) string {
	decimals := 0
	for limit := 100.0; x < limit && x > 0 && decimals < 4; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

func shortTime(d time.Duration) string {
	if d >= time.Second {
		return short(d.Seconds()) + " s"
	}
	return short(d.Seconds()*1000) + " ms"
}

func mebibytes(label string, bytes int64) string {
	if bytes == 0 {
		return ""
	}
	return fmt.Sprintf("%s%d MiB", label, bytes>>20)
}
