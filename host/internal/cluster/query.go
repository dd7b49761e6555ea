package cluster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/offload"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Request is a query, and the folder of shards that it is put to.
type Request struct {
	Resources
	Dir string
	// Text matters only on rank 0.
	Text, Base string
	// Strict refuses prefixes that the query does not declare.
	Strict bool
	// StrictDefault leaves the named graphs out of the default graph.
	StrictDefault bool
	// Device is as on one machine, but empty means the CPU.
	Device       string
	DeviceMemory int64
	// Spill bounds a rank's temporary files. Zero means as on one machine, and a negative number none.
	Spill int64
	// Explain, if set on all ranks, is given the query's steps on rank 0.
	Explain func(text string)
	// Warn, if set, receives remarks that do not stop the query. It must be safe for concurrent use.
	Warn func(message string)
}

// A query is one rank's run of a request. After a failure its methods exchange nothing, and return rows that are not to be used.
type query struct {
	Request
	*sparql.Query
	ctx   context.Context
	g     *Group
	shard *shard
	now   rdf.Term
	// wellKnown holds the well-known prefixes that some shard uses.
	wellKnown map[string]string
	// leastMemory is that of the rank with the least.
	leastMemory int64
	err         error

	// x runs every fragment, so IDs mean the same in all.
	x      *exec.Execution
	hasher hasher
	tables []*table
	memory budget.Account

	steps []step
	// following counts the paths that are being followed.
	following int
}

func (q *query) fail(err error) { q.err = cmp.Or(q.err, err) }

func (q *query) warn(message string) {
	if q.Warn != nil {
		q.Warn(message)
	}
}

func (q *query) fresh() variable {
	q.Vars = append(q.Vars, sparql.Variable{Name: fmt.Sprint("cluster.", len(q.Vars)), Hidden: true})
	return variable(len(q.Vars) - 1)
}

func (q *query) prefixes() map[string]string {
	all := overlay(q.shard.Prefixes, q.Prefixes)
	for prefix, namespace := range q.wellKnown {
		if _, taken := all[prefix]; !taken && !q.Strict && !slices.Contains(slices.Collect(maps.Values(q.shard.Prefixes)), namespace) {
			all[prefix] = namespace
		}
	}
	return all
}

// withQuery opens the shards, parses the query, and runs f guarded against damage.
func withQuery(ctx context.Context, g *Group, r Request, f func(*query) error) error {
	if err := gpu.CheckName(r.Device); err != nil {
		return fmt.Errorf("%w: %w", option.Err, err)
	}
	if err := r.complete(ctx, g); err != nil {
		return err
	}
	s, err := openShard(ctx, g, r.Dir, r.Resources)
	if err != nil {
		return err
	}
	defer s.close()
	q := &query{Request: r, ctx: ctx, g: g, shard: s}
	if s.Version < storeVersion && g.rank == 0 {
		q.warn(r.Dir + " is from an earlier release, and is converted for each query; load the data again to spare that")
	}
	var devices gpu.Devices
	defer devices.Close()
	return index.Guard(func() error {
		if err := q.parse(); err != nil {
			return err
		}
		options, err := q.options(&devices)
		if err != nil {
			return err
		}
		return exec.Run(ctx, &sparql.Query{Pattern: &sparql.BGP{}, Base: q.Query.Base, Bytes: q.Bytes}, options, func(x *exec.Execution) error {
			q.ctx, q.x, q.hasher.terms = x.Context(), x, x.TermTable().Reader()
			q.memory.Query, q.memory.Operator = x.Budget(), "An exchange"
			return f(q)
		})
	})
}

func (q *query) parse() error {
	shared, err := fromFirst(q.ctx, q.g, func() ([2]string, error) {
		return [2]string{q.Text, time.Now().UTC().Format(time.RFC3339Nano)}, nil
	})
	if err != nil {
		return err
	}
	type facts struct {
		Memory    int64
		WellKnown map[string]string
	}
	all, err := gather(q.ctx, q.g, facts{q.Memory, suggest.WithWellKnown(q.shard.Dict, nil)})
	if err != nil {
		return err
	}
	q.now, q.leastMemory = rdf.TypedLiteral(shared[1], term.XSD+"dateTime"), q.Memory
	for _, f := range all {
		q.leastMemory, q.wellKnown = min(q.leastMemory, f.Memory), overlay(q.wellKnown, f.WellKnown)
	}
	wellKnown := func(prefix string) (string, bool) {
		namespace, ok := q.wellKnown[prefix]
		return namespace, ok
	}
	// SERVICE is let through, for simplified to refuse with the cluster's reason.
	q.Query, err = sparql.Parse(shared[0], sparql.Options{Base: q.Request.Base, Prefixes: q.shard.Prefixes, WellKnown: wellKnown, Strict: q.Strict, Service: func(string) error { return nil }})
	if q.fail(err); q.err == nil && q.g.rank == 0 {
		suggest.Unbound(q.Query, nil, q.warn)
		suggest.Traps(q.Query, q.warn)
	}
	return q.err
}

func (q *query) options(devices *gpu.Devices) (exec.Options, error) {
	device := cmp.Or(q.Device, "cpu")
	chooser, err := devices.Chooser(gpu.Options{Device: device, Memory: q.DeviceMemory, CPU: cpuref.New(), Context: q.ctx, Warn: q.warn})
	o := exec.Options{
		Dataset: q.shard.Of(q.Dataset, q.StrictDefault), Chooser: chooser, Forms: new(expr.Forms), Threads: q.Threads, Memory: q.Memory,
		Explain: q.Explain != nil, Warn: func(err error) { q.warn(fmt.Sprintf("finishing on the CPU: %v", err)) },
	}
	if device != "cpu" {
		o.Lexicons = new(offload.Lexicons)
	}
	if q.Spill >= 0 {
		o.Disk = &spill.Disk{Limit: cmp.Or(q.Spill, 1<<30+32*min(q.Memory, 1<<56)), Sparing: q.Spill == 0}
	}
	return o, err
}
