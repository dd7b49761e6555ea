package bench

import (
	"fmt"
	"html"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Plot is a picture of part of a report.
type Plot struct {
	// Name is safe as part of a file's name.
	Name, SVG string
}

// A mark is a value and its range. A zero value is drawn as a remark.
type mark struct{ low, value, high float64 }

// Plots returns a picture of each workload's times, and of its intermediate sizes if it has any.
func (r *Report) Plots() []Plot {
	var plots []Plot
	taken := map[string]bool{}
	add := func(name string, c chart) {
		name = strings.Trim(strings.Map(fileSafe, name), "-")
		for taken[name] {
			name += "_"
		}
		taken[name], c.subtitle = true, fmt.Sprintf("%s, %d threads", r.Machine.CPU, r.Machine.Threads)
		if svg := c.draw(); svg != "" {
			plots = append(plots, Plot{name, svg})
		}
	}
	for cases := range r.workloads() {
		name := cases[0].Workload
		add(name, chart{title: name + ": median time and quartiles, less is better", cases: cases, tick: timeTick, mark: func(r Result) mark {
			return mark{r.Lower.Seconds(), r.Median.Seconds(), r.Upper.Seconds()}
		}})
		add(name+"-sizes", chart{title: name + ": sum of intermediate sizes", cases: cases, tick: countTick, mark: func(r Result) mark {
			size := float64(r.Intermediate)
			return mark{size, size, size}
		}})
	}
	return plots
}

func fileSafe(r rune) rune {
	if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
		return r
	}
	return '-'
}

func timeTick(power int) string {
	unit := min(max((power+9)/3, 0), 3)
	return strconv.FormatFloat(math.Pow10(power+9-3*unit), 'f', -1, 64) + [...]string{" ns", " µs", " ms", " s"}[unit]
}

func countTick(power int) string {
	unit := min(power/3, 4)
	return strconv.FormatFloat(math.Pow10(power-3*unit), 'f', -1, 64) + [...]string{"", "k", "M", "G", "T"}[unit]
}

// A chart has a row for each case and a dot for each target, on a logarithmic axis.
type chart struct {
	title, subtitle string
	cases           []Case
	mark            func(Result) mark
	tick            func(power int) string

	out strings.Builder
}

const (
	axisWidth   = 560
	letterWidth = 7
	lineHeight  = 18
)

// colour follows Okabe and Ito's palette, which people with colour blindness can tell apart.
func colour(series int) string {
	colours := [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}
	return colours[series%len(colours)]
}

// draw returns "" if there is nothing to show.
func (c *chart) draw() string {
	low, high, left := math.Inf(1), 0.0, 0
	for _, row := range c.cases {
		left = max(left, 24+letterWidth*utf8.RuneCountInString(row.Name))
		for _, result := range row.Results {
			if m := c.mark(result); m.value > 0 {
				low, high = min(low, m.low), max(high, m.high)
			}
		}
	}
	if high == 0 {
		return ""
	}
	first, last := int(math.Floor(math.Log10(low))), int(math.Floor(math.Log10(high)))+1
	x := func(value float64) int {
		return left + int(axisWidth*(math.Log10(value)-float64(first))/float64(last-first))
	}
	c.text(12, 22, `font-size="15" font-weight="bold"`, c.title)
	c.text(12, 40, `fill="#555"`, c.subtitle)
	top, rowHeight := c.legend(62)+12, 12+4*len(c.cases[0].Results)
	bottom := top + rowHeight*len(c.cases)
	for i := 0; i < len(c.cases); i += 2 {
		fmt.Fprintf(&c.out, `<rect x="8" y="%d" width="%d" height="%d" fill="#f3f3f3"/>`+"\n", top+i*rowHeight, left+axisWidth-8, rowHeight)
	}
	for power := first; power <= last; power++ {
		at := x(math.Pow10(power))
		fmt.Fprintf(&c.out, `<path d="M%d %dV%d" stroke="#ccc"/>`+"\n", at, top, bottom)
		c.text(at, bottom+16, `text-anchor="middle"`, c.tick(power))
	}
	width := left + axisWidth + 40
	for i, row := range c.cases {
		y := top + i*rowHeight
		c.text(left-10, y+rowHeight/2+4, `text-anchor="end"`, row.Name)
		remark := c.dots(row, y+8, x)
		c.text(left+axisWidth+8, y+rowHeight/2+4, `fill="#555"`, remark)
		width = max(width, left+axisWidth+16+letterWidth*utf8.RuneCountInString(remark))
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" role="img" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12">
<title>%s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
%s</svg>
`, width, bottom+28, html.EscapeString(oneLine(c.title)), c.out.String())
}

// legend returns the height of its last line.
func (c *chart) legend(y int) int {
	x := 12
	for i, result := range c.cases[0].Results {
		width := 28 + letterWidth*utf8.RuneCountInString(result.Target)
		if x > 12 && x+width > axisWidth {
			x, y = 12, y+lineHeight
		}
		c.dot(x+4, y-4, i)
		c.text(x+13, y, "", result.Target)
		x += width
	}
	return y
}

// dots draws a row, and returns a remark on the targets that have no dot.
func (c *chart) dots(row Case, y int, x func(float64) int) string {
	var remarks []string
	for i, result := range row.Results {
		if m := c.mark(result); m.value > 0 {
			fmt.Fprintf(&c.out, `<path d="M%d %dH%d" stroke="%s" stroke-width="2"/>`+"\n", x(m.low), y+4*i, x(m.high), colour(i))
			c.dot(x(m.value), y+4*i, i)
		} else if !result.timed() {
			remarks = append(remarks, result.Target+": "+string(result.Status))
		}
	}
	return strings.Join(remarks, "; ")
}

func (c *chart) dot(x, y, series int) {
	fmt.Fprintf(&c.out, `<circle cx="%d" cy="%d" r="4" fill="%s"/>`+"\n", x, y, colour(series))
}

func (c *chart) text(x, y int, attributes, text string) {
	if text != "" {
		fmt.Fprintf(&c.out, `<text x="%d" y="%d" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(oneLine(text)))
	}
}
