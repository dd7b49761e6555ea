// Package ranks supports tests: it runs the ranks of a job in one process, over channels.
package ranks

import (
	"bytes"
	"sync"
)

// Comm is one rank's cluster.Comm.
type Comm struct {
	rank int
	// links[from][to] carries messages.
	links [][]chan []byte
	// Watch, if set, sees each exchange's messages as they leave.
	Watch func(rank int, out [][]byte)
}

// Rank counts from 0.
func (c Comm) Rank() int { return c.rank }

// Size returns the number of ranks.
func (c Comm) Size() int { return len(c.links) }

// AllToAll gives out[i] to rank i, and returns what each rank gave to this one.
func (c Comm) AllToAll(out [][]byte) ([][]byte, error) {
	if c.Watch != nil {
		c.Watch(c.rank, out)
	}
	for to, message := range out {
		c.links[c.rank][to] <- bytes.Clone(message)
	}
	in := make([][]byte, len(out))
	for from := range in {
		in[from] = <-c.links[from][c.rank]
	}
	return in, nil
}

// Run runs f on each of n ranks, and returns their errors.
func Run(n int, f func(Comm) error) []error {
	links, errs := make([][]chan []byte, n), make([]error, n)
	for from := range links {
		for range n {
			links[from] = append(links[from], make(chan []byte, 2))
		}
	}
	var wg sync.WaitGroup
	for rank := range n {
		wg.Go(func() { errs[rank] = f(Comm{rank: rank, links: links}) })
	}
	wg.Wait()
	return errs
}
