package host

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/base/outbound"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/kernels"
)

// QueryOptions say how a query runs. The zero value works.
type QueryOptions struct {
	// Device is "auto", "cpu", "opencl", "opencl:N", "cuda" or "cuda:N". Empty
	// means "auto". A named device that cannot be used is an error.
	Device string
	// DeviceMemory bounds the bytes kept on a device. Zero leaves it to the device.
	DeviceMemory int64
	// Strategy is how triple patterns are matched. Empty means StrategyAuto.
	Strategy Strategy
	// TreeLevels is how many levels of the Huffman-coded index the tree strategy puts on a
	// device: 3, or 2 to leave the subjects to the CPU. Zero means 3 if they fit.
	// It tunes the engine's work and never the answer, and its effect may change between releases.
	TreeLevels int
	// DefaultGraph is what a query without FROM sees. Empty means DefaultGraphUnion.
	DefaultGraph DefaultGraph
	// From and FromNamed are IRIs of graphs in the store. If either is set, they
	// replace the query's FROM and FROM NAMED clauses.
	From, FromNamed []string

	// Timeout bounds the parsing of the query and the reading of the result, together. Zero means no bound.
	Timeout time.Duration
	// Memory bounds the bytes that this query holds, from its text and plan to its sorts, groups and
	// joins. Zero means half of the machine's memory, or less under a limit on the address space.
	//
	// A LayoutCompact store also keeps decoded edges in up to half as much, and the rest in
	// temporary files. The first query that decodes any fixes that budget until Close.
	Memory int64
	// Spill bounds the bytes that sorts, groups, DISTINCT, joins and computed values put in temporary files, in
	// os.TempDir, to keep within Memory. Zero means 1 GiB more than 32 times that memory, but at
	// most half of the disk's free space. A negative number means none.
	Spill int64
	// SharedMemory, if set, also bounds this query together with the others that name it,
	// and makes them take short turns on the cores.
	SharedMemory *MemoryBudget
	// Threads is the most cores to use. Zero means all of them.
	Threads int

	// Prefixes maps names, without the colon, to namespaces. A query may use them undeclared, as it
	// may those of the loaded files, and the well-known ones whose namespaces are in the data.
	Prefixes map[string]string
	// Strict refuses prefixes that the query does not declare.
	Strict bool
	// Base resolves relative IRIs in a query that has no BASE.
	Base string
	// Bindings fix variables, named without "?", to terms. A fixed variable has
	// its term wherever the query mentions it.
	Bindings map[string]rdf.Term

	// AllowServices are the http and https URLs under which SERVICE and LOAD may make requests. An address is under
	// one if it has the same scheme, host and port, and its path starts with the same segments. No proxy is used.
	AllowServices []string

	// Explain records the rows and time of each operator, for Result.Plan.
	Explain bool
	// Warn receives remarks that do not stop the query, one at a time.
	Warn func(message string)
}

// Strategy is a way to match triple patterns.
type Strategy string

// The strategies. All give the same answers.
const (
	// StrategyAuto prunes candidates for as long as that costs little beside the joins.
	StrategyAuto Strategy = "auto"
	// StrategySprinkle prunes with every pattern before it joins.
	StrategySprinkle Strategy = "sprinkle"
	// StrategyTree matches a tree-shaped pattern from the leaves up, on the Huffman-coded
	// index. A query that wants more than the distinct roots of a tree is an error.
	StrategyTree Strategy = "tree"
	// StrategyBitMat prunes gap-encoded bit matrices and joins them all at once. It runs only on the CPU.
	StrategyBitMat Strategy = "bitmat"
	// StrategyNaive joins patterns in the order written, and does not prune.
	StrategyNaive Strategy = "naive"
)

// DefaultGraph says which triples a query sees outside GRAPH, when it names no dataset.
type DefaultGraph string

// The default graphs.
const (
	// DefaultGraphUnion is the merge of every graph in the store.
	DefaultGraphUnion DefaultGraph = "union"
	// DefaultGraphStrict is the triples loaded outside any named graph, and the inferred ones.
	DefaultGraphStrict DefaultGraph = "strict"
)

// MemoryBudget bounds the memory of several queries together. It is safe for concurrent use.
type MemoryBudget struct {
	budget budget.Pool
}

// NewMemoryBudget returns a budget of limit bytes, for QueryOptions.SharedMemory.
func NewMemoryBudget(limit int64) *MemoryBudget {
	return &MemoryBudget{budget: budget.Pool{Limit: limit}}
}

// Limit returns the bytes that running queries may hold.
func (b *MemoryBudget) Limit() int64 { return b.budget.Limit }

// Used returns the bytes that running queries hold.
func (b *MemoryBudget) Used() int64 { return b.budget.Used() }

func (b *MemoryBudget) pool() *budget.Pool {
	if b == nil {
		return nil
	}
	return &b.budget
}

var forms = [...]Form{sparql.Select: FormSelect, sparql.Ask: FormAsk, sparql.Construct: FormConstruct, sparql.Describe: FormDescribe}

