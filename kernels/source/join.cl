// Graph joins. locate finds each row's runs, shorten picks the shortest, and partition lays
// those end to end as the candidates. Work is then split by candidates, as in merge-path
// partitioning, so a hub is shared by many work-items. intersect tests candidates where they
// lie in the index, and expand writes the ones that pass.

// One slice of an adjacency's keys, which is searched through ranks, if given, and else through
// keys. Without offsets, the run of the slice's key k is the one edge first_key + k.
#define DIRECTORY_PARAMETERS                                                                     \
  __global const uint *keys, uint key_count, uint first_key, __global const ulong *ranks, \
      uint rank_count, uint first_rank, __global const uint *offsets, uint edges
#define DIRECTORY keys, key_count, first_key, ranks, rank_count, first_rank, offsets, edges

// Each row's run in an array of IDs. A list without starts and lengths is a set, of which
// there is at most one, and every row has all set_size of its IDs.
#define LIST_PARAMETERS(name) \
  __global uint *name##_starts, __global uint *name##_lengths, __global const uint *name##_ids
#define RUN(name, row) run_at(name##_starts, name##_lengths, set_size, row)

// The candidates that a byte of a mask stands for.
#define PIECE 8

typedef struct {
  uint start, length;
} Run;

HELPER Run run_at(__global const uint *starts, __global const uint *lengths, uint size, uint row) {
  Run run = {0, size};
  if (starts) run.start = starts[row], run.length = lengths[row];
  return run;
}

// Returns an ID's position among the slice's keys, or at least key_count if it lacks it.
HELPER uint find_key(DIRECTORY_PARAMETERS, uint id) {
  if (ranks) {
    const uint w = (id >> 5) - first_rank, bit = 1u << (id & 31);
    const ulong word = w < rank_count ? ranks[w] : 0;
    return ((uint)word & bit) ? (uint)(word >> 32) + popcount((uint)word & (bit - 1)) : DEAD;
  }
  const uint k = count_below(keys, key_count, id);
  return k < key_count && keys[k] == id ? k : DEAD;
}

// Returns an ID's run, which is empty if the slice lacks it.
HELPER Run find_run(DIRECTORY_PARAMETERS, uint id) {
  const uint k = find_key(DIRECTORY, id);
  Run run = {0, 0};
  if (k < key_count) {
    const uint end = least(offsets ? offsets[k + 1] : first_key + k + 1, edges);
    run.start = least(offsets ? offsets[k] : first_key + k, end);
    run.length = end - run.start;
  }
  return run;
}

// Finds the run of each ID in column. The first slice of the keys is fresh: it gives
// an empty run to IDs that it lacks and to rows that are dead in live.
__kernel void locate(SPAN_PARAMETERS, __global const uint *live, __global const uint *column,
                     DIRECTORY_PARAMETERS, uint fresh, __global uint *starts, __global uint *lengths) {
  TAKE_SPAN;
  EACH(i) {
    Run run = {0, 0};
    if (!live || live[i] != DEAD) run = find_run(DIRECTORY, column[i]);
    if (fresh || run.length) starts[i] = run.start, lengths[i] = run.length;
  }
}

// Cuts a run that is not empty down to the IDs from lowest to highest.
HELPER Run trim(__global const uint *ids, Run run, uint lowest, uint highest) {
  if (ids[run.start + run.length - 1] > highest) run.length = count_below(ids + run.start, run.length, highest + 1);
  if (ids[run.start] < lowest) {
    const uint ahead = count_below(ids + run.start, run.length, lowest);
    run.start += ahead, run.length -= ahead;
  }
  return run;
}

// Keeps each row's shortest length so far, and in chosen the list that has it. b is the list
// numbered, from 0, and a the one before. Where both have ids, long runs are first cut down to
// where they overlap: related terms have near IDs, so this often leaves little.
__kernel void shorten(SPAN_PARAMETERS, LIST_PARAMETERS(a), LIST_PARAMETERS(b), uint set_size,
                      uint list, __global uint *shortest, __global uint *chosen) {
  TAKE_SPAN;
  const uint worth_trimming = 16;
  EACH(i) {
    Run a = RUN(a, i), b = RUN(b, i);
    if (a_ids && b_ids && least(a.length, b.length) >= worth_trimming) {
      a = trim(a_ids, a, b_ids[b.start], b_ids[b.start + b.length - 1]);
      if (a.length) b = trim(b_ids, b, a_ids[a.start], a_ids[a.start + a.length - 1]);
      a_starts[i] = a.start, a_lengths[i] = a.length;
      b_starts[i] = b.start, b_lengths[i] = b.length;
    }
    const uint length = least(a.length, b.length);
    if (list == 1 || length <= shortest[i]) shortest[i] = length, chosen[i] = list - (a.length <= b.length);
  }
}

