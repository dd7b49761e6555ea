package host

import "time"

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
	// Device is where a pattern or a path ran, such as "cpu" or "opencl:0".
	Device string     `json:"device,omitempty"`
	Joins  []PlanJoin `json:"joins,omitempty"`
	// Traffic is nil for work that ran on the CPU.
	Traffic  *PlanTraffic `json:"traffic,omitempty"`
	Children []*Plan      `json:"children,omitempty"`

	sprinkles []planSprinkle
}

// planSprinkle is one pruning of a variable's candidates.
type planSprinkle struct {
	// Pattern is the triple pattern that pruned, or empty for a filter or VALUES.
	Pattern    string        `json:"pattern,omitempty"`
	Variable   string        `json:"variable"`
	Candidates int64         `json:"candidates"`
	Time       time.Duration `json:"timeNanoseconds"`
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
	Launches  int64 `json:"launches"`
	BytesUp   int64 `json:"bytesUp"`
	BytesDown int64 `json:"bytesDown"`
	// IndexBytesUp is the part of BytesUp that made the index resident.
	IndexBytesUp int64         `json:"indexBytesUp"`
	KernelTime   time.Duration `json:"kernelNanoseconds"`
}
