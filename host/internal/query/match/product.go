package match

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// maxHeld bounds the IDs kept for one part of a cross product. A larger part is
// matched again for each batch that it is paired with, which its many rows then pay for.
const maxHeld = 1 << 20

var errEnough = errors.New("enough rows")

// factors are the parts that every row of the streamed part is paired with.
type factors struct {
	mu   sync.Mutex
	list []factor
	// none is set when a part has no solution.
	none bool
}

type factor struct {
	*part
	held     Batch
	tooLarge bool
}

// gather matches the parts, once, and reports whether each has a solution.
func (fs *factors) gather(ctx context.Context, parts []*part) (bool, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	for !fs.none && len(fs.list) < len(parts) {
		f := factor{part: parts[len(fs.list)]}
		f.held.Columns = make([][]index.ID, len(f.output))
		if err := f.run(ctx, 1, f.hold); err != nil && !errors.Is(err, errEnough) {
			return false, err
		}
		fs.list, fs.none = append(fs.list, f), f.held.Rows == 0
	}
	return !fs.none, nil
}

func (f *factor) hold(_ int, b Batch) error {
	if f.distinct && len(f.output) == 0 {
		f.held.Rows = 1
		return errEnough
	}
	if f.held.Rows += b.Rows; f.held.Rows*max(1, len(f.output)) > maxHeld {
		f.tooLarge, f.held.Columns = true, nil
		return errEnough
	}
	for i, c := range b.Columns {
		f.held.Columns[i] = append(f.held.Columns[i], c...)
	}
	return nil
}

// product returns a receiver for the batches of first, which pairs them with the factors' rows.
func (m *Matcher) product(ctx context.Context, first *part, fs *factors, emit func(int, Batch) error) func(int, Batch) error {
	names := first.outputNames(nil)
	for _, f := range fs.list {
		names = f.outputNames(names)
	}
	return func(worker int, b Batch) error {
		return pair(ctx, b, fs.list, func(b Batch) error {
			columns := make([][]index.ID, len(names))
			for i, name := range m.pattern.Output {
				columns[i] = b.Columns[slices.Index(names, name)]
			}
			return emit(worker, Batch{Rows: b.Rows, Columns: columns, Origin: b.Origin})
		})
	}
}

func (q *query) outputNames(names []Var) []Var {
	for _, v := range q.output {
		names = append(names, q.vars[v].name)
	}
	return names
}

func pair(ctx context.Context, left Batch, factors []factor, emit func(Batch) error) error {
	if len(factors) == 0 {
		return emit(left)
	}
	with := func(_ int, right Batch) error {
		out := Batch{Columns: make([][]index.ID, len(left.Columns)+len(right.Columns))}
		for at, end := 0, left.Rows*right.Rows; at < end; at += emitRows {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			out.Rows = min(emitRows, end-at)
			for i, c := range left.Columns {
				out.Columns[i] = stretch(out.Columns[i], c, at, out.Rows, right.Rows)
			}
			for i, c := range right.Columns {
				out.Columns[len(left.Columns)+i] = cycle(out.Columns[len(left.Columns)+i], c, at, out.Rows)
			}
			if left.Origin != nil {
				out.Origin = stretch(out.Origin, left.Origin, at, out.Rows, right.Rows)
			}
			if err := pair(ctx, out, factors[1:], emit); err != nil {
				return err
			}
		}
		return nil
	}
	if f := &factors[0]; f.tooLarge {
		return f.run(ctx, 1, with)
	}
	return with(0, factors[0].held)
}

// stretch fills dst with n values, from position at on, of src with each value repeated.
func stretch(dst, src []index.ID, at, n, times int) []index.ID {
	dst = slices.Grow(dst[:0], n)
	for i, done := at/times, at%times; len(dst) < n; i, done = i+1, 0 {
		for range min(times-done, n-len(dst)) {
			dst = append(dst, src[i])
		}
	}
	return dst
}

// cycle fills dst with n values, from position at on, of src repeated without end.
func cycle(dst, src []index.ID, at, n int) []index.ID {
	dst = slices.Grow(dst[:0], n)
	for at %= len(src); len(dst) < n; at = 0 {
		dst = append(dst, src[at:min(len(src), at+n-len(dst))]...)
	}
	return dst
}
