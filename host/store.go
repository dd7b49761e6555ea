package host

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/dataset"
	"github.com/sprinkledb/sprinkle/host/internal/query/suggest"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Store is a set of triples, with their graphs, that can be queried. It never
// changes, and is safe for concurrent use.
type Store struct {
	// dict and graph may be read only between acquire and its release.
	dict  *dict.Dict
	graph *index.Graph
	// prefixes maps the prefix names that the input declared, without the colon, to IRIs.
	prefixes map[string]string
	// allPrefixes adds the well-known ones that the data uses.
	allPrefixes func() map[string]string
	devices     *sharedDevices
	*termCaches
	folded foldedCopy
	views  dataset.Views
	stored *load.Store
	report *LoadReport
	origin origin

	closing context.Context
	stop    context.CancelCauseFunc

	mu   sync.Mutex
	pins int
}

// origin says where a mapped store came from. It is zero for one that was loaded into memory.
type origin struct {
	path string
	file os.FileInfo
	// wanted has the reasoning that OpenSources was asked for.
	wanted LoadOptions
}

func newStore(stored *load.Store, report *LoadReport) *Store {
	s := &Store{dict: stored.Dict, graph: stored.Graph, prefixes: stored.Prefixes, stored: stored, report: report, devices: new(sharedDevices).use(), termCaches: &termCaches{}}
	s.views.Dict, s.views.Graph, s.views.Text = s.dict, s.graph, stored.Text
	s.allPrefixes = sync.OnceValue(func() map[string]string {
		all := s.prefixes
		_ = s.read(context.Background(), func(context.Context) error { // names only shorten, so damage may wait for a reader of the data
			all = suggest.WithWellKnown(s.dict, s.prefixes)
			return nil
		})
		return all
	})
	s.closing, s.stop = context.WithCancelCause(context.Background())
	return s
}

// acquire keeps the store's memory in place until release, which may be called more
// than once. The context ends at release, and with the cause ErrClosed at Close.
func (s *Store) acquire(ctx context.Context) (_ context.Context, release func(), _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return nil, nil, ErrClosed
	}
	s.pins++
	ctx, cancel := context.WithCancelCause(ctx)
	forget := context.AfterFunc(s.closing, func() { cancel(ErrClosed) })
	return ctx, sync.OnceFunc(func() {
		forget()
		cancel(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.pins--; s.pins == 0 && s.closing.Err() != nil {
			_ = s.free() // Close has returned, so nobody is left to tell
		}
	}), nil
}

// Close makes running queries fail with ErrClosed, and refuses new ones. The
// store's memory is released when the last of them has stopped.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return nil
	}
	s.stop(ErrClosed)
	if s.pins > 0 {
		return nil
	}
	return s.free()
}

func (s *Store) free() error {
	if s.folded.store != nil {
		_ = s.folded.store.Close() // it is only in memory
	}
	s.devices.leave()
	return s.stored.Close()
}

// read runs f with the store pinned, and guarded against damage. Damage that has been found fails every later call.
func (s *Store) read(ctx context.Context, f func(ctx context.Context) error) error {
	ctx, release, err := s.acquire(ctx)
	if err != nil {
		return err
	}
	defer release()
	return index.Guard(func() error {
		audit, began := &s.stored.File.Audit, time.Now()
		if err := audit.Err(); err != nil {
			return err
		}
		if err := f(ctx); err != nil {
			return err
		}
		return audit.Pay(time.Since(began))
	})
}

