package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"time"
)

// Report is what an experiment found.
type Report struct {
	Experiment string    `json:"experiment"`
	Version    string    `json:"version"`
	Date       time.Time `json:"date"`
	Machine    Machine   `json:"machine"`
	Settings   Settings  `json:"settings"`
	// PeakMemory is the most bytes that the harness had resident, with its local targets.
	PeakMemory int64        `json:"peakMemory,omitempty"`
	Targets    []TargetInfo `json:"targets"`
	Cases      []Case       `json:"cases"`
	Summaries  []Summary    `json:"summaries,omitempty"`
	Figures    []Figure     `json:"figures,omitempty"`
}

// TargetInfo describes a target.
type TargetInfo struct {
	Name    string `json:"name"`
	Address string `json:"address,omitempty"`
	// Detail is an endpoint's name for itself, or a device's model.
	Detail     string `json:"detail,omitempty"`
	Triples    int64  `json:"triples,omitempty"`
	PeakMemory int64  `json:"peakMemory,omitempty"`
}

// Case is one piece of work, done by each target.
type Case struct {
	Workload string   `json:"workload"`
	Name     string   `json:"name"`
	Query    string   `json:"query,omitempty"`
	Results  []Result `json:"results"`
}

// Status says how a target's answer stands to that of the first target that gave one.
type Status string

// Only the first three statuses come with times.
const (
	Same      Status = "same"
	SameCount Status = "same count"
	OtherData Status = "other data"
	Differs   Status = "differs"
	CutShort  Status = "cut short"
	TimedOut  Status = "timed out"
	Failed    Status = "failed"
)

// Result is how one target did one case.
type Result struct {
	Target string `json:"target"`
	Status Status `json:"status"`
	Note   string `json:"note,omitempty"`
	Rows   int64  `json:"rows"`
	Runs   int    `json:"runs,omitempty"`

	Min    time.Duration `json:"minNanoseconds,omitempty"`
	Lower  time.Duration `json:"lowerQuartileNanoseconds,omitempty"`
	Median time.Duration `json:"medianNanoseconds,omitempty"`
	Upper  time.Duration `json:"upperQuartileNanoseconds,omitempty"`
	Max    time.Duration `json:"maxNanoseconds,omitempty"`
	// First is the time of the first run, whose answer is checked. Occasional is the median of a few that each come after a pause, on a new connection.
	First      time.Duration `json:"firstNanoseconds,omitempty"`
	Occasional time.Duration `json:"occasionalNanoseconds,omitempty"`
	// Ratio is Median over the first target's, and OccasionalRatio the same for Occasional.
	Ratio           float64 `json:"ratio,omitempty"`
	OccasionalRatio float64 `json:"occasionalRatio,omitempty"`
	// Allocated is the bytes that a run in this process takes from Go's heap.
	Allocated uint64 `json:"allocatedBytes,omitempty"`
	// Intermediate is the sum, over the joins, of rows times columns.
	Intermediate uint64 `json:"intermediateSize,omitempty"`
}

func (r *Result) timed() bool {
	return r.Status == Same || r.Status == SameCount || r.Status == OtherData
}

// Summary gathers one target's ratios over a workload.
type Summary struct {
	Workload string `json:"workload"`
	Target   string `json:"target"`
	// Compared is how many of the Cases have a ratio.
	Compared      int     `json:"compared"`
	Cases         int     `json:"cases"`
	GeometricMean float64 `json:"geometricMean,omitempty"`
	Lowest        float64 `json:"lowest,omitempty"`
	LowestCase    string  `json:"lowestCase,omitempty"`
	Highest       float64 `json:"highest,omitempty"`
	HighestCase   string  `json:"highestCase,omitempty"`
	// OccasionalMean is the geometric mean of the same cases' occasional ratios, or hot ones where they have none.
	OccasionalMean float64 `json:"occasionalMean,omitempty"`
}

// Figure is a finding that is not a time.
type Figure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit"`
}

func (s Settings) begin(ctx context.Context, experiment string) *Report {
	keepBusy(ctx, s.WarmUp)
	return &Report{Experiment: experiment, Date: time.Now().UTC().Truncate(time.Second), Machine: thisMachine(), Settings: s}
}

func (r *Report) finish(ctx context.Context, targets []*Target) (*Report, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.PeakMemory = peakMemory(os.Getpid())
	for _, t := range targets {
		info := TargetInfo{Name: t.Name, Address: t.address, Detail: cmp.Or(t.server, describeDevice(t.options.Device)), PeakMemory: peakMemory(t.Process)}
		if t.store != nil {
			if about, err := t.store.Info(); err == nil {
				info.Triples = about.Triples
			}
		}
		r.Targets = append(r.Targets, info)
	}
	for _, c := range r.Cases {
		for _, result := range c.Results[1:] {
			s := r.summaryOf(c.Workload, result.Target)
			if s.add(c.Name, result.Ratio); r.Settings.cold && result.Ratio > 0 {
				s.OccasionalMean = meanWith(s.OccasionalMean, cmp.Or(result.OccasionalRatio, result.Ratio), s.Compared)
			}
		}
	}
	return r, nil
}

func (r *Report) summaryOf(workload, target string) *Summary {
	i := slices.IndexFunc(r.Summaries, func(s Summary) bool { return s.Workload == workload && s.Target == target })
	if i < 0 {
		i, r.Summaries = len(r.Summaries), append(r.Summaries, Summary{Workload: workload, Target: target})
	}
	return &r.Summaries[i]
}

func (s *Summary) add(name string, ratio float64) {
	if s.Cases++; ratio == 0 {
		return
	}
	s.Compared++
	s.GeometricMean = meanWith(s.GeometricMean, ratio, s.Compared)
	if s.Compared == 1 || ratio < s.Lowest {
		s.Lowest, s.LowestCase = ratio, name
	}
	if ratio > s.Highest {
		s.Highest, s.HighestCase = ratio, name
	}
}

// meanWith returns the geometric mean of n ratios, from that of the others and the last.
func meanWith(mean, ratio float64, n int) float64 {
	share := 1 / float64(n)
	return math.Pow(mean, 1-share) * math.Pow(ratio, share)
}

// Err reports answers that differ, and cases that the first target could not do.
// Another target's failure is a finding, unless it answered nothing at all.
func (r *Report) Err() error {
	answered := map[string]bool{}
	for _, c := range r.Cases {
		for i, result := range c.Results {
			if result.Status == Differs || i == 0 && !result.timed() {
				return fmt.Errorf("%s %s on %s: %s: %s", c.Workload, c.Name, result.Target, result.Status, result.Note)
			}
			answered[result.Target] = answered[result.Target] || result.Status != Failed
		}
	}
	for _, t := range r.Targets {
		if ok, asked := answered[t.Name]; asked && !ok {
			return fmt.Errorf("%s failed every case", t.Name)
		}
	}
	return nil
}
