package cluster

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

var (
	errMemory      = errors.New("the query's intermediate rows do not fit a rank's memory limit; narrow the query, or raise the limit (--memory)")
	errTooManyRows = errors.New("the query has more solutions than 63 bits can count")
)

// A table is one rank's share of a multiset of solutions. With no variables, it is only a count.
type table struct {
	vars []sparql.Var
	// cells holds the rows, one after another.
	cells []uint64
	rows  int
	// limit is the most bytes that it, and each table made from it, may take.
	limit int64
}

func (t *table) like(vars []sparql.Var) *table { return &table{vars: vars, limit: t.limit} }

func (t *table) row(i int) []uint64 { return t.cells[i*len(t.vars) : (i+1)*len(t.vars)] }

// grew counts rows that have been added to cells.
func (t *table) grew(rows int) error {
	switch t.rows += rows; {
	case t.rows < 0:
		return errTooManyRows
	case 8*int64(len(t.cells)) > t.limit || len(t.vars) > 0 && t.rows >= math.MaxInt32:
		return errMemory
	}
	return nil
}

// columns returns the position of each variable, or -1.
func (t *table) columns(vars []sparql.Var) []int {
	columns := make([]int, len(vars))
	for i, v := range vars {
		columns[i] = slices.Index(t.vars, v)
	}
	return columns
}

// among returns, in order, those of vars that are in others.
func among(vars, others []sparql.Var) []sparql.Var {
	return slices.DeleteFunc(slices.Clone(vars), func(v sparql.Var) bool { return !slices.Contains(others, v) })
}

func union(lists ...[]sparql.Var) []sparql.Var {
	vars := slices.Concat(lists...)
	slices.Sort(vars)
	return slices.Compact(vars)
}

// project keeps the columns that are wanted.
func (t *table) project(wanted []sparql.Var) *table {
	out := t.like(among(t.vars, wanted))
	if len(out.vars) == len(t.vars) {
		return t
	}
	out.rows, out.cells = t.rows, make([]uint64, 0, t.rows*len(out.vars))
	columns := t.columns(out.vars)
	for i := range t.rows {
		for _, c := range columns {
			out.cells = append(out.cells, t.row(i)[c])
		}
	}
	return out
}

// spread sends each row to a rank, or to everyone. The table must have variables.
func (t *table) spread(ctx context.Context, g *Group, to func(row []uint64) int) (*table, error) {
	out := t.like(t.vars)
	s := g.newStream(func(records []uint64) error {
		out.cells = append(out.cells, records...)
		return out.grew(len(records) / len(out.vars))
	})
	for i := range t.rows {
		if err := s.send(ctx, to(t.row(i)), t.row(i)...); err != nil {
			return nil, err
		}
	}
	return out, s.close(ctx)
}

// spreadBy brings together the rows that agree on some variables. It is Williams's distmu.
func (t *table) spreadBy(ctx context.Context, g *Group, vars []sparql.Var) (*table, error) {
	columns := t.columns(vars)
	return t.spread(ctx, g, func(row []uint64) int { return g.rankOfHash(hashRow(row, columns)) })
}

// replicate gives every rank all of the rows, which number total.
func (t *table) replicate(ctx context.Context, g *Group, total uint64) (*table, error) {
	if len(t.vars) == 0 {
		return &table{rows: int(total), limit: t.limit}, nil
	}
	return t.spread(ctx, g, func([]uint64) int { return everyone })
}

// distinct leaves one of each row among all ranks.
func (t *table) distinct(ctx context.Context, g *Group) (*table, error) {
	if t = t.withoutRepeats(); len(t.vars) == 0 {
		total, err := g.sum(ctx, uint64(t.rows))
		if err != nil || g.rank != 0 {
			return t.like(nil), err
		}
		return &table{rows: int(min(total[0], 1)), limit: t.limit}, nil
	}
	t, err := t.spreadBy(ctx, g, t.vars)
	if err != nil {
		return nil, err
	}
	return t.withoutRepeats(), nil
}

// withoutRepeats leaves one of each row on this rank.
func (t *table) withoutRepeats() *table {
	out := t.like(t.vars)
	if len(t.vars) == 0 {
		out.rows = min(t.rows, 1)
		return out
	}
	all := make([]int, len(t.vars))
	for i := range all {
		all[i] = i
	}
	seen := newChains(t.rows)
	for i := range t.rows {
		row := t.row(i)
		hash := hashRow(row, all)
		at := seen.first(hash)
		for at >= 0 && !slices.Equal(out.row(at), row) {
			at = seen.after(at)
		}
		if at < 0 {
			seen.add(hash, out.rows)
			out.cells, out.rows = append(out.cells, row...), out.rows+1
		}
	}
	return out
}

func hashRow(row []uint64, columns []int) (hash uint64) {
	for _, c := range columns {
		hash = mix(hash + row[c])
	}
	return hash
}

// chains links the rows whose hashes end alike. It holds 1 more than each row's number.
type chains struct{ heads, next []int32 }

func newChains(rows int) chains {
	return chains{make([]int32, 1<<bits.Len(uint(rows))), make([]int32, rows)}
}

func (c chains) add(hash uint64, row int) {
	head := &c.heads[hash&uint64(len(c.heads)-1)]
	c.next[row], *head = *head, int32(row+1)
}

// first and after return -1 at the end of a chain.
func (c chains) first(hash uint64) int { return int(c.heads[hash&uint64(len(c.heads)-1)]) - 1 }
func (c chains) after(row int) int     { return int(c.next[row]) - 1 }

// join joins the rows that this rank has of two tables, and keeps the wanted columns.
func join(ctx context.Context, build, probe *table, wanted []sparql.Var) (*table, error) {
	shared, out := among(build.vars, probe.vars), build.like(among(union(build.vars, probe.vars), wanted))
	if len(shared)+len(out.vars) == 0 {
		if hi, lo := bits.Mul64(uint64(build.rows), uint64(probe.rows)); hi > 0 || lo > math.MaxInt64 {
			return nil, errTooManyRows
		}
		return out, out.grew(build.rows * probe.rows)
	}
	if probe.rows < build.rows {
		build, probe = probe, build
	}
	buildKey, probeKey, fromBuild, fromProbe := build.columns(shared), probe.columns(shared), build.columns(out.vars), probe.columns(out.vars)
	rows := newChains(build.rows)
	for i := range build.rows {
		rows.add(hashRow(build.row(i), buildKey), i)
	}
	for i := 0; i < probe.rows && build.rows > 0; i++ {
		if i%256 == 0 && ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		row := probe.row(i)
	candidates:
		for at := rows.first(hashRow(row, probeKey)); at >= 0; at = rows.after(at) {
			other := build.row(at)
			for k, c := range buildKey {
				if other[c] != row[probeKey[k]] {
					continue candidates
				}
			}
			for k, c := range fromBuild {
				if c >= 0 {
					out.cells = append(out.cells, other[c])
				} else {
					out.cells = append(out.cells, row[fromProbe[k]])
				}
			}
			if err := out.grew(1); err != nil {
				return nil, err
			}
		}
	}
	return out, nil
}
