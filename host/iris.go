package host

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// IRIs returns up to limit of the store's IRIs that start with prefix, for an editor to offer.
// Its work does not grow with the store. It may name one that no triple uses any longer.
func (s *Store) IRIs(ctx context.Context, prefix string, limit int) (iris []string, err error) {
	err = s.read(ctx, func(context.Context) error {
		cursor := s.dict.Cursor()
		for id := range s.dict.WithPrefix(term.Append(nil, rdf.IRI(prefix))) {
			if len(iris) >= limit {
				break
			}
			iris = append(iris, string(term.Lexical(cursor.Key(id))))
		}
		return nil
	})
	return iris, err
}
