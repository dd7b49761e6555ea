package expr

import (
	"bytes"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Interval is the keys from From up to, and not including, To.
type Interval struct{ From, To []byte }

// Equal reports whether two intervals have the same ends.
func (i Interval) Equal(j Interval) bool {
	return bytes.Equal(i.From, j.From) && bytes.Equal(i.To, j.To)
}

// everything holds every key.
func everything() Interval { return Interval{[]byte{0}, []byte{0xff}} }

func only(key []byte) Interval { return Interval{key, append(slices.Clip(key), 0)} }

func withPrefix(kind term.Kind, prefix []byte) Interval {
	from := append([]byte{byte(kind)}, prefix...)
	to := slices.Clone(from)
	for to[len(to)-1] == 0xff {
		to = to[:len(to)-1]
	}
	to[len(to)-1]++
	return Interval{from, to}
}

func ofKind(kind term.Kind) Interval { return withPrefix(kind, nil) }

// withValues holds the keys of a kind whose rounded values are from low to high, both included.
func withValues(kind term.Kind, low, high float64) Interval {
	return Interval{term.AppendValue(nil, kind, low), withPrefix(kind, term.AppendValue(nil, kind, high)[1:]).To}
}

// normalised sorts intervals and joins those that touch.
func normalised(intervals []Interval) []Interval {
	var out []Interval
	byStart := func(a, b Interval) int { return bytes.Compare(a.From, b.From) }
	for _, in := range slices.SortedFunc(slices.Values(intervals), byStart) {
		switch last := len(out) - 1; {
		case bytes.Compare(in.From, in.To) >= 0:
		case last < 0 || bytes.Compare(out[last].To, in.From) < 0:
			out = append(out, in)
		case bytes.Compare(out[last].To, in.To) < 0:
			out[last].To = in.To
		}
	}
	return out
}

func complement(intervals []Interval) []Interval {
	var out []Interval
	rest := everything()
	for _, in := range normalised(intervals) {
		out, rest.From = append(out, Interval{rest.From, in.From}), in.To
	}
	return append(out, rest)
}
