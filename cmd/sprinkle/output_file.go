package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"
	"github.com/ulikunitz/xz"

	"github.com/sprinkledb/sprinkle/host"
)

// writeTo runs write on the file that -o names, or on standard output if path is
// empty or "-". A file is compressed as its name says, and appears whole or not at all.
func (a *app) writeTo(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(a.stdout)
	}
	_, compression := splitCompression(path)
	if compression == ".bz2" {
		return usagef("-o %s: bzip2 can be read but not written; use .gz, .zst or .xz", path)
	}
	return replaceFile(path, func(file io.Writer) error {
		if compression == "" {
			return write(file)
		}
		w, err := newCompressor(file, compression)
		if err != nil {
			return err
		}
		return thenClose(write(w), w)
	})
}

// splitCompression returns path without its compression suffix, and the suffix in lower case.
func splitCompression(path string) (plain, suffix string) {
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

// thenClose closes c, and returns the earlier of err and the failure to close.
func thenClose(err error, c io.Closer) error {
	if closeErr := c.Close(); err == nil {
		return closeErr
	}
	return err
}

func replaceFile(path string, write func(io.Writer) error) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		// A device or a pipe is written to, never replaced.
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return thenClose(write(f), f)
	}
	if store, err := host.Open(path); err == nil {
		return thenClose(fmt.Errorf("%s is a store, and would be lost; give -o another name", path), store)
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	temporary := filepath.Join(filepath.Dir(target), ".sprinkle-"+rand.Text()[:12]+".tmp")
	if err = writeNew(temporary, old, write); err == nil {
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

// writeNew makes a file and syncs it. It takes the permissions of old, if there is one.
func writeNew(path string, old fs.FileInfo, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if old != nil {
		err = f.Chmod(old.Mode().Perm())
	}
	if err == nil {
		err = write(f)
	}
	if err == nil {
		err = f.Sync()
	}
	return thenClose(err, f)
}

// outputFlag adds the -o that writeTo takes.
func outputFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "output", "o", "", "write to `FILE`, compressed if it ends in .gz, .zst or .xz (default stdout)")
}
