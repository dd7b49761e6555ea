package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// RankReport is what one rank did in a load, after Cheng's tables.
type RankReport struct {
	// Statements counts those that it parsed.
	Statements int64
	// Sent counts the terms that passed its filter, Received those that came to it as
	// their owner, and Misses those that were new and got an ID. All count its own too.
	Sent, Received, Misses int64
	// Triples counts those in its shard.
	Triples int64
	// SentBytes counts all that it sent to other ranks.
	SentBytes, ShardBytes int64
	// PeakMemory is its most resident bytes, mapped files included, or 0 if the system does not say.
	PeakMemory int64
	// Encoding is the part of Time that reading and encoding took. Waiting is the part spent in exchanges.
	Time, Encoding, Waiting time.Duration
}

// LoadReport says what a load did.
type LoadReport struct {
	Ranks                                       []RankReport
	Statements, Triples, Inferred, Terms, Bytes int64
	// Bad lists the first of the statements that were skipped, and Skipped counts them all.
	Bad      []*rdfio.Error
	Skipped  int64
	Warnings []string
}

// rankResult is a rank's share of a LoadReport.
type rankResult struct {
	RankReport
	Inferred, Skipped int64
	Bad               []*rdfio.Error
	Warnings          []string
	Prefixes          map[string]string
}

func (r *rankResult) addReads(e *encoder, data, ontology rdfio.Report) {
	r.Sent, r.Received = e.sent, e.received
	r.Statements, r.Skipped = data.Statements+ontology.Statements, data.Skipped+ontology.Skipped
	r.Bad, r.Warnings = append(data.Bad, ontology.Bad...), append(data.Warnings, ontology.Warnings...)
	r.Prefixes = overlay(ontology.Prefixes, data.Prefixes)
}

// overlay returns the prefixes of both maps, with those of top winning.
func overlay(bottom, top map[string]string) map[string]string {
	all := map[string]string{}
	maps.Copy(all, bottom)
	maps.Copy(all, top)
	return all
}

// gather adds up the ranks' results on rank 0, and returns them with the input's prefixes.
func (r *rankResult) gather(ctx context.Context, g *Group) (report *LoadReport, prefixes map[string]string, err error) {
	r.SentBytes, r.Waiting, r.PeakMemory = g.sentBytes, g.waited, peakMemory()
	out := g.newParts()
	if out[0], err = json.Marshal(r); err != nil {
		return nil, nil, err
	}
	in, _, err := g.exchange(ctx, out, false)
	if err != nil || g.rank != 0 {
		return nil, nil, err
	}
	report = &LoadReport{}
	for _, message := range in {
		var r rankResult
		if err := json.Unmarshal(message, &r); err != nil {
			return nil, nil, err
		}
		report.add(r)
		prefixes = overlay(r.Prefixes, prefixes)
	}
	return report, prefixes, nil
}

func (all *LoadReport) add(r rankResult) {
	all.Ranks = append(all.Ranks, r.RankReport)
	all.Statements += r.Statements
	all.Triples += r.Triples
	all.Inferred += r.Inferred
	all.Terms += r.Misses
	all.Bytes += r.ShardBytes
	all.Skipped += r.Skipped
	all.Bad = append(all.Bad, r.Bad[:min(len(r.Bad), syntax.MaxListed-len(all.Bad))]...)
	for _, warning := range r.Warnings {
		if !slices.Contains(all.Warnings, warning) {
			all.Warnings = append(all.Warnings, warning)
		}
	}
}

func peakMemory() int64 {
	status, _ := os.ReadFile("/proc/self/status") // only Linux has it
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes << 10
}