// A row's candidates are the entries from skip up to end of its shortest run. This writes how many
// each row has, their position among the group's, and the group's count. matches, if given,
// is cleared when skip is 0. After that, a row with a match has no more candidates.
__kernel void partition(SPAN_PARAMETERS, __global const uint *shortest, uint size, uint skip, uint end,
                        __global uint *matches, __global uint *lengths, __global ulong *positions,
                        __global ulong *counts) {
  SCAN_TILE;
  TAKE_SPAN;
  ulong carried = 0;
  for (uint first = lo; first < hi; first += lanes) {
    const uint i = first + lane;
    uint length = 0;
    if (i < hi) {
      const uint whole = shortest ? shortest[i] : size;
      if (matches && skip == 0) matches[i] = 0;
      if (skip < whole && !(matches && matches[i])) length = least(whole, end) - skip;
    }
    ulong total;
    const ulong before = group_scan(tile, length, &total);
    if (i < hi) lengths[i] = length, positions[i] = carried + before;
    carried += total;
  }
  if (lane == 0) counts[group] = carried;
}

// What partition wrote, and a batch of the candidates: up to limit of them from first on. Each of
// the launch's items work-items takes as many whole pieces as that needs, and at least pieces.
#define BATCH_PARAMETERS                                                                  \
  SPAN_PARAMETERS, __global const uint *lengths, __global const ulong *positions,        \
      __global const ulong *counts, uint skip, ulong first, uint limit, uint items, uint pieces

// A place among the candidates: done of the length that a row has are behind it.
typedef struct {
  uint row, done, length;
} Cursor;

// Sets bases to where each span's candidates start, and returns how many the batch has.
HELPER uint open_batch(LOCAL ulong *tile, LOCAL ulong *bases, __global const ulong *counts, uint spans,
                       ulong first, uint limit) {
  const uint lanes = (uint)get_local_size(0), each = (spans + lanes - 1) / lanes;
  const uint lo = (uint)get_local_id(0) * each, hi = least(spans, lo + each);
  ulong own = 0, total;
  for (uint i = lo; i < hi; i++) bases[i] = own, own += counts[i];
  const ulong before = group_scan(tile, own, &total);
  for (uint i = lo; i < hi; i++) bases[i] += before;
  barrier(CLK_LOCAL_MEM_FENCE);
  // The host starts no batch beyond the total.
  return total - first < limit ? (uint)(total - first) : limit;
}

// Declares size, the batch's candidates, share, the number for each work-item, and lo and hi, the group's.
#define TAKE_CANDIDATES                                                                    \
  SCAN_TILE;                                                                               \
  __local ulong bases[SPAN_LIMIT];                                                         \
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0);                \
  const uint group = (uint)get_group_id(0);                                                \
  const uint n = sizes ? least(most, (uint)sizes[slot]) : most, spans = (n + span - 1) / span; \
  const uint size = open_batch(tile, bases, counts, spans, first, limit);                  \
  const uint needed = (size + items * PIECE - 1) / (items * PIECE);                        \
  const uint share = (needed > pieces ? needed : pieces) * PIECE;                          \
  const uint lo = group * lanes * share, hi = least(size, lo + lanes * share)

#define ROW_PARAMETERS \
  LOCAL const ulong *bases, uint spans, uint span, uint n, __global const ulong *positions, __global const uint *lengths
#define ROWS bases, spans, span, n, positions, lengths

// Finds a candidate's row: its span in local memory, and then the row within that.
HELPER Cursor seek(ROW_PARAMETERS, ulong candidate) {
  const uint which = local_item_at(bases, spans, candidate), from = which * span;
  const ulong within = candidate - bases[which];
  const uint row = from + item_at(positions + from, least(span, n - from), within);
  const Cursor c = {row, (uint)(within - positions[row]), lengths[row]};
  return c;
}

// Moves from the end of a row to the next candidate. It searches its way over many empty rows.
HELPER Cursor next_row(ROW_PARAMETERS, Cursor c, ulong candidate) {
  const uint near = c.row + 8;
  c.done = 0;
  do c.length = lengths[++c.row];
  while (c.length == 0 && c.row < near);
  return c.length ? c : seek(ROWS, candidate);
}

// A search through a run for ascending IDs. head is the ID at position at, and those before
// it are too low. It starts just ahead of the run, with a head of 0.
typedef struct {
  __global const uint *ids;
  int at, end, stride;
  uint head;
} Search;

// The stride is about the gap between two of the row's candidates.
HELPER Search start_search(__global const uint *ids, Run run, uint candidates) {
  const Search s = {ids + run.start, -1, (int)run.length, 1 << (clz(candidates) - clz(run.length | candidates)), 0};
  return s;
}

// Gallops from where the last search ended, so a row costs a merge where its runs are alike
// in length, and a few probes for each candidate where they are not.
HELPER bool finds(Search *s, uint id) {
  if (s->head < id) {
    int low = s->at, high = s->end, stride = s->stride;
    uint head = DEAD;
    while (high - low > 1) {
      const int half_gap = (high - low) >> 1, probe = low + (stride < half_gap ? stride : half_gap);
      const uint found = s->ids[probe];
      if (found < id) low = probe, stride = 2 * (stride < half_gap ? stride : half_gap);
      else high = probe, head = found;
    }
    s->at = high, s->head = head;
  }
  return s->head == id && s->at < s->end;
}

