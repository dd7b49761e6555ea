package explain

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
)

// String draws the plan as an indented tree, an operator to a line.
func (p *Operator) String() string {
	var b strings.Builder
	p.draw(&b, "", "")
	return b.String()
}

func (p *Operator) draw(b *strings.Builder, first, rest string) {
	fmt.Fprintf(b, "%s%s  [%s, %s", first, strings.TrimSpace(p.Operator+" "+p.Detail), plural(p.Rows, "row"), brief(p.Time))
	if p.Device != "" {
		b.WriteString(", on " + p.Device)
	}
	b.WriteString("]\n")

	inside := rest + "   "
	if len(p.Children) > 0 {
		inside = rest + "│  "
	}
	for _, s := range p.Sprinkles {
		fmt.Fprintf(b, "%ssprinkle %s into %s  [%s, %s]\n", inside, cmp.Or(s.Pattern, "a restriction"), s.Variable,
			plural(s.Candidates, "candidate"), brief(s.Time))
	}
	for _, j := range p.Joins {
		joined := cmp.Or(strings.Join(j.Patterns, " . "), "the candidates of "+cmp.Or(strings.Join(j.Binds, " "), "a bound variable"))
		fmt.Fprintf(b, "%sjoin %s  [%s, %.0f expected, %s]\n", inside, joined, plural(j.Rows, "row"), j.Estimated, brief(j.Time))
	}
	if t := p.Traffic; t != nil {
		fmt.Fprintf(b, "%sdevice  [launches: %d, up: %s (index: %s), down: %s, waits: %d, in kernels: %s]\n", inside, t.Launches,
			machine.FormatBytes(t.BytesUp), machine.FormatBytes(t.IndexBytesUp), machine.FormatBytes(t.BytesDown), t.Waits, brief(t.KernelTime))
	}
	if c := p.Crossing; c != nil && c.GaveUp != "" {
		fmt.Fprintf(b, "%sdone again on the CPU  [%s]\n", inside, c.GaveUp)
	} else if c != nil {
		fmt.Fprintf(b, "%srows cross  [%d to the CPU, %d from it]\n", inside, c.ToCPU, c.FromCPU)
	}
	for i, child := range p.Children {
		if i < len(p.Children)-1 {
			child.draw(b, rest+"├─ ", rest+"│  ")
		} else {
			child.draw(b, rest+"└─ ", rest+"   ")
		}
	}
}

func plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// brief rounds a duration to three digits.
func brief(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d >= 1000*unit {
		unit *= 10
	}
	return d.Round(unit)
}
