//go:build mpi

package main

import (
	"io"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/internal/promise"
)

func TestCommandsKeepTheirFlags(t *testing.T) {
	a := &app{App: cli.NewApp(nil, io.Discard, io.Discard)}
	promise.Keep(t, "sprinkle-mpi", promise.Commands(a.rootCommand()))
}
