package gpu

import (
	"bytes"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
)

func TestASmallQueryDoesNotWaitBehindALargeOne(t *testing.T) {
	UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{groupSize: 8})
	// The first queue to be waited for stays busy until the end of the test.
	var first atomic.Bool
	waiting, end := make(chan struct{}), make(chan struct{})
	b.memory.context = watched{Context: b.memory.context, finishing: func() {
		if first.CompareAndSwap(false, true) {
			close(waiting)
			<-end
		}
	}}
	ask := func() {
		if got, err := smallQuery(t.Context(), b); err != nil || got != smallAnswer(t) {
			t.Errorf("got %s, %v", got, err)
		}
	}
	var large sync.WaitGroup
	large.Go(ask)
	<-waiting
	ask()
	close(end)
	large.Wait()
}

// The stand-in runs a queue only when it is waited for, so each of these fails without its wait.
func TestQueuesWaitForEachOtherOnlyOverSharedBuffers(t *testing.T) {
	UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{groupSize: 8})
	one, other := b.begin(t.Context()), b.begin(t.Context())
	word := func(s *session, of *block) uint32 {
		words := make([]uint32, 1)
		s.read(of, 0, bytesOf(words))
		return words[0]
	}
	shared := one.filled(one.own, 1, 7)
	if got := word(other, shared); got != 7 || other.usage.Waits != 2 {
		t.Errorf("read %d from another queue's block, in %d waits", got, other.usage.Waits)
	}

	one.free(one.filled(one.own, 1, 8))
	own := other.filled(other.own, 1, 9)
	first := word(other, own)
	word(one, shared)
	if again := word(other, own); first != 9 || again != 9 || other.usage.Waits != 4 {
		t.Errorf("read %d and %d after another queue freed a buffer, in %d waits", first, again, other.usage.Waits)
	}
}

func TestCopiesWaitOnlyWhenThePinnedMemoryIsFull(t *testing.T) {
	d := UseStandIn(t)
	b := mustOpen(t, Need(t, "cuda"), settings{groupSize: 8})
	for size, waits := range map[int]int64{1 << 20: 1, 24 << 20: 3} {
		s, sent, back := b.begin(t.Context()), make([]byte, size), make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(sent[4:])
		there := s.own.hold(sent)
		s.each("fill", 1, u32(0), out(there))
		s.readLater(there, 0, back[:100])
		s.readLater(there, 100, back[100:])
		s.wait()
		if s.Close(); !bytes.Equal(back, sent) || s.usage.Waits != waits || s.err != nil {
			t.Errorf("%d bytes: equal is %t, with %+v, %v", size, bytes.Equal(back, sent), s.usage, s.err)
		}
	}
	if n := d.Get(standin.Records); n != 0 {
		t.Errorf("%d events were recorded, though no times were asked for", n)
	}
}
