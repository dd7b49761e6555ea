package scan

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestIndexAndItsTwinFindTheFirstMember(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var members [0x81]bool
		for range random.IntN(6) {
			members[random.IntN(0x80)] = true
		}
		members[0x80] = random.IntN(2) == 0
		in := func(c byte) bool { return members[min(c, 0x80)] }
		set := NewSet(in)
		for n := range 140 {
			b := make([]byte, n)
			for i := range b {
				for b[i] = byte(random.Uint32()); in(b[i]) && random.IntN(20) > 0; {
					b[i] = byte(random.Uint32())
				}
			}
			want := slices.IndexFunc(b, in)
			if want < 0 {
				want = n
			}
			if got, plain := set.Index(b), indexPlain(set, b); got != want || plain != want {
				t.Fatalf("in %x: Index = %d, plain = %d, want %d", b, got, plain, want)
			}
		}
	}
}

func BenchmarkIndex(b *testing.B) {
	set := NewSet(func(c byte) bool { return c == '>' })
	text := bytes.Repeat([]byte("x"), 128)
	text[60] = '>'
	for name, f := range map[string]func(*Set, []byte) int{"chosen": index, "plain": indexPlain} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(60)
			for b.Loop() {
				f(set, text)
			}
		})
	}
}
