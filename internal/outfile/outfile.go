// Package outfile writes files that appear whole or not at all, compressed as their names say.
package outfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// Write makes what write writes the content of path. After a failure, what was at path is as it was.
func Write(path string, write func(io.Writer) error) error {
	switch _, compression := SplitCompression(path); compression {
	case "":
		return replace(path, write)
	case ".bz2":
		return fmt.Errorf("%s: bzip2 can be read but not written; use .gz, .zst or .xz", path)
	default:
		return replace(path, func(file io.Writer) error {
			w, err := newCompressor(file, compression)
			if err != nil {
				return err
			}
			return cmp.Or(write(w), w.Close())
		})
	}
}

// SplitCompression returns path without its compression suffix, and the suffix in lower case.
func SplitCompression(path string) (plain, suffix string) {
	ext := filepath.Ext(path)
	switch suffix = strings.ToLower(ext); suffix {
	case ".gz", ".zst", ".xz", ".bz2":
		return strings.TrimSuffix(path, ext), suffix
	}
	return path, ""
}

func newCompressor(w io.Writer, suffix string) (io.WriteCloser, error) {
	switch suffix {
	case ".zst":
		return zstd.NewWriter(w)
	case ".xz":
		return xz.NewWriter(w)
	}
	return gzip.NewWriter(w), nil
}

func replace(path string, write func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		// A device or a pipe is written to, never replaced.
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(write(f), f.Close())
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	temporary, f, release, err := claimDraft(filepath.Dir(target))
	if err == nil {
		defer release()
		err = fill(f, old, write)
	}
	if err == nil {
		err = os.Rename(temporary, target)
	}
	if err != nil {
		_ = os.Remove(temporary) // it may never have been made
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == temporary {
			return fmt.Errorf("cannot write %s: %w", path, failed.Err)
		}
	}
	return err
}

// fill writes a file, syncs it and closes it. It takes the permissions of old, if there is one.
func fill(f *os.File, old fs.FileInfo, write func(io.Writer) error) (err error) {
	if old != nil {
		err = f.Chmod(old.Mode().Perm())
	}
	if err == nil {
		err = write(f)
	}
	if err == nil {
		err = f.Sync()
	}
	return cmp.Or(err, f.Close())
}
