//go:build race

package spill

// heapOnly keeps blocks where the race detector can see them.
const heapOnly = true
