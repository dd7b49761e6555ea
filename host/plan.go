package host

import (
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
)

// Plan is one operator of a query that has run, and the operators that fed it.
// Its values describe the engine's work, for people to read: which operators and
// joins a query has, their names and their counts may change between releases.
type Plan struct {
	Operator string `json:"operator"`
	Detail   string `json:"detail,omitempty"`
	// Estimated is the number of rows that the planner expected, and Rows the number produced.
	Estimated float64 `json:"estimated"`
	Rows      int64   `json:"rows"`
	// Time is spent in this operator alone, summed over the cores that ran it.
	Time time.Duration `json:"timeNanoseconds"`
	// Device is where the operator ran, such as "cpu" or "opencl:0". Only patterns and paths name the CPU.
	Device string     `json:"device,omitempty"`
	Joins  []PlanJoin `json:"joins,omitempty"`
	// Traffic is nil for work that ran on the CPU. Where rows stay on a device, the last operator there has it all.
	Traffic  *PlanTraffic `json:"traffic,omitempty"`
	Children []*Plan      `json:"children,omitempty"`

	sprinkles []explain.Sprinkle
	crossing  *explain.Crossing
}

// PlanJoin is one graph join inside a basic graph pattern. Like Plan's, its values
// describe the engine's work, and may change between releases.
type PlanJoin struct {
	Patterns  []string      `json:"patterns"`
	Binds     []string      `json:"binds,omitempty"`
	Estimated float64       `json:"estimated"`
	Rows      int64         `json:"rows"`
	Time      time.Duration `json:"timeNanoseconds"`
}

// PlanTraffic is what an operator asked of a device. Like Plan's, its values
// describe the engine's work, and may change between releases.
type PlanTraffic struct {
	Launches int64 `json:"launches"`
	// Waits counts the times that the host stood still until the device had caught up.
	Waits     int64 `json:"waits"`
	BytesUp   int64 `json:"bytesUp"`
	BytesDown int64 `json:"bytesDown"`
	// IndexBytesUp is the part of BytesUp that made the index resident.
	IndexBytesUp int64         `json:"indexBytesUp"`
	KernelTime   time.Duration `json:"kernelNanoseconds"`
}

// String draws the plan as an indented tree, an operator to a line.
func (p *Plan) String() string {
	if p == nil {
		return ""
	}
	return p.internal().String()
}

func publicPlan(o *explain.Operator) *Plan {
	if o == nil {
		return nil
	}
	return &Plan{
		Operator: o.Operator, Detail: o.Detail, Estimated: o.Estimated, Rows: o.Rows, Time: o.Time, Device: o.Device,
		Joins:   convert(o.Joins, func(j explain.Join) PlanJoin { return PlanJoin(j) }),
		Traffic: (*PlanTraffic)(o.Traffic), Children: convert(o.Children, publicPlan), sprinkles: o.Sprinkles, crossing: o.Crossing,
	}
}

func (p *Plan) internal() *explain.Operator {
	return &explain.Operator{
		Operator: p.Operator, Detail: p.Detail, Estimated: p.Estimated, Rows: p.Rows, Time: p.Time, Device: p.Device,
		Joins:   convert(p.Joins, func(j PlanJoin) explain.Join { return explain.Join(j) }),
		Traffic: (*explain.Traffic)(p.Traffic), Children: convert(p.Children, (*Plan).internal), Sprinkles: p.sprinkles, Crossing: p.crossing,
	}
}

// convert maps a list, and keeps nil as nil.
func convert[A, B any](list []A, f func(A) B) (converted []B) {
	for _, a := range list {
		converted = append(converted, f(a))
	}
	return converted
}
