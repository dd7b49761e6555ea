package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// rankWithAdded is rank for a column that would sort by ID, but for some names and strings that updates have added.
// It makes room for each of those between the IDs that it falls between. It returns nil for any other column.
func (op *operator) rankWithAdded(order *comparer, column []index.ID, key sortKey) ([]uint32, error) {
	t := order.terms
	if t.Sorted == t.Stored || !allBelow(column, t.Stored+1) {
		return nil, nil
	}
	if err := op.memory.Charge(idBytes * int64(len(column))); err != nil {
		return nil, err
	}
	ranks, added := slices.Clone(column), []index.ID(nil)
	for r, id := range column {
		if id > t.Sorted {
			ranks[r], added = 0, append(added, id)
		}
	}
	added = index.Distinct(nil, added)
	if !order.sortsByID(ranks, key) || slices.ContainsFunc(added, func(id index.ID) bool {
		kind := t.Kind(id)
		return kind != term.Blank && kind != term.IRI && kind != term.String && kind != term.Lang
	}) {
		return nil, op.memory.Charge(-idBytes * int64(len(column)))
	}
	inOrder, keys := slices.Clone(added), t.Dict.AddedKeys()
	identity := func(id index.ID) []byte { return term.Identity(keys[id-t.Sorted-1]) }
	slices.SortFunc(inOrder, func(a, b index.ID) int { return slices.Compare(identity(a), identity(b)) })
	before, rankOf := make([]index.ID, len(added)), make([]uint32, len(added))
	for i, id := range inOrder {
		before[i] = t.Dict.LowerBound(identity(id))
		rankOf[index.Search(added, id)] = before[i] + uint32(i)
	}
	for r, id := range column {
		if id > t.Sorted {
			ranks[r] = rankOf[index.Search(added, id)]
		} else {
			ranks[r] = id + uint32(index.Search(before, id+1))
		}
	}
	return ranks, nil
}