func defaultQueryMemory() int64 { return machine.Memory() / 2 }

// mostThreads bounds the state that a query keeps for its workers.
const mostThreads = 1024

// preparedQuery is a query that has been parsed, with options that have been checked.
type preparedQuery struct {
	store    *Store
	parsed   *sparql.Query
	options  QueryOptions
	strategy match.Strategy
	bindings map[sparql.Var]rdf.Term
	services *outbound.Client
	warning  sync.Mutex
	// parsing is how much of the timeout has been spent.
	parsing time.Duration
}

// Query parses a SPARQL 1.1 or 1.2 query and checks the options. The query runs, under
// ctx, when the result is read. A fault in the text gives a *QueryError.
func (s *Store) Query(ctx context.Context, text string, opts QueryOptions) (*Result, error) {
	if s.closing.Err() != nil {
		return nil, ErrClosed
	}
	q := &preparedQuery{store: s, options: opts}
	err := q.check()
	if err != nil {
		return nil, err
	}
	if err := q.parse(ctx, text); err != nil {
		return nil, publicQueryError(err)
	}
	if err := q.bind(); err != nil {
		return nil, err
	}
	if opts.Warn != nil {
		suggest.Unbound(q.parsed, q.bindings, q.warn)
		suggest.Traps(q.parsed, q.warn)
	}
	return &Result{ctx: ctx, query: q}, nil
}

func (q *preparedQuery) parse(ctx context.Context, text string) (err error) {
	start := time.Now()
	ctx, cancel := q.withTimeout(ctx)
	defer cancel()
	memory := budget.Open(q.memory(), q.options.SharedMemory.pool(), func(error) {})
	defer memory.Close()
	err = q.withSyntax(ctx, memory, func(o sparql.Options) (err error) {
		q.parsed, err = sparql.Parse(text, o)
		return err
	})
	q.parsing = time.Since(start)
	return err
}

// withSyntax calls parse with what a text may take for granted.
func (q *preparedQuery) withSyntax(ctx context.Context, memory *budget.Query, parse func(sparql.Options) error) error {
	o, given := &q.options, q.store.prefixes
	if len(o.Prefixes) > 0 {
		given = merged(given, o.Prefixes)
	}
	var damage error
	wellKnown := func(prefix string) (namespace string, ok bool) {
		damage = q.store.read(ctx, func(context.Context) error {
			namespace, ok = suggest.Namespace(q.store.dict, prefix)
			return nil
		})
		return namespace, ok
	}
	err := parse(sparql.Options{Base: o.Base, Prefixes: given, WellKnown: wellKnown, Strict: o.Strict, Service: q.services.Check, Meter: memory.Meter(ctx, "Parsing")})
	return cmp.Or(damage, err)
}

// withTimeout bounds ctx by what parsing has left of the timeout.
func (q *preparedQuery) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	timeout := q.options.Timeout
	if timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, timeout-q.parsing, fmt.Errorf("%w after %v (--timeout, QueryOptions.Timeout)", ErrTimeout, timeout))
}

func (q *preparedQuery) memory() int64 {
	if q.options.Memory > 0 {
		return q.options.Memory
	}
	return defaultQueryMemory()
}

// disk returns where a query with some memory may spill, or nil.
func (q *preparedQuery) disk(memory int64) *spill.Disk {
	switch o := &q.options; {
	case o.Spill < 0:
		return nil
	case o.Spill > 0:
		return &spill.Disk{Limit: o.Spill}
	case o.SharedMemory != nil:
		memory = min(memory, o.SharedMemory.Limit())
	}
	return &spill.Disk{Limit: 1<<30 + 32*min(memory, 1<<56), Sparing: true}
}

func (q *preparedQuery) check() (err error) {
	o := &q.options
	switch o.Strategy {
	case "", StrategyAuto:
		q.strategy = match.Auto
	case StrategySprinkle:
		q.strategy = match.Sprinkle
	case StrategyTree:
		q.strategy = match.Tree
	case StrategyBitMat:
		if q.strategy = match.BitMat; o.Device != "" && o.Device != "auto" && o.Device != "cpu" {
			return fmt.Errorf("%w: the bitmat strategy runs only on the CPU, not on device %q", ErrOption, o.Device)
		}
	case StrategyNaive:
		q.strategy = match.Naive
	default:
		return fmt.Errorf("%w: unknown strategy %q: use auto, sprinkle, tree, bitmat or naive", ErrOption, o.Strategy)
	}
	if o.DefaultGraph != "" && o.DefaultGraph != DefaultGraphUnion && o.DefaultGraph != DefaultGraphStrict {
		return fmt.Errorf("%w: unknown default graph %q: use union or strict", ErrOption, o.DefaultGraph)
	}
	if o.TreeLevels != 0 && o.TreeLevels != 2 && o.TreeLevels != 3 {
		return fmt.Errorf("%w: a device holds 2 or 3 levels of the tree index, not %d", ErrOption, o.TreeLevels)
	}
	if o.Timeout < 0 || o.Memory < 0 || o.DeviceMemory < 0 || o.Threads < 0 {
		return fmt.Errorf("%w: a timeout, a memory limit or a number of threads is negative", ErrOption)
	}
	for name, namespace := range o.Prefixes {
		if name != "" && !syntax.IsName([]byte(name), syntax.IsNameBase) || !iri.Valid(namespace) {
			return fmt.Errorf("%w: a prefix is a name without its colon and an absolute IRI, not %.40q and %.100q", ErrOption, name, namespace)
		}
	}
	if err := gpu.CheckName(o.Device); err != nil {
		return fmt.Errorf("%w: %w", ErrOption, err)
	}
	q.services, err = outbound.New(o.AllowServices)
	return err
}