// Info describes a store.
type Info struct {
	// FormatVersion is the version of the file format.
	FormatVersion int       `json:"formatVersion"`
	Layout        Layout    `json:"layout"`
	Reason        Reasoning `json:"reason"`
	// Rules names the files of LoadOptions.Rules that the store remembers.
	Rules []string `json:"rules,omitempty"`
	// NamedClassesOnly says that the store was loaded with LoadOptions.NamedClassesOnly.
	NamedClassesOnly bool `json:"namedClassesOnly,omitempty"`
	// TextIndex says that the store was loaded with LoadOptions.TextIndex.
	TextIndex bool `json:"textIndex"`
	// Triples counts distinct triples, whatever their graphs: Asserted ones, which
	// were loaded, and Inferred ones, which were worked out.
	Triples  int64 `json:"triples"`
	Asserted int64 `json:"asserted"`
	Inferred int64 `json:"inferred"`
	Terms    int64 `json:"terms"`
	// NamedGraphs does not count the default graph.
	NamedGraphs int64 `json:"namedGraphs"`
	// Bytes is the size of the file, and Sections breaks it down. The last, "framing", is the header, the
	// section table and padding. "log" is the updates since the last fold; until the next, Terms counts those that they deleted.
	Bytes    int64         `json:"bytes"`
	Sections []SectionInfo `json:"sections"`
	// Predicates is in the order of their IRIs.
	Predicates []PredicateInfo `json:"predicates"`
	// Prefixes maps the prefix names that the input declared, without the colon, to IRIs.
	Prefixes map[string]string `json:"prefixes"`
}

// SectionInfo is a part of a store file.
type SectionInfo struct {
	Name  string `json:"name"`
	Bytes int64  `json:"bytes"`
}

// PredicateInfo counts a predicate's triples, and their distinct subjects and objects.
type PredicateInfo struct {
	IRI      string `json:"iri"`
	Triples  int64  `json:"triples"`
	Inferred int64  `json:"inferred"`
	Subjects int64  `json:"subjects"`
	Objects  int64  `json:"objects"`
}

// Info describes the store. Its work is in step with the number of predicates.
func (s *Store) Info() (*Info, error) {
	stored := s.stored
	info := &Info{
		FormatVersion: stored.File.Version, Layout: Layout(stored.Layout), Reason: Reasoning(stored.Reason), TextIndex: stored.Text != nil,
		Triples: stored.Triples, Asserted: stored.Triples - stored.Inferred, Inferred: stored.Inferred, NamedClassesOnly: stored.NamedClassesOnly,
		Bytes: stored.File.Log.Start + stored.LogEnd.Length, Predicates: []PredicateInfo{}, Prefixes: maps.Clone(s.allPrefixes()),
	}
	for _, file := range stored.Rules {
		info.Rules = append(info.Rules, file.Name)
	}
	framing := stored.File.Log.Start
	for _, section := range stored.File.Sections {
		info.Sections = append(info.Sections, SectionInfo{section.Name, int64(section.Size)})
		framing -= int64(section.Size)
	}
	if stored.Updated {
		info.Sections = append(info.Sections, SectionInfo{"log", stored.LogEnd.Length})
	}
	info.Sections = append(info.Sections, SectionInfo{"framing", framing})
	err := s.read(context.Background(), func(context.Context) error {
		info.Terms, info.NamedGraphs = int64(s.dict.Len()), int64(len(s.graph.GraphNames()))
		cursor := s.dict.Cursor()
		for i, predicate := range s.graph.Predicates() {
			c, err := s.graph.CountsAt(i)
			if err != nil {
				return err
			}
			if c.Triples == 0 {
				continue
			}
			info.Predicates = append(info.Predicates, PredicateInfo{
				IRI: string(term.Lexical(cursor.Key(predicate))), Triples: int64(c.Triples), Inferred: int64(c.Inferred),
				Subjects: int64(c.Keys[index.Out]), Objects: int64(c.Keys[index.In]),
			})
		}
		slices.SortFunc(info.Predicates, func(a, b PredicateInfo) int { return strings.Compare(a.IRI, b.IRI) })
		return nil
	})
	if err != nil {
		return nil, err
	}
	return info, nil
}

// VerifyOptions say how Verify runs. The zero value works.
type VerifyOptions struct {
	// Threads is the most cores to use. Zero means all of them.
	Threads int
}

// Verify reads the whole store, and returns an error that wraps ErrDamaged if any of it is wrong.
// Of a store that OpenSources loaded, it checks the copy in memory and not the sources.
func (s *Store) Verify(ctx context.Context, opts VerifyOptions) error {
	if opts.Threads < 0 {
		return fmt.Errorf("%w: the number of threads is negative", ErrOption)
	}
	return s.read(ctx, func(ctx context.Context) error { return s.stored.Verify(ctx, threadsOr(opts.Threads)) })
}
