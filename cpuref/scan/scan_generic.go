//go:build !amd64 || noasm

package scan

func index(s *Set, b []byte) int { return indexPlain(s, b) }

func lines(s *Set, dst []Line, text []byte, at int) int { return linesPlain(s, dst, text, at) }
