//go:build !amd64 || noasm

package scan

func index(s *Set, b []byte) int { return indexPlain(s, b) }