// Tests each candidate against the other lists, of up to three, and up to two bitmaps. It writes
// a bit for each to masks, each group's matches to kept, and adds each row's to matches. Any of
// those may be absent. With one_enough, it leaves a row at its first match.
__kernel void intersect(BATCH_PARAMETERS, __global const uint *chosen, uint lists, LIST_PARAMETERS(a),
                        LIST_PARAMETERS(b), LIST_PARAMETERS(c), uint set_size, BITS_PARAMETERS(x),
                        BITS_PARAMETERS(y), uint one_enough, __global uchar *masks,
                        __global ulong *kept, __global uint *matches) {
  TAKE_CANDIDATES;
  const uint from = lo + lane * share, to = least(hi, from + share);
  uint count = 0, in_row = 0, mask = 0;
  Cursor at = {0, 0, 0};
  __global const uint *candidates = a_ids;
  Search second = {a_ids, 0, 0, 0, 0}, third = second;
  for (uint i = from; i < to; i++) {
    if (at.done == at.length) {
      if (matches && in_row) atomic_add(&matches[at.row], in_row);
      in_row = 0;
      at = i == from ? seek(ROWS, first + i) : next_row(ROWS, at, first + i);
      // The chosen list changes places with the first.
      const uint list = chosen ? chosen[at.row] : 0;
      const Run a = RUN(a, at.row), b = RUN(b, at.row), c = RUN(c, at.row);
      candidates = (list == 0 ? a_ids + a.start : list == 1 ? b_ids + b.start : c_ids + c.start) + skip;
      if (lists > 1) second = list == 1 ? start_search(a_ids, a, b.length) : start_search(b_ids, b, list ? c.length : a.length);
      if (lists > 2) third = list == 2 ? start_search(a_ids, a, c.length) : start_search(c_ids, c, list ? b.length : a.length);
    }
    const uint id = candidates[at.done++];
    if ((!x || is_marked(BITS(x), id)) && (!y || is_marked(BITS(y), id)) && (lists < 2 || finds(&second, id)) &&
        (lists < 3 || finds(&third, id))) {
      count++, in_row++, mask |= 1u << (i % PIECE);
      if (one_enough) i += at.length - at.done, at.done = at.length;
    }
    if (masks && (i % PIECE == PIECE - 1 || i + 1 == to)) masks[i / PIECE] = (uchar)mask, mask = 0;
  }
  if (matches && in_row) atomic_add(&matches[at.row], in_row);
  ulong total;
  group_scan(tile, count, &total);
  if (kept && lane == 0) kept[group] = total;
}

// Writes, in order, the row and the ID of the candidates that intersect kept, or without masks
// of all. IDs are written for rows that chose this list, where this slice of it has them.
// A tile is put in order in local memory, so that neighbouring work-items write neighbouring words.
__kernel void expand(BATCH_PARAMETERS, __global const uchar *masks, __global const ulong *kept,
                     __global const uint *chosen, uint list, __global const uint *starts,
                     __global const uint *slice, uint slice_start, uint slice_size,
                     __global uint *rows, __global uint *ids, __global ulong *written, uint written_slot) {
  __local uint tile_rows[GROUP_LIMIT * PIECE], tile_entries[GROUP_LIMIT * PIECE];
  TAKE_CANDIDATES;
  uint out = (uint)group_sum(tile, kept, masks ? group : 0) + (masks ? 0 : lo);
  for (uint tile_start = lo; tile_start < hi; tile_start += lanes * PIECE) {
    uint i = tile_start + lane * PIECE, mask = 0;
    if (i < hi) mask = masks ? masks[i / PIECE] : (1u << least(PIECE, hi - i)) - 1;
    ulong total;
    uint place = (uint)group_scan(tile, popcount(mask), &total);
    if (mask) {
      for (Cursor at = seek(ROWS, first + i); mask; mask >>= 1, i++, at.done++) {
        if (at.done == at.length) at = next_row(ROWS, at, first + i);
        if (mask & 1) tile_rows[place] = at.row, tile_entries[place++] = at.done;
      }
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint k = lane; k < (uint)total; k += lanes) {
      const uint row = tile_rows[k];
      if (chosen && chosen[row] != list) continue;
      const uint entry = (starts ? starts[row] : 0) + skip + tile_entries[k] - slice_start;
      if (rows) rows[out + k] = row;
      if (entry < slice_size) ids[out + k] = slice[entry];
    }
    out += (uint)total;
  }
  if (written && lane == 0 && is_last(lo, hi, size)) written[written_slot] = out;
}

// Copies the rows listed, or without rows the first n, of up to four columns.
__kernel void gather(SPAN_PARAMETERS, __global const uint *rows, __global const uint *a, __global uint *to_a,
                     __global const uint *b, __global uint *to_b, __global const uint *c, __global uint *to_c,
                     __global const uint *d, __global uint *to_d) {
  TAKE_SPAN;
  EACH(i) {
    const uint row = rows ? rows[i] : i;
    to_a[i] = a[row];
    if (b) to_b[i] = b[row];
    if (c) to_c[i] = c[row];
    if (d) to_d[i] = d[row];
  }
}
