package host

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func answerText(ctx context.Context, s *Store, query string) (string, error) {
	result, err := s.Query(ctx, query, QueryOptions{Device: "cpu", Memory: 64 << 20})
	if err != nil {
		return "", err
	}
	var text strings.Builder
	_, err = result.Write(&text, FormatTSV)
	return text.String(), err
}

func TestAFileThatCannotBeOpenedSaysWhy(t *testing.T) {
	whole, path := fileBytes(t, filepath.Join(keptStores, "v1-fast.spk")), storePath(t)
	newer := slices.Clone(whole)
	binary.LittleEndian.PutUint32(newer[8:], index.FormatVersion+1)
	for _, c := range []struct {
		data []byte
		want error
		says string
	}{
		{nil, ErrDamaged, "cut short"},
		{[]byte("<e:a> <e:b> <e:c> ."), ErrNotStore, "not a Sprinkle store"},
		{whole[:3], ErrDamaged, "cut short"},
		{whole[:64], ErrDamaged, "cut short"},
		{whole[:len(whole)-1], ErrDamaged, "cut short"},
		{append(slices.Clone(whole), 0), ErrDamaged, "1 bytes follow its end"},
		{newer, ErrNewer, "upgrade"},
	} {
		if _, err := Open(putFile(t, path, c.data)); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) || !strings.Contains(err.Error(), path) {
			t.Errorf("%d bytes: got %v, want %q", len(c.data), err, c.says)
		}
	}
	if _, err := Open(putFile(t, path+".txt", nil)); !errors.Is(err, ErrNotStore) {
		t.Errorf("an empty file of another name: got %v", err)
	}
}

func TestAChecksumCoversEveryByte(t *testing.T) {
	data := fileBytes(t, filepath.Join(keptStores, "v1-fast.spk"))
	for i := range data {
		data[i] ^= 0x10
		if _, err := load.OpenBytes(data, nil); err == nil {
			t.Fatalf("a change to byte %d passed", i)
		}
		data[i] ^= 0x10
	}
}

var damageQueries = []string{
	`SELECT * { ?s ?p ?o }`,
	`SELECT * { :n1 ?p ?o . ?x ?q :n2 }`,
	`SELECT (COUNT(*) AS ?n) { ?a :p0 ?b . ?b :p1 ?c . ?c :p0 ?a }`,
	`SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s :p0 ?o } } GROUP BY ?g`,
	`SELECT DISTINCT ?o FROM :g1 { ?s :p0 ?o OPTIONAL { ?o :p1 ?x } } ORDER BY ?o`,
	`SELECT ?o { :n0 (:p0|^:p1)+ ?o }`,
	`SELECT ?s { ?s a :A ; :p0 ?v FILTER(?v > 100 || REGEX(STR(?v), "7$")) }`,
}

// damageRounds damages a store after it has been opened and checked, as if the file changed under
// its mapping, or were of version 1 and too large to check on first use.
func damageRounds(t *testing.T, rounds uint64) {
	path := storePath(t)
	mustLoad(t, path, linesInput(randomLines(6, 600, 2)), LoadOptions{Reason: ReasonRDFS, Ontology: textInput(loadSchema)})
	stores := [...][]byte{fileBytes(t, path), fileBytes(t, path), fileBytes(t, filepath.Join(keptStores, "v1-fast-rich.spk"))}
	for seed := range rounds {
		whole := stores[seed%3]
		r, data := rand.New(rand.NewPCG(seed, 0)), slices.Clone(whole)
		stored, err := load.OpenBytes(data, io.NopCloser(nil))
		if err == nil {
			err = stored.Verify(t.Context(), 1)
		}
		if err != nil {
			t.Fatal(err)
		}
		s := newStore(stored, nil)
		// The sections that grow with the data, and so go unchecked in a large store.
		name := []string{"csr", "csr", "csr", "dict.heads", "dict.buckets", "dict.values", "sets", "sets.ranges", "predicates", "graphs"}[r.IntN(10)]
		if !stored.File.Has(name) {
			name = "dict.keys"
		}
		for section, n := stored.File.Section(name), 1+r.IntN(4); n > 0; n-- {
			spot := section[r.IntN(len(section)):]
			spot = spot[:min(len(spot), 1<<r.IntN(2)*r.IntN(200)+1)]
			switch r.IntN(5) {
			case 0:
				copy(spot, bytes.Repeat([]byte{byte(-r.IntN(2))}, len(spot)))
			case 1:
				for i := range spot {
					spot[i] = byte(r.Uint32())
				}
			default:
				spot[0] ^= 1 << r.IntN(8)
			}
		}
		for _, query := range damageQueries {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			_, err := answerText(ctx, s, query)
			if _, full := errors.AsType[*MemoryError](err); err != nil && !full && !errors.Is(err, ErrDamaged) {
				t.Fatalf("seed %d, damage in %s, %s: %v", seed, name, query, err)
			}
			cancel()
		}
		if verified, dumped := s.Verify(t.Context(), VerifyOptions{}), s.Dump(t.Context(), io.Discard, DumpOptions{}); !bytes.Equal(data, whole) &&
			(!errors.Is(verified, ErrDamaged) || !errors.Is(dumped, ErrDamaged)) {
			t.Fatalf("seed %d, damage in %s: Verify gave %v and Dump %v", seed, name, verified, dumped)
		}
		_ = s.Close()
	}
}

func TestRandomDamageNeverCrashesAQuery(t *testing.T) { damageRounds(t, 150) }

func TestMuchRandomDamageNeverCrashesAQuery(t *testing.T) {
	need.Long(t)
	damageRounds(t, 4000)
}

func TestAStoreCutShortWhileOpenGivesAnError(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a mapped file cannot be cut short")
	}
	path := storePath(t)
	mustLoad(t, path, linesInput(randomLines(7, 2000, 0)), LoadOptions{Ontology: textInput(loadSchema)})
	s := mustOpen(t, Files(path), LoadOptions{})
	if err := os.Truncate(path, 0); err != nil {
		t.Fatal(err)
	}
	_, infoErr := s.Info()
	errs := []error{infoErr, s.Verify(t.Context(), VerifyOptions{})}
	for _, query := range damageQueries {
		_, err := answerText(t.Context(), s, query)
		errs = append(errs, err)
	}
	for i, err := range errs {
		if !errors.Is(err, ErrDamaged) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
}
