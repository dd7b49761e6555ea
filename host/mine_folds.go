package host

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/mine"
	"github.com/sprinkledb/sprinkle/host/internal/mine/report"
)

// MineValidation is how well mined patterns hold on entities that the search did not see.
type MineValidation struct {
	Folds []MineFold
	// Mean and Deviation, the sample standard deviation, are over the folds.
	Mean, Deviation MineQuality
	// Chance is the most that guessing can expect of each measure.
	Chance MineQuality
}

// MineFold is one part of the entities, tested with what was found in the other parts.
type MineFold struct {
	// Support of the fold's Targets were matched, and Against of its Others.
	Targets, Others, Support, Against int64
	// Patterns is how many patterns were tested together.
	Patterns int
}

// MineQuality says how well matches predict targets. Precision is 0 if nothing matches.
type MineQuality struct{ Precision, Recall, F1, Accuracy float64 }

// CrossValidate deals the targets, and the entities against them, evenly into 2 to 1,000 folds in an order
// that the seed fixes. It tests on each fold what Mine finds without it: the cover, or else the best pattern.
// The timeout is for all folds together, and there is no partial result.
func (s *Store) CrossValidate(ctx context.Context, opts MineOptions, folds int, seed uint64) (*MineValidation, error) {
	if folds < 2 || folds > 1000 || len(opts.Against) == 0 {
		return nil, fmt.Errorf("%w: cross-validation needs from 2 to 1,000 folds, and entities to compare against", ErrOption)
	}
	var found []mine.Fold
	err := s.withMineJob(ctx, opts, func(ctx context.Context, job mine.Job, _ mine.Entities) (err error) {
		if found, err = mine.Validate(ctx, job, folds, seed); err != nil {
			return cmp.Or(context.Cause(ctx), mineError(job, err))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	mean, deviation, chance := report.Summarize(found)
	return &MineValidation{convert(found, func(f mine.Fold) MineFold { return MineFold(f) }), MineQuality(mean), MineQuality(deviation), MineQuality(chance)}, nil
}

// Write writes the folds and their summary as FormatTable (the default), FormatJSON or FormatCSV.
func (v *MineValidation) Write(w io.Writer, format Format) error {
	return report.WriteFolds(w, convert(v.Folds, func(f MineFold) mine.Fold { return mine.Fold(f) }), string(format))
}
