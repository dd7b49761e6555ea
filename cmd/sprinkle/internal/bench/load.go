package bench

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/edsrzf/mmap-go"
	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/index"
)

// A loader loads the same input again and again.
type loader struct {
	path    string
	inputs  []host.Input
	options host.LoadOptions

	report *host.LoadReport
	// read is the bytes of input, as they are on disk.
	read int64
	// encoding has each run's time to turn text into numbered terms.
	encoding []time.Duration
}

// Load times a load on all threads and on one, which must write the same bytes.
// It also gives the encoding rate, the compression ratio and the size of each kind of index.
func Load(ctx context.Context, s Settings, inputs []host.Input, options host.LoadOptions) (r *Report, err error) {
	folder, err := os.MkdirTemp("", "sprinkle-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	targets := threadTargets(nil)
	var loaders []*loader
	var contenders []contender
	for _, t := range targets {
		l := &loader{path: filepath.Join(folder, t.Name), inputs: inputs, options: options}
		l.options.Force, l.options.Threads, l.options.Progress = true, t.options.Threads, l.watch
		loaders, contenders = append(loaders, l), append(contenders, contender{target: t, check: l.check, run: l.run})
	}
	r = s.begin(ctx, "load")
	r.Cases = []Case{s.measure(ctx, Query{Workload: "load", Name: "load"}, shape{}.judge, contenders)}
	if r.Cases[0].Results[0].timed() {
		if r.Figures, err = loaders[0].figures(r.Cases[0].Results[0].Median); err != nil {
			return nil, err
		}
	}
	return r.finish(ctx, targets)
}

func (l *loader) watch(p host.LoadProgress) {
	if p.Phase == "read" {
		l.read = max(l.read, p.Done, p.Total)
	}
}

func (l *loader) run(ctx context.Context) (err error) {
	if l.report, err = host.Load(ctx, l.path, l.inputs, l.options); err != nil {
		return err
	}
	var took time.Duration
	for _, phase := range l.report.Phases {
		if phase.Phase == "read" || phase.Phase == "sort" {
			took += phase.Time
		}
	}
	l.encoding = append(l.encoding, took)
	return nil
}

func (l *loader) check(ctx context.Context, took *time.Duration) (a answer, err error) {
	start := time.Now()
	if err := l.run(ctx); err != nil {
		return a, err
	}
	*took += time.Since(start)
	l.encoding = nil
	err = withBytes(l.path, func(data []byte) error {
		a = answer{rows: l.report.Triples, bag: xxh3.Hash(data)}
		return nil
	})
	return a, err
}

func withBytes(path string, use func([]byte) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	data, err := mmap.Map(file, mmap.RDONLY, 0)
	if err == nil {
		err = errors.Join(index.Guard(func() error { return use(data) }), data.Unmap())
	}
	return errors.Join(err, file.Close())
}

// infoOf describes a store, once it is converted to a layout unless that is empty.
func infoOf(path string, layout host.Layout) (*host.Info, error) {
	if layout != "" {
		converted := path + "." + string(layout)
		defer func() { _ = os.Remove(converted) }() // its folder is temporary too
		if _, err := host.Load(context.Background(), converted, host.Files(path), host.LoadOptions{Layout: layout, Force: true}); err != nil {
			return nil, err
		}
		path = converted
	}
	store, err := host.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := store.Info()
	return info, errors.Join(err, store.Close())
}

func (l *loader) figures(whole time.Duration) ([]Figure, error) {
	info, err := infoOf(l.path, "")
	if err != nil {
		return nil, err
	}
	compact, err := infoOf(l.path, host.LayoutCompact)
	if err != nil {
		return nil, err
	}
	if info.Triples == 0 {
		return nil, errors.New("the input has no triples")
	}
	bitMat, err := bitMatBytes(l.path, info.Triples)
	if err != nil {
		return nil, err
	}
	sections := func(info *host.Info, prefix string) (bytes float64) {
		for _, section := range info.Sections {
			if strings.HasPrefix(section.Name, prefix) {
				bytes += float64(section.Bytes)
			}
		}
		return bytes
	}
	slices.Sort(l.encoding)
	encoding := quantile(l.encoding, 0.5).Seconds()
	read, statements, triples := float64(l.read), float64(l.report.Statements), float64(info.Triples)
	const perTriple, threeIDs = "bytes a triple", 12
	return []Figure{
		{"input", read / 1e6, "MB"},
		{"whole load", statements / whole.Seconds(), "statements a second"},
		{"encoding", statements / encoding, "statements a second"},
		{"encoding", read / 1e6 / encoding, "MB a second"},
		{"compression, to the dictionary and three IDs a statement", read / (sections(info, "dict") + threeIDs*statements), "times"},
		{"compression, to the store", read / float64(info.Bytes), "times"},
		{"dictionary", sections(info, "dict") / triples, perTriple},
		{"CSR, both ways", sections(info, "csr") / triples, perTriple},
		{"Huffman, one way", sections(compact, "tree") / triples, perTriple},
		{"BitMat, both ways", float64(bitMat) / triples, perTriple},
		{"store", float64(info.Bytes) / triples, perTriple},
	}, nil
}

// bitMatBytes builds every matrix, since a store holds none.
func bitMatBytes(path string, triples int64) (bytes int, err error) {
	err = withBytes(path, func(data []byte) error {
		file, err := index.Parse(data)
		if err != nil {
			return err
		}
		graph, err := index.OpenGraph(file, uint64(triples))
		if err != nil {
			return err
		}
		for _, predicate := range graph.Predicates() {
			p, err := graph.Partition(predicate)
			if err != nil {
				return err
			}
			bytes += p.BitMat(index.Out).Bytes() + p.BitMat(index.In).Bytes()
		}
		return nil
	})
	return bytes, err
}
