package host

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/index"
)

func TestQueriesComeToFindDamageInLargePieces(t *testing.T) {
	lines := make([]string, 70_000)
	for i := range lines {
		lines[i] = fmt.Sprintf(`<e:s%d> <e:p> "%d is long enough to fill a section" .`, i, i)
	}
	path := storePath(t)
	mustLoad(t, path, linesInput(lines), LoadOptions{})
	whole := fileBytes(t, path)
	const query = `ASK { <e:s1> <e:p> ?o }`
	for _, section := range []string{"", "csr", "dict.keys"} {
		data := slices.Clone(whole)
		f, err := index.Parse(data)
		if err != nil {
			t.Fatal(err)
		}
		if spot := f.Section(section); section != "" {
			spot[len(spot)-2] ^= 1
		}
		s := mustOpen(t, Files(putFile(t, storePath(t), data)), LoadOptions{})
		if section == "" {
			if _, err := answerText(t.Context(), s, query); errors.Join(err, s.stored.File.Audit.Pay(time.Hour)) != nil {
				t.Fatalf("a sound store gave %v", errors.Join(err, s.stored.File.Audit.Err()))
			}
			continue
		}
		for end := time.Now().Add(20 * time.Second); err == nil && time.Now().Before(end); {
			_, err = answerText(t.Context(), s, query)
		}
		if _, later := answerText(t.Context(), s, `ASK {}`); !errors.Is(err, ErrDamaged) || !errors.Is(later, ErrDamaged) {
			t.Errorf("damage in %s gave %v, and then %v", section, err, later)
		}
	}
}
