package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// writeTo runs write on the file that -o names, or on standard output if path is
// empty or "-". A file is compressed as its name says, and appears whole or not at all.
func (a *app) writeTo(path string, write func(io.Writer) error) error {
	if isStdout(path) {
		return write(a.Stdout)
	}
	if _, compression := outfile.SplitCompression(path); compression == ".bz2" {
		return cli.Usagef("-o %s: bzip2 can be read but not written; use .gz, .zst or .xz", path)
	}
	if old, err := os.Stat(path); err == nil && old.Mode().IsRegular() && isStore(path) {
		return fmt.Errorf("%s is a store, and would be lost; give -o another name", path)
	}
	return outfile.Write(path, write)
}

func isStdout(path string) bool { return path == "" || path == "-" || path == "/dev/stdout" }

// outputFlag adds the -o that writeTo takes.
func outputFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "output", "o", "", "write to `FILE`, compressed if it ends in .gz, .zst or .xz (default stdout)")
}

// isStore reports whether path is a store, even one that cannot be used.
func isStore(path string) bool {
	store, err := host.Open(path)
	if err == nil {
		_ = store.Close() // nothing was written
	}
	return err == nil || errors.Is(err, host.ErrDamaged) || errors.Is(err, host.ErrNewer)
}
