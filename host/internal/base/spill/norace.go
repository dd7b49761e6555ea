//go:build !race

package spill

const heapOnly = false
