package kernels

import "context"

type workersKey struct{}

// WithWorkers lets a CPU session begun with the result spread one large set
// operation over n goroutines. Without it, a session stays on its caller's.
func WithWorkers(ctx context.Context, n int) context.Context {
	return context.WithValue(ctx, workersKey{}, n)
}

// Workers returns the number given to WithWorkers, or 1.
func Workers(ctx context.Context) int {
	n, _ := ctx.Value(workersKey{}).(int)
	return max(n, 1)
}
