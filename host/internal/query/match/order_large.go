package match

// backlog is the edges that touch a bound variable. Past maxSampledSteps an order takes them as they come,
// which keeps planning linear: by then the rows are few, or there are too many whatever the order.
type backlog struct {
	// inner edges lead on to others. Leaves wait for the end, where a count multiplies them out.
	inner, leaves []*edge
}

func (q *query) isLarge() bool { return len(q.edges) > maxSampledSteps }

// enqueue adds the edges of a variable that has just been bound.
func (o *orderer) enqueue(v int) {
	if !o.isLarge() {
		return
	}
	for _, e := range o.vars[v].edges {
		if b := &o.backlog; e.partition != nil && len(o.vars[e.towards(v).from()].edges) == 1 {
			b.leaves = append(b.leaves, e)
		} else {
			b.inner = append(b.inner, e)
		}
	}
}

// dequeue returns the step that follows the next edge in the backlog, once the order is long enough.
func (o *orderer) dequeue() (step, bool) {
	if len(o.steps) < maxSampledSteps {
		return step{}, false
	}
	o.sample.weights, o.sample.columns = nil, nil
	for _, queue := range [...]*[]*edge{&o.backlog.inner, &o.backlog.leaves} {
		for ; len(*queue) > 0; *queue = (*queue)[1:] {
			e := (*queue)[0]
			if !o.open[e.id] {
				return step{split: e}, true
			}
			for _, v := range e.ends {
				if !o.bound[v] {
					return o.stepFor(v), true
				}
			}
		}
	}
	return step{}, false
}
