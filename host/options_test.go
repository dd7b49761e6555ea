package host

import (
	"context"
	"errors"
	"io"
	"testing"
	"time"
)

func TestAHandlerHasADefaultTimeoutAndANegativeOneIsNone(t *testing.T) {
	for _, c := range []struct{ given, query, mining time.Duration }{
		{0, 5 * time.Minute, mostMiningTime},
		{time.Second, time.Second, time.Second},
		{-1, 0, mostMiningTime},
	} {
		opts := HandlerOptions{Query: QueryOptions{Timeout: c.given}}
		err := opts.complete()
		if got := opts.Query.Timeout; err != nil || got != c.query || miningTime(got) != c.mining {
			t.Errorf("%v gives queries %v and mining %v: %v", c.given, got, miningTime(got), err)
		}
	}
}

func TestAStrategyThatCannotAnswerIsABadOption(t *testing.T) {
	s := mustOpen(t, textInput(loadPrefixes+":a :p :b . :b :p :a ."), LoadOptions{})
	result, err := s.Query(t.Context(), `SELECT * { ?a :p ?b . ?b :p ?a }`, QueryOptions{Strategy: StrategyTree})
	if err == nil {
		_, err = result.Write(io.Discard, "")
	}
	if !errors.Is(err, ErrOption) {
		t.Errorf("got %v", err)
	}
}

func TestVerifyChecksItsThreads(t *testing.T) {
	s := mustOpen(t, textInput(loadSchema), LoadOptions{})
	for threads, want := range map[int]error{-1: ErrOption, 1: nil, 1 << 30: nil} {
		if err := s.Verify(t.Context(), VerifyOptions{Threads: threads}); !errors.Is(err, want) {
			t.Errorf("%d threads: got %v, want %v", threads, err, want)
		}
	}
}

func TestDevicesLoadsNoDriverOnceCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if list, err := Devices(ctx, DevicesOptions{}); list != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, %v", list, err)
	}
}
