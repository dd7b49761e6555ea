package container

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// Walk calls visit for each file under a folder, in name order, but not for hidden ones.
// It does not follow links to folders, which could make a cycle.
func Walk(ctx context.Context, folder string, visit func(path string) error) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return syntax.PathError(folder, err)
	}
	for _, entry := range entries {
		switch path := filepath.Join(folder, entry.Name()); {
		case ctx.Err() != nil:
			err = context.Cause(ctx)
		case strings.HasPrefix(entry.Name(), "."):
		case !entry.IsDir():
			err = visit(path)
		case !isLoadInProgress(path):
			err = Walk(ctx, path, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isLoadInProgress recognises the folder that package load works in, for a store written among its own inputs.
func isLoadInProgress(folder string) bool {
	if !strings.HasSuffix(folder, ".loading") {
		return false
	}
	_, err := os.Stat(filepath.Join(folder, "lock"))
	return err == nil
}

var leftover = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(^#.*#|~|\.(part|partial|crdownload|download|dpkg-[a-z]+|rpm[a-z]+)|` +
		`\.(bak|backup|bkp|old|orig|original|prev|rej|sav|save|sw[op]|tmp|temp)[-_.\d]*)(\.(gz|bz2|xz|zst))?$`)
})

// IsLeftover reports whether a file is named as a backup, or as a download that did not finish.
func IsLeftover(path string) bool { return leftover().MatchString(filepath.Base(path)) }
