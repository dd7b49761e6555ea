package decompress

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// The data comes from each format's own tool.
var tools = []string{"gzip -1", "bzip2 -1", "xz -0", "xz -0 -T2 --block-size=30000", "xz -0 -T2 -Csha256", "xz -0 -Cnone", "zstd -1", "zstd -1 --no-check"}

func pack(t testing.TB, tool string, text []byte) []byte {
	words := strings.Fields(tool)
	if _, err := exec.LookPath(words[0]); err != nil {
		need.Missing(t, words[0]+" is not installed")
	}
	command := exec.Command(words[0], append(words[1:], "-c")...)
	command.Stdin = bytes.NewReader(text)
	packed, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return packed
}

func unpack(data []byte, pool *Pool) ([]byte, error) {
	r := NewReader(Method(data), iotest.HalfReader(bytes.NewReader(data)), pool)
	defer func() { _ = r.Close() }()
	return io.ReadAll(r)
}

// mixed has lines of text, noise, and runs of every short length.
func mixed(size int) []byte {
	random := rand.New(rand.NewPCG(uint64(size), 1))
	var text []byte
	for len(text) < size {
		text = fmt.Appendf(text, "<http://e/s%d> <http://e/p> \"%x\" .\n", random.IntN(1000), random.Uint64())
		text = append(text, bytes.Repeat([]byte{byte(random.IntN(256))}, random.IntN(9)<<(random.IntN(50)/49*6))...)
	}
	return text[:size]
}

func TestStreamsComeBackWhole(t *testing.T) {
	texts := [][]byte{mixed(330_000), nil, []byte("a"), []byte("aaaa"), bytes.Repeat([]byte("abc"), 50_000), make([]byte, 300_000), mixed(2048)}
	for _, tool := range tools {
		var packed []byte
		for _, text := range texts {
			packed = append(packed, pack(t, tool, text)...)
		}
		for _, pool := range []*Pool{nil, NewPool(3, 1<<30), NewPool(2, 1<<20)} {
			got, err := unpack(append(packed, make([]byte, 1000)...), pool)
			if err != nil || !bytes.Equal(got, slices.Concat(texts...)) {
				t.Errorf("%s: %d bytes, %v", tool, len(got), err)
			}
		}
	}
}

func TestAFrameTooLongToHoldIsStreamed(t *testing.T) {
	text := append(make([]byte, (zstdFrameBlocks+3)*zstdBlock), mixed(1000)...)
	packed := pack(t, "zstd -1", text)
	if got, err := unpack(append(packed, packed...), NewPool(2, 1<<30)); err != nil || !bytes.Equal(got, append(text, text...)) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

func TestAShortFrameDoesNotTakeTheWindowThatItDeclares(t *testing.T) {
	text := mixed(1000)
	packed := pack(t, "zstd -1", text)
	packed[5] = (30 - 10) << 3 // the window's descriptor, in a frame from a pipe
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := unpack(packed, nil)
	if runtime.ReadMemStats(&after); err != nil || !bytes.Equal(got, text) || after.TotalAlloc-before.TotalAlloc > 64<<20 {
		t.Errorf("%d bytes in %d of memory, %v", len(got), after.TotalAlloc-before.TotalAlloc, err)
	}
}

func TestDamageIsAnErrorOrChangesNothing(t *testing.T) {
	text := mixed(400)
	for _, tool := range tools {
		packed, pool := pack(t, tool, text), NewPool(2, 1<<30)
		for at := 10; at < len(packed); at++ {
			if _, err := unpack(packed[:at], pool); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Fatalf("%s, cut at %d of %d: %v", tool, at, len(packed), err)
			}
			flipped := slices.Clone(packed)
			flipped[at] ^= 1 << (at % 8)
			got, err := unpack(flipped, pool)
			if _, ok := errors.AsType[*syntax.Error](err); !ok && !bytes.Equal(got, text) && !strings.HasSuffix(tool, "none") && !strings.HasSuffix(tool, "no-check") {
				t.Fatalf("%s, a bit of byte %d: %d bytes, %v", tool, at, len(got), err)
			}
		}
		if _, err := unpack(append(packed, "and then some other text"...), pool); err == nil {
			t.Errorf("%s: other data after the end was dropped", tool)
		}
	}
}

// A block starts with a map of the bytes that it has: 16 bits for the rows, and 16 for each row. These bytes make that spell the magic number.
func TestABlockThatSpellsTheMagicNumber(t *testing.T) {
	var text []byte
	for i := range 48 {
		if uint64(blockMagic)>>(47-i)&1 != 0 {
			text = append(text, byte(32+i))
		}
	}
	packed := pack(t, "bzip2", text)
	for _, pool := range []*Pool{NewPool(2, 1<<30), NewPool(2, 1<<20), nil} {
		if got, err := unpack(append(packed, packed...), pool); err != nil || !bytes.Equal(got, append(text, text...)) {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestAReaderThatIsDroppedGivesBackItsMemory(t *testing.T) {
	packed := pack(t, "bzip2 -1", mixed(330_000))
	synctest.Test(t, func(t *testing.T) {
		pool := NewPool(2, 1<<30)
		r := NewReader("bzip2", bytes.NewReader(packed), pool)
		if _, err := r.Read(make([]byte, 1)); err != nil || r.Close() != nil {
			t.Fatal(err)
		}
		if synctest.Wait(); pool.room.Load() != 1<<30 {
			t.Errorf("%d bytes are still charged", 1<<30-pool.room.Load())
		}
	})
}

// fuzzReader holds a decoder to this: it does not panic or hang, and words its errors for the user.
func fuzzReader(f *testing.F, tools ...string) {
	var method string
	for i, tool := range tools {
		packed := pack(f, tool, mixed(200))
		method = Method(packed)
		f.Add(packed, i == 0)
		f.Add(slices.Concat(packed, make([]byte, 4), pack(f, tool, []byte("aaaaaab"))), i != 0)
	}
	pool := NewPool(2, 64<<20)
	f.Fuzz(func(t *testing.T, data []byte, shared bool) {
		r := NewReader(method, bytes.NewReader(data), map[bool]*Pool{true: pool}[shared])
		defer func() { _ = r.Close() }()
		if _, err := io.Copy(io.Discard, io.LimitReader(r, 1<<20)); err != nil {
			if _, ok := errors.AsType[*syntax.Error](err); !ok {
				t.Errorf("%T: %v", err, err)
			}
		}
	})
}

func FuzzBzip2(f *testing.F) { fuzzReader(f, "bzip2 -1") }
func FuzzXZ(f *testing.F)    { fuzzReader(f, "xz -T2 --lzma2=dict=4KiB", "xz -T1 --lzma2=dict=4KiB") }
func FuzzZstd(f *testing.F) {
	fuzzReader(f, "zstd -1 --zstd=wlog=10", "zstd -1 --no-check --zstd=wlog=10")
}
func FuzzGzip(f *testing.F) { fuzzReader(f, "gzip -1") }
