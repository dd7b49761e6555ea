package mine

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
)

// Fold is host.MineFold, which describes its fields.
type Fold struct {
	Targets, Others, Support, Against int64
	Patterns                          int
}

// Validate deals each of a job's sets into folds, and tests on each fold what is found without it:
// the cover, or else the best pattern.
func Validate(ctx context.Context, job Job, folds int, seed uint64) ([]Fold, error) {
	if fewest := min(len(job.Targets), len(job.Against)); fewest < folds {
		return nil, fmt.Errorf("%w: %d folds need as many entities in each set, and one has %d", option.Err, folds, fewest)
	}
	foldOf := deal(job, folds, seed)
	results := make([]Fold, folds)
	for fold := range results {
		split := func(ids []index.ID) (training, held []index.ID) {
			for _, id := range ids {
				if foldOf[id] == fold {
					held = append(held, id)
				} else {
					training = append(training, id)
				}
			}
			return training, held
		}
		training := job
		var targets, others []index.ID
		training.Targets, targets = split(job.Targets)
		training.Against, others = split(job.Against)
		training.MinSupport = (job.MinSupport*len(training.Targets) + len(job.Targets) - 1) / len(job.Targets)
		if !job.Cover {
			training.Top = 1
		}
		found, err := Run(ctx, training)
		if err == nil {
			results[fold], err = test(ctx, job, found.Patterns, targets, others)
		}
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

// deal gives each entity a fold. One that is in both sets has one fold, so that it is never trained on and tested at once.
func deal(job Job, folds int, seed uint64) map[index.ID]int {
	var strata [3][]index.ID // only targets, both, only others: so each set's entities are dealt in a row
	for _, id := range job.Targets {
		_, both := slices.BinarySearch(job.Against, id)
		strata[one(both)] = append(strata[one(both)], id)
	}
	for _, id := range job.Against {
		if _, both := slices.BinarySearch(job.Targets, id); !both {
			strata[2] = append(strata[2], id)
		}
	}
	random, foldOf := rand.New(rand.NewPCG(seed, 0)), map[index.ID]int{}
	for _, ids := range strata {
		random.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
		for _, id := range ids {
			fold := len(foldOf) % folds
			foldOf[id] = fold
		}
	}
	return foldOf
}

// test counts the entities that match any of some patterns.
func test(ctx context.Context, job Job, patterns []Pattern, targets, others []index.ID) (f Fold, err error) {
	resolver, nodes := tree.NewResolver(job.Dict), make([]*tree.Node, len(patterns))
	for i, p := range patterns {
		pattern := p.Tree(job)
		if nodes[i], err = resolver.Node(ctx, &pattern); err != nil {
			return f, err
		}
	}
	matches, err := tree.Match(ctx, job.Graph, slices.Concat(targets, others), nodes, job.Match)
	if err != nil {
		return f, err
	}
	all := tree.NewBits(len(targets) + len(others))
	for _, each := range matches {
		unite(all, each)
	}
	support := countBoth(tree.AllBits(len(targets)), all)
	return Fold{int64(len(targets)), int64(len(others)), int64(support), int64(all.Count() - support), len(patterns)}, nil
}
