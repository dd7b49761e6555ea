package load

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/edsrzf/mmap-go"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/text"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	sectionMeta     = "meta"
	sectionOntology = "ontology"
)

// LayoutFast is the layout that holds CSR both ways. In format version 1 it holds the three-level index too.
const LayoutFast = "fast"

// Meta is what a store records about itself.
type Meta struct {
	Layout string `json:"layout"`
	// Reason names the rules that it was closed under, and OntologyOnly says that
	// they believed only the schema in the ontology section.
	Reason       string `json:"reason"`
	OntologyOnly bool   `json:"ontologyOnly"`
	// NamedClassesOnly says that inferred memberships of anonymous classes and of owl:Thing are left out.
	NamedClassesOnly bool `json:"namedClassesOnly,omitempty"`
	// Rules are the user's, which it was closed under too.
	Rules    []RuleFile `json:"rules,omitempty"`
	Triples  int64      `json:"triples"`
	Inferred int64      `json:"inferred"`
	// NextScope is the first scope of blank node labels that it does not use.
	NextScope int               `json:"nextScope"`
	Prefixes  map[string]string `json:"prefixes"`
}

// Store is an open store.
type Store struct {
	Meta
	File  *index.File
	Dict  *dict.Dict
	Graph *index.Graph
	// Text is nil for a store without a text index.
	Text *text.Index
	// Updated says that the file's sections are not all of the store. LogEnd is that of the log that was read with them.
	Updated bool
	LogEnd  LogEnd
	// decoded is nil unless the layout is compact.
	decoded *decoded
	// Closer releases the store's bytes.
	io.Closer
}

// namedAsStore is all that tells a store which was cut to nothing from empty RDF.
func namedAsStore(path string) bool { return strings.EqualFold(filepath.Ext(path), ".spk") }

// IsStore reports whether path is a regular file that starts as a store does, or is empty and named as one.
func IsStore(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	head := make([]byte, len(index.Magic))
	n, _ := io.ReadFull(f, head)
	return (n > 0 || namedAsStore(path)) && string(head[:n]) == index.Magic[:n]
}

// CheckReplace returns an error if a new store may not replace old, the file at path, which is nil if
// there is none. Force gives leave to lose a store, usable or not, or an empty file, and nothing else.
func CheckReplace(path string, old os.FileInfo, force bool) error {
	switch {
	case old == nil:
	case old.Size() > 0 && !IsStore(path):
		return fmt.Errorf("%s: %w, and a store would replace it; choose another name", path, index.ErrNotStore)
	case !force:
		return fmt.Errorf("%s: %w", path, ErrExists)
	}
	return nil
}

// RefuseShards returns an error if path is a folder that a cluster's load wrote.
func RefuseShards(path string) error {
	if _, err := os.Stat(filepath.Join(path, "manifest.json")); err == nil {
		entries, _ := os.ReadDir(path) // whoever reads the folder next reports what is wrong
		if slices.ContainsFunc(entries, func(e os.DirEntry) bool { return filepath.Ext(e.Name()) == ".shard" }) {
			return fmt.Errorf("%s: %w: it is a folder of shards; give it to sprinkle-mpi", path, index.ErrNotStore)
		}
	}
	return nil
}

// Mapping is a file that is mapped for reading.
type Mapping struct{ mmap.MMap }

// Map maps a whole regular file.
func Map(path string) (*Mapping, error) {
	// Stat comes first because opening a named pipe would block.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s: not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || info.Size() == 0 {
		return &Mapping{}, err
	}
	data, err := mmap.Map(f, mmap.RDONLY, 0)
	if err != nil {
		return nil, &os.PathError{Op: "map", Path: path, Err: err}
	}
	return &Mapping{data}, nil
}

// Close unmaps the file.
func (m *Mapping) Close() error {
	if m.MMap == nil {
		return nil
	}
	return m.Unmap()
}

// Open maps a store file, and reads its log of updates.
func Open(path string) (*Store, error) {
	for tries := 1; ; tries++ {
		mapping, err := Map(path)
		if err != nil {
			return nil, cmp.Or(RefuseShards(path), err)
		}
		size := int64(len(mapping.MMap))
		if size == 0 && namedAsStore(path) {
			return nil, fmt.Errorf("%s: %w: it is cut short: the file is empty", path, index.ErrDamaged)
		}
		s, err := OpenBytes(mapping.MMap, mapping)
		if err == nil {
			return s, nil
		}
		_ = mapping.Close()
		// A writer may have marked more of the log than was mapped.
		if now, statErr := os.Stat(path); statErr != nil || now.Size() == size || !errors.Is(err, index.ErrDamaged) || tries == 1000 {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
}

// OpenBytes opens the store in data, which closing the store releases through owner.
func OpenBytes(data []byte, owner io.Closer) (*Store, error) {
	s := &Store{Closer: owner}
	return s, index.Guard(func() (err error) {
		if s.File, err = index.Parse(data); err != nil {
			return err
		}
		if s.File.Has(SectionShard) {
			return fmt.Errorf("%w: it is one shard of many; give its folder to sprinkle-mpi", index.ErrNotStore)
		}
		if err := json.Unmarshal(s.File.Section(sectionMeta), &s.Meta); err != nil {
			return fmt.Errorf("%w: section %q: %w", index.ErrDamaged, sectionMeta, err)
		}
		if s.Layout != LayoutFast && s.Layout != LayoutCompact {
			return fmt.Errorf("%w: it has the layout %q; upgrade Sprinkle", index.ErrNewer, s.Layout)
		}
		if s.Dict, err = dict.Open(s.File); err != nil {
			return err
		}
		if s.Text, err = text.Open(s.File, s.Dict); err != nil {
			return err
		}
		if s.Graph, err = s.openGraph(); err != nil {
			return err
		}
		updates, end, err := readLog(&s.File.Log)
		s.LogEnd = end
		*s = *s.With(updates...)
		return err
	})
}

// VerifyChecksums checks every section against its checksum, which settles the file's Audit.
func (s *Store) VerifyChecksums(ctx context.Context, threads int) error {
	err := parallel.For(ctx, threads, len(s.File.Sections), func(_, i int) error { return s.File.VerifySection(s.File.Sections[i]) })
	if err == nil {
		s.File.Audit.Pass()
	} else if errors.Is(err, index.ErrDamaged) {
		s.File.Audit.Fail(err)
	}
	return err
}

// Verify checks every byte against its checksum, and then that the terms and the edges are in order.
func (s *Store) Verify(ctx context.Context, threads int) error {
	if err := s.VerifyChecksums(ctx, threads); err != nil {
		return err
	}
	if s.File.Log.Torn {
		return fmt.Errorf("%w: a mark in its header fails its checksum; nothing is lost, and the next update mends it", index.ErrDamaged)
	}
	predicates := s.Graph.Predicates()
	return parallel.For(ctx, threads, len(predicates)+1, func(_, i int) error {
		if i == 0 {
			return s.Dict.Check(ctx)
		}
		p, err := s.Graph.Partition(predicates[i-1])
		if p == nil {
			return err
		}
		return s.verifyPartition(p)
	})
}
