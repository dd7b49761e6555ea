// Package source is an engine part: the kernels, as OpenCL C and as the PTX
// compiled from it. Every .cl file here is part of the one program: common.cl, and
// then the others by name, each of which may use those before it. After
// changing one, run go generate.
package source

import (
	"embed"
	"io/fs"
	"strings"
)

//go:generate sh ptx.sh kernels.ptx

// GroupLimit is the largest work-group that the kernels allow, and SpanLimit
// the most groups in a launch of a kernel that takes spans.
const GroupLimit, SpanLimit = 256, 1024

//go:embed *.cl
var files embed.FS

//go:embed kernels.ptx
var ptx string

// Program is kernels in each form that a driver takes.
type Program struct {
	OpenCL, PTX string
}

// Kernels returns the engine's program.
func Kernels() Program {
	const shared = "common.cl"
	// Embedded files are always there to be listed and read.
	names, _ := fs.Glob(files, "*.cl")
	text, _ := files.ReadFile(shared)
	for _, name := range names {
		if name != shared {
			more, _ := files.ReadFile(name)
			text = append(text, more...)
		}
	}
	return Program{OpenCL: string(text), PTX: ptx}
}

// Names returns the names of the program's kernels.
func (p Program) Names() []string {
	var names []string
	for _, rest := range strings.Split(p.OpenCL, "__kernel void ")[1:] {
		name, _, _ := strings.Cut(rest, "(")
		names = append(names, name)
	}
	return names
}