func (q *preparedQuery) bind() error {
	if len(q.options.Bindings) > 0 {
		q.bindings = map[sparql.Var]rdf.Term{}
	}
	for name, t := range q.options.Bindings {
		found := false
		for v, variable := range q.parsed.Vars {
			if variable.Name == name && !variable.Hidden {
				found, q.bindings[sparql.Var(v)] = true, t
			}
		}
		switch {
		case !found:
			return fmt.Errorf("%w: Bindings has %q, but the query has no variable of that name", ErrOption, name)
		case t.IsZero():
			return fmt.Errorf("%w: Bindings has the zero Term for %q", ErrOption, name)
		}
	}
	return nil
}

func (q *preparedQuery) warn(message string) {
	if q.options.Warn != nil {
		q.warning.Lock()
		defer q.warning.Unlock()
		q.options.Warn(message)
	}
}

// clauses returns the graphs that the options or the query name, or nil.
func (q *preparedQuery) clauses() *sparql.Dataset {
	if o := &q.options; len(o.From)+len(o.FromNamed) > 0 {
		return &sparql.Dataset{Default: o.From, Named: o.FromNamed}
	}
	return q.parsed.Dataset
}

// prefixes returns the store's prefixes, overlaid by the options' and the query's.
func (q *preparedQuery) prefixes() map[string]string {
	if q.options.Strict {
		return merged(q.store.prefixes, q.parsed.Prefixes)
	}
	return merged(q.store.allPrefixes(), q.options.Prefixes, q.parsed.Prefixes)
}

func merged(layers ...map[string]string) map[string]string {
	all := map[string]string{}
	for _, layer := range layers {
		maps.Copy(all, layer)
	}
	return all
}

// run runs the query once. read consumes it and returns the number of rows.
func (r *Result) run(ctx context.Context, read func(*exec.Execution) (int64, error)) (rows int64, err error) {
	q, s, o := r.query, r.query.store, &r.query.options
	ctx, cancel := q.withTimeout(ctx)
	defer cancel()
	if o.Explain {
		ctx = gpu.WithTiming(ctx)
	}
	defer q.services.Close()
	s.limitDecoded(o.Memory)
	err = s.read(ctx, func(ctx context.Context) error {
		options, err := q.execOptions(ctx)
		if err != nil {
			return err
		}
		return exec.Run(ctx, q.parsed, options, func(x *exec.Execution) (err error) {
			rows, err = read(x)
			if o.Explain {
				r.plan.Store(explain.Of(q.parsed, x, q.prefixes()))
			}
			if err == nil && o.Warn != nil && (rows == 0 || x.FromNothing()) {
				suggest.Missing(&s.views, x.Plan.Missing, q.clauses(), q.warn)
				options.Services = exec.Services{} // looking for the cause asks no endpoint again
				suggest.Empty(ctx, q.parsed, options, q.warn)
			}
			return err
		})
	})
	return rows, publicQueryError(err)
}

func (q *preparedQuery) chooser(ctx context.Context) (kernels.Chooser, error) {
	return q.store.devices.Chooser(gpu.Options{
		Device: q.options.Device, Memory: q.options.DeviceMemory, HostMemory: q.options.Memory, CPU: cpuref.New(), Context: ctx, Warn: q.warn,
	})
}

func (q *preparedQuery) execOptions(ctx context.Context) (exec.Options, error) {
	o := &q.options
	chooser, err := q.chooser(ctx)
	options := exec.Options{
		Dataset: q.store.views.Of(q.clauses(), o.DefaultGraph == DefaultGraphStrict), Bindings: q.bindings, Strategy: q.strategy, TreeLevels: o.TreeLevels, Chooser: chooser,
		Threads: min(threadsOr(o.Threads), mostThreads), Memory: q.memory(), Shared: o.SharedMemory.pool(), Explain: o.Explain,
		Warn:     func(err error) { q.warn(fmt.Sprintf("finishing on the CPU: %v", err)) },
		Services: exec.Services{Client: q.services, Warn: q.warn},
	}
	if o.Device != "cpu" {
		options.Lexicons = &q.store.lexicons
	}
	options.Disk, options.Forms = q.disk(options.Memory), &q.store.forms
	return options, err
}
