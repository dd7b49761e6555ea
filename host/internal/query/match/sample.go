package match

import "github.com/sprinkledb/sprinkle/index"

// sampleRows is enough to tell orders apart that differ by much, and few enough to plan in microseconds.
const sampleRows = 32

// sample is a few weighted rows that stand for an intermediate result. Where
// no row survived, it still has a total, and estimates go on from mean degrees.
type sample struct {
	// columns is indexed by variable.
	columns [][]index.ID
	weights []float64
	total   float64
	// exact says that the rows are the whole result.
	exact bool
	// ascending is the variable that the rows come in the order of: the first to be bound.
	ascending int
}

// unitSample is the one empty row that matching starts from.
func unitSample() sample { return sample{weights: []float64{1}, total: 1, exact: true} }

// givenSample draws from the first batch that Probe sees.
func givenSample(q *query, rows int, given [][]index.ID) sample {
	n := min(rows, sampleRows)
	s := sample{columns: make([][]index.ID, len(q.vars)), total: float64(max(rows, 1))}
	for i := range n {
		s.weights = append(s.weights, float64(rows)/float64(n))
		for c, v := range q.given {
			s.columns[v] = append(s.columns[v], given[c][stratified(i, n, rows, 0)])
		}
	}
	return s
}

// stratified returns a position in the i-th of n equal parts of size places.
// It is scattered, so that data with a period can't mislead it, and the same on every run.
func stratified(i, n, size, salt int) int {
	scatter := (uint64(i)*0x9e3779b97f4a7c15 + uint64(salt+1)*0xc2b2ae3d27d4eb4f) >> 20
	return (i*size + int(scatter%uint64(size))) / n
}

// drawKey returns the i-th of n keys, an even number, and how many keys it stands
// for. Every other one is drawn by its degree, so that hubs are in the sample.
func drawKey(a *index.Adjacency, i, n, salt int) (index.ID, float64) {
	keys, edges := a.KeyCount(), a.EdgeCount()
	key := a.KeyList().At(stratified(i/2, n/2, keys, salt))
	if i%2 == 1 {
		key = a.KeyOf(stratified(i/2, n/2, edges, salt+1))
	}
	chance := (1/float64(keys) + float64(a.Degree(key))/float64(edges)) / 2
	return key, 1 / (chance * float64(n))
}

// outcome is what a step would do to a sample.
type outcome struct {
	// work is the cost of finding the result, and total the number of its rows.
	work, total float64
	picks       []pick
	exact       bool
	// useful marks the sources that turned a value away.
	useful []bool
}

// pick is a row of the result: a row of the sample, and the value it gains.
type pick struct {
	row    int32
	id     index.ID
	weight float64
}

// bounded keeps an estimate above zero, so that later moves still compare, and finite.
func bounded(rows float64) float64 { return min(max(rows, 1e-3), 1e30) }

// advance makes s the sample that an outcome leaves. v is the variable that its picks bind, or -1.
func (s *sample) advance(o *outcome, v int) {
	picks, sum := o.picks, 0.0
	for _, p := range picks {
		sum += p.weight
	}
	s.total, s.exact = bounded(o.total), o.exact
	if len(picks) > sampleRows {
		picks, s.exact = thin(picks, sum), false
	}
	s.weights = make([]float64, len(picks))
	for i, p := range picks {
		s.weights[i] = p.weight * s.total / sum
	}
	for u, old := range s.columns {
		if u != v && old == nil {
			continue
		}
		s.columns[u] = make([]index.ID, len(picks))
		for i, p := range picks {
			if s.columns[u][i] = p.id; u != v {
				s.columns[u][i] = old[p.row]
			}
		}
	}
}

// thin keeps at most sampleRows picks, each with a chance in step with its weight.
func thin(picks []pick, sum float64) []pick {
	stride := sum / sampleRows
	kept, due := picks[:0], stride/2
	for _, p := range picks {
		due -= p.weight
		for p.weight = 0; due < 0; due += stride {
			p.weight += stride
		}
		if p.weight > 0 {
			kept = append(kept, p)
		}
	}
	return kept
}
