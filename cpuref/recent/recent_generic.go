//go:build !amd64 || noasm

package recent

func find(c *Cache, keys [][]byte, values []uint32, misses []Miss) int {
	return findPlain(c, keys, values, misses)
}
