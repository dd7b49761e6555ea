//go:build !linux

package spill

func (f osFile) Reserve(size int64) error { return f.writeZeros(size) }

func (osFile) StartSync(_, _ int64) {}

func preferHugePages([]byte) {}
