package cluster

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// everyone stands for all ranks as a destination.
const everyone = -1

// A stream moves records between ranks, in exchanges of bounded size.
// Ranks may send different amounts: one that has finished goes on receiving.
type stream struct {
	g   *Group
	out [][]byte
	// receive is given whole records, which last until it returns.
	receive func(from int, records []byte) error
	record  []byte
}

func (g *Group) newStream(receive func(from int, records []byte) error) *stream {
	return &stream{g: g, out: g.newParts(), receive: receive}
}

// newWordStream is newStream for records of 64-bit words.
func (g *Group) newWordStream(receive func(records []uint64) error) *stream {
	var words []uint64
	return g.newStream(func(_ int, records []byte) error {
		words = words[:0]
		for at := range len(records) / 8 {
			words = append(words, word(records, at))
		}
		return receive(words)
	})
}

func (s *stream) sendWords(ctx context.Context, to int, record ...uint64) error {
	s.record = appendWords(s.record[:0], record...)
	return s.send(ctx, to, s.record)
}

// send takes a rank, or everyone. What waits for that rank leaves first if the record would take it past its bound.
func (s *stream) send(ctx context.Context, to int, record []byte) (err error) {
	out := s.out
	if to != everyone {
		out = out[to : to+1]
	}
	if slices.ContainsFunc(out, func(part []byte) bool { return len(part) > 0 && len(part)+len(record) > s.g.partBytes }) {
		_, err = s.round(ctx, true)
	}
	for i := range out {
		out[i] = append(out[i], record...)
	}
	return err
}

// close returns once every rank has closed the stream.
func (s *stream) close(ctx context.Context) error {
	for {
		if more, err := s.round(ctx, false); !more || err != nil {
			return err
		}
	}
}

func (s *stream) round(ctx context.Context, more bool) (anyMore bool, err error) {
	in, anyMore, err := s.g.exchange(ctx, s.out, more)
	for from := 0; from < len(in) && err == nil; from++ {
		err = s.receive(from, in[from])
	}
	return anyMore, err
}

// inSteps calls step on ranges that cover 0 to n. It makes as many calls on every
// rank, with empty ranges where one has finished, so that step may exchange.
func (g *Group) inSteps(ctx context.Context, n, size int, step func(lo, hi int) error) error {
	counts, err := gather(ctx, g, (n+size-1)/size)
	if err != nil {
		return err
	}
	for i := range slices.Max(counts) {
		if err := step(min(i*size, n), min((i+1)*size, n)); err != nil {
			return err
		}
	}
	return nil
}

// ask puts a question about each ID to its owner, and returns each owner's answers in the order asked.
func (g *Group) ask(ctx context.Context, ids []uint64, answer func(dst []byte, number index.ID) []byte) ([][]byte, error) {
	out := g.newParts()
	for _, id := range ids {
		to := ownerOf(id)
		out[to] = binary.LittleEndian.AppendUint32(out[to], index.ID(id))
	}
	in, _, err := g.exchange(ctx, out, false)
	if err != nil {
		return nil, err
	}
	for from, m := range in {
		for ; len(m) > 0; m = m[4:] {
			out[from] = answer(out[from], binary.LittleEndian.Uint32(m))
		}
	}
	in, _, err = g.exchange(ctx, out, false)
	return in, err
}

func appendWords(dst []byte, words ...uint64) []byte {
	for _, w := range words {
		dst = binary.LittleEndian.AppendUint64(dst, w)
	}
	return dst
}

func word(message []byte, i int) uint64 { return binary.LittleEndian.Uint64(message[8*i:]) }

func appendKey(dst, key []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(key))), key...)
}

// cutKey is the reverse of appendKey.
func cutKey(message []byte) (key, rest []byte) {
	n, rest := cutNumber(message)
	return rest[:n], rest[n:]
}

func cutNumber(message []byte) (n int, rest []byte) {
	number, size := binary.Uvarint(message)
	return int(number), message[size:]
}
