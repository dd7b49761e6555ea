package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	manifestName  = "manifest.json"
	formatVersion = 3
	// storeVersion is the first whose shards each have all the terms of their triples.
	storeVersion = 3
)

// A manifest makes a folder's shards a whole. Each load names its shards after a new
// generation, so renaming the manifest into place swaps all of them at once.
type manifest struct {
	Version    int               `json:"version"`
	Generation string            `json:"generation"`
	Shards     int               `json:"shards"`
	Reason     string            `json:"reason"`
	Triples    int64             `json:"triples"`
	Inferred   int64             `json:"inferred"`
	Terms      int64             `json:"terms"`
	Prefixes   map[string]string `json:"prefixes"`
}

func shardName(generation string, rank int) string {
	return fmt.Sprintf("%s-%05d.shard", generation, rank)
}

// generationOf returns "" for a name that shardName does not give.
func generationOf(name string) string {
	var generation uint64
	var rank int
	if _, err := fmt.Sscanf(name, "%x-%d.shard", &generation, &rank); err != nil || name != shardName(fmt.Sprintf("%016x", generation), rank) {
		return ""
	}
	return name[:16]
}

func readManifest(dir string) (m manifest, err error) {
	if info, err := os.Stat(dir); err != nil {
		return m, err
	} else if !info.IsDir() {
		return m, fmt.Errorf("%s is not a folder of shards; make one with sprinkle-mpi load, or use sprinkle", dir)
	}
	path := filepath.Join(dir, manifestName)
	text, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return m, fmt.Errorf("%s has no %s: it is not a folder of shards, or its load did not finish", dir, manifestName)
	case err != nil:
		return m, err
	case json.Unmarshal(text, &m) == nil && m.Version > formatVersion:
		return m, fmt.Errorf("%s: %w; upgrade Sprinkle", dir, index.ErrNewer)
	case m.Version < 1 || m.Version > formatVersion || m.Shards < 1 || generationOf(shardName(m.Generation, 0)) == "":
		return m, fmt.Errorf("%s is not a manifest of shards, or is damaged", path)
	}
	return m, nil
}

// A claim is rank 0's sole right to write a folder.
type claim struct {
	dir    string
	made   bool
	target *load.Target
	// current is the generation that the folder's manifest names, if it has one.
	current string
}

func claimFolder(dir string, force bool) (*claim, error) {
	err := os.Mkdir(dir, 0o777)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	c := &claim{dir: dir, made: err == nil}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot write shards in %s: %w", dir, errors.Unwrap(err))
	}
	_, oldErr := readManifest(dir)
	if oldErr != nil && slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return generationOf(e.Name()) == "" && (!e.IsDir() || !strings.HasPrefix(e.Name(), manifestName))
	}) {
		return nil, fmt.Errorf("%s holds files other than shards that can be replaced; give -o a new or empty folder", dir)
	}
	if c.target, err = load.Claim(spill.OS{}, filepath.Join(dir, manifestName)); err != nil {
		return nil, err
	}
	// Another load may have finished before the lock was taken.
	if c.target.Old != nil {
		old, err := readManifest(dir)
		if err == nil && !force {
			err = fmt.Errorf("%s: %w", dir, load.ErrExists)
		}
		if c.current = old.Generation; err != nil {
			c.target.Release()
			return nil, err
		}
	}
	c.sweep()
	return c, nil
}

// sweep removes the shards that the manifest does not name.
func (c *claim) sweep() {
	entries, _ := os.ReadDir(c.dir) // the next load tries again
	for _, e := range entries {
		if generation := generationOf(e.Name()); generation != "" && generation != c.current {
			_ = os.Remove(filepath.Join(c.dir, e.Name()))
		}
	}
}

// commit is called once every shard is on disk.
func (c *claim) commit(m manifest) (warning string, err error) {
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return "", err
	}
	if _, err := c.target.Draft.WriteAt(append(text, '\n'), 0); err != nil {
		return "", err
	}
	if warning, err = c.target.Commit(); err == nil {
		c.current = m.Generation
	}
	return warning, err
}

func (c *claim) release() {
	c.sweep()
	if c.target.Release(); c.made && c.current == "" {
		_ = os.Remove(c.dir) // only if it is empty
	}
}
