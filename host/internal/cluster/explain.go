package cluster

import (
	"fmt"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
)

// A step is what this rank did in one exchange, or in one fragment whose rows it held.
type step struct {
	title, plan string
	rows, bytes int
}

// recordLine notes a step that began when the rank had sent some bytes. The steps of a path count as one.
func (q *query) recordLine(title string, rows int, before int64) bool {
	if q.Explain == nil || q.following > 0 || q.err != nil {
		return false
	}
	q.steps = append(q.steps, step{title: title, rows: rows, bytes: int(q.g.sentBytes - before)})
	return true
}

// record is recordLine for a step that ran a fragment.
func (q *query) record(verb string, vars []variable, rows int, before int64) {
	if q.recordLine(strings.TrimSuffix(verb+": "+q.names(vars), ": "), rows, before) && q.g.rank == 0 {
		q.steps[len(q.steps)-1].plan = explain.Of(q.Query, q.x, q.prefixes()).String()
	}
}

func (q *query) names(vars []variable) string {
	if q.Explain == nil {
		return ""
	}
	return strings.Join(mapped(vars, (&plan.Labeler{Query: q.Query}).Var), " ")
}

func (q *query) describe(to placement, through *sieve) string {
	title := "Exchange by " + q.names(to.by)
	if to.everywhere {
		title = "Broadcast"
	} else if to.first {
		title = "Gather on rank 0"
	}
	if through != nil {
		title += ", through the filters"
	}
	return title
}

// explain gives rank 0 the steps, with the rows and bytes of all ranks, and its own plans.
func (q *query) explain() {
	numbers := []int{int(q.g.sentBytes)}
	for _, s := range q.steps {
		numbers = append(numbers, s.rows, s.bytes)
	}
	if numbers = q.sum(numbers...); q.err != nil || q.g.rank != 0 {
		return
	}
	var text strings.Builder
	for i, s := range q.steps {
		fmt.Fprintf(&text, "%s  [rows: %d, sent: %s]\n", s.title, numbers[1+2*i], machine.FormatBytes(int64(numbers[2+2*i])))
		for line := range strings.Lines(s.plan) {
			text.WriteString("    " + line)
		}
	}
	fmt.Fprintf(&text, "Sent by all ranks: %s\n", machine.FormatBytes(int64(numbers[0])))
	q.Explain(text.String())
}
