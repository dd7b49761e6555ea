package expr

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// StagedSum is SUM or AVG made in stages, as on both sides of a join. A stage before the last
// gives a partial sum: a term that holds the exact state, and that only the next stage reads.
// So the result is still rounded once, and is the same however the sum was staged.
type StagedSum struct {
	*summer
	// merges says that the values are partial sums, and partial that the results are.
	merges, partial bool
	known           []addend
	key             []byte
}

// addend is a number or a partial sum.
type addend struct {
	id     index.ID
	typ    term.NumberType
	broken bool
	count  uint64
	exact  number
	floats []float64
}

// knownAddends is how many values a StagedSum remembers.
const knownAddends = 1 << 10

// NewStagedSum returns a stage of a SUM or an AVG.
func NewStagedSum(aggregate sparql.Aggregate, merges, partial bool, env *Env, terms Terms) *StagedSum {
	return &StagedSum{summer: &summer{reader: reader{env: env, terms: terms}, average: aggregate.Function == sparql.Avg}, merges: merges, partial: partial}
}

// Add gives ids[i] to groups[i].
func (s *StagedSum) Add(groups []uint32, ids []index.ID) {
	if s.merges {
		s.AddTimes(groups, ids, nil)
	} else {
		s.summer.Add(groups, ids)
	}
}

// AddTimes gives ids[i] to groups[i], times[i] times, or once if times is nil.
func (s *StagedSum) AddTimes(groups []uint32, ids []index.ID, times []uint64) {
	if s.known == nil {
		s.known = make([]addend, knownAddends)
	}
	for i, id := range ids {
		t, a, n := &s.totals[groups[i]], &s.known[(id^id>>4)%knownAddends], uint64(1)
		if id == 0 || a.id != id {
			s.readAddend(a, id)
		}
		if times != nil {
			n = times[i]
		}
		if t.broken = t.broken || a.broken; t.broken {
			continue
		}
		if a.count > (math.MaxUint64>>1-t.count)/n {
			s.fail(kernels.ErrCountOverflow)
			return
		}
		t.count, t.typ = t.count+n*a.count, max(t.typ, a.typ)
		product := calculateExact(sparql.OpMultiply, a.exact, number{units: int64(n)})
		s.add(t, &product)
		for _, f := range a.floats {
			s.addProduct(s.extraOf(t), f, float64(n&math.MaxUint32))
			s.addProduct(s.extraOf(t), f, float64(n&^math.MaxUint32))
		}
	}
}

// addProduct adds f times n, and what rounding that loses.
func (s *StagedSum) addProduct(x *extra, f, n float64) {
	if n == 0 {
		return
	}
	product := float64(f * n)
	s.addFloat(x, product)
	if lost := math.FMA(f, n, -product); lost != 0 && !math.IsInf(product, 0) && !math.IsNaN(product) {
		s.addFloat(x, lost)
	}
}

func (s *StagedSum) readAddend(a *addend, id index.ID) {
	*a = addend{id: id, count: 1, floats: a.floats[:0]}
	if s.merges && id != 0 && s.terms.Kind(id) == term.String {
		s.key = s.terms.AppendKey(s.key[:0], id)
		a.decode(s.key[1:])
		return
	}
	if s.read(&s.item, id); s.item.kind != term.Number {
		a.broken = true
		return
	}
	n := s.number(&s.item)
	if a.typ = n.typ; n.isExact() {
		a.exact = n
	} else {
		a.floats = append(a.floats, n.float)
	}
}

// An exact SUM is its own partial sum. Any other is a string: the type, the count, the number of floats, the floats, and the numeral of the exact part.
func (a *addend) decode(body []byte) {
	a.typ, a.count = term.NumberType(body[0]), binary.LittleEndian.Uint64(body[1:])
	floats, body := binary.LittleEndian.Uint16(body[9:]), body[11:]
	for range floats {
		a.floats, body = append(a.floats, math.Float64frombits(binary.LittleEndian.Uint64(body))), body[8:]
	}
	a.exact = parseExact(min(a.typ, term.Decimal), body)
}

// Result returns a group's value, or its partial sum.
func (s *StagedSum) Result(group uint32) (index.ID, []byte) {
	t := &s.totals[group]
	if !s.partial || t.broken || !s.average && t.typ < term.Float {
		return s.summer.Result(group)
	}
	var x extra
	if t.extra != 0 {
		x = s.extras[t.extra-1]
	}
	exact := calculateExact(sparql.OpAdd, number{units: t.units, scale: t.scale}, x.overflow)
	if exact.tooLong {
		s.fail(errDigits)
		return 0, nil
	}
	if x.special != 0 {
		x.parts = []float64{x.special}
	}
	key := binary.LittleEndian.AppendUint64(append(s.key[:0], byte(term.String), byte(t.typ)), t.count)
	key = binary.LittleEndian.AppendUint16(key, uint16(len(x.parts)))
	for _, f := range x.parts {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(f))
	}
	s.key = exact.appendPlain(key)
	return 0, s.key
}

// Merge gives group i of another StagedSum to group into[i].
func (s *StagedSum) Merge(other Accumulator, into []uint32) {
	s.summer.Merge(other.(*StagedSum).summer, into)
}

// View returns an accumulator whose Result and Err another goroutine may call.
func (s *StagedSum) View(terms Terms) Accumulator {
	return &StagedSum{summer: s.summer.View(terms).(*summer), partial: s.partial}
}

// CountOf returns the value of the key that a COUNT gave.
func CountOf(key []byte) uint64 {
	n, _ := strconv.ParseUint(string(term.Lexical(key)), 10, 64)
	return n
}
