package match

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// failing is a device with small batches that breaks for good after some operations.
type failing struct {
	kernels.Backend
	left, batch int
	// alone offers no spare backend.
	alone bool
}

func (f *failing) Parallel() bool { return false }
func (f *failing) BatchRows() int { return cmp.Or(f.batch, 7) }

func (f *failing) Choose(kernels.Work) (backend, spare kernels.Backend, err error) {
	if f.alone {
		return f, nil, nil
	}
	return f, cpuref.New(), nil
}

func (f *failing) spend() error {
	if f.left--; f.left < 0 {
		return fmt.Errorf("%w: worn out", kernels.ErrDevice)
	}
	return nil
}

func (f *failing) Begin(ctx context.Context) (kernels.Session, error) {
	s, err := f.Backend.Begin(ctx)
	return &failingSession{s, f}, cmp.Or(err, f.spend())
}

type failingSession struct {
	kernels.Session
	*failing
}

func (s *failingSession) Deferred() kernels.RowOperations { return s }

func (s *failingSession) Intersect(a, b kernels.Set) (kernels.Set, error) {
	set, err := s.Session.Intersect(a, b)
	return set, cmp.Or(err, s.spend())
}

func (s *failingSession) Count(in kernels.Table, e []kernels.Extension) (uint64, error) {
	n, err := s.Session.Count(in, e)
	return n, cmp.Or(err, s.spend())
}

func (s *failingSession) Join(in kernels.Table, e *kernels.Extension, keep []int, emit func(kernels.Table) error) error {
	return s.Session.Join(in, e, keep, func(out kernels.Table) error {
		columns, err := s.ReadTable(out)
		whole := task{rows: out.Len(), columns: columns}
		for lo := 0; lo < whole.rows && err == nil; lo += s.BatchRows() {
			piece := whole.slice(lo, min(whole.rows, lo+s.BatchRows()))
			err = s.send(piece.rows, piece.columns, emit)
		}
		return err
	})
}

func (s *failingSession) send(rows int, columns [][]index.ID, emit func(kernels.Table) error) error {
	table, err := s.NewTable(rows, columns)
	if err = cmp.Or(err, s.spend()); err != nil {
		return err
	}
	return emit(table)
}
