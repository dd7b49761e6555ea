// Graph joins: find each row's runs, spread the shortest over work-items edge by
// edge, and count or gather what the tests of select.cl leave.

// Finds the run of each ID in column, within one slice of an adjacency's keys.
// The slice is searched through ranks, if given, and else through keys. Without
// offsets, the run of the slice's key k is the one edge first_key + k. The first
// slice is fresh: it gives an empty run to IDs that it lacks and to dead rows.
__kernel void locate(uint n, uint grain, __global const uint *rows, __global const uint *column,
                     __global const uint *keys, uint key_count, uint first_key,
                     __global const ulong *ranks, uint rank_count, uint first_rank,
                     __global const uint *offsets, uint edges, uint fresh,
                     __global uint *starts, __global uint *lengths, __global ulong *sums) {
  TAKE_SHARE;
  ulong sum = 0;
  uint k = DEAD;
  for (uint i = lo; i < hi; i++) {
    const uint id = column[i];
    if (ranks) {
      const uint w = (id >> 5) - first_rank, bit = 1u << (id & 31);
      const ulong word = w < rank_count ? ranks[w] : 0;
      k = ((uint)word & bit) ? (uint)(word >> 32) + popcount((uint)word & (bit - 1)) : DEAD;
    } else if (i == lo || id != column[i - 1]) {
      k = count_below(keys, key_count, id);
      if (k < key_count && keys[k] != id) k = DEAD;
    }
    uint start = 0, end = 0;
    if (k < key_count && !(rows && rows[i] == DEAD)) {
      end = least(offsets ? offsets[k + 1] : first_key + k + 1, edges);
      start = least(offsets ? offsets[k] : first_key + k, end);
    } else if (!fresh) {
      sum += lengths[i];
      continue;
    }
    starts[i] = start;
    lengths[i] = end - start;
    sum += end - start;
  }
  sums[item] = sum;
}

// Cuts each row's run down to the IDs between the ends of its run in another list.
// Related terms have near IDs, so this often leaves little of a long run.
__kernel void trim(uint n, uint grain, __global uint *starts, __global uint *lengths,
                   __global const uint *edges, __global const uint *other_starts,
                   __global const uint *other_lengths, __global const uint *other_edges) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    uint start = starts[i], size = other_lengths[i] ? lengths[i] : 0;
    if (size) {
      const uint lowest = other_edges[other_starts[i]];
      const uint highest = other_edges[other_starts[i] + other_lengths[i] - 1];
      const uint ahead = count_below(edges + start, size, lowest);
      start += ahead;
      size -= ahead;
      if (highest != DEAD) size = count_below(edges + start, size, highest + 1);
    }
    starts[i] = start;
    lengths[i] = size;
  }
}

// Keeps, for each row, the shorter of its best run so far and its run in one more
// list, and in chosen the number of the list that it is from. Lists count from 0.
__kernel void shorten(uint n, uint grain, __global const uint *best, __global const uint *lengths,
                      uint list, __global uint *shortest, __global uint *chosen,
                      __global ulong *sums) {
  TAKE_SHARE;
  ulong sum = 0;
  for (uint i = lo; i < hi; i++) {
    const uint a = best[i], b = lengths[i], before = list > 1 ? chosen[i] : 0;
    chosen[i] = b < a ? list : before;
    shortest[i] = least(a, b);
    sum += least(a, b);
  }
  sums[item] = sum;
}

// The rows' runs, end to end, are the candidates. This writes the row and the ID of
// the n candidates from first on, for rows that chose this list and IDs inside this
// slice of it. Work is split by candidates, so a hub is shared by many work-items.
// positions is the scan of lengths, by row_items work-items of row_grain rows.
__kernel void expand(uint n, uint grain, ulong first, __global const ulong *positions,
                     uint row_items, uint row_grain, __global const uint *lengths,
                     __global const uint *chosen, uint list, __global const uint *starts,
                     __global const uint *slice, uint slice_start, uint slice_size,
                     __global uint *rows, __global uint *ids) {
  TAKE_SHARE;
  const uint owner = item_at(positions, row_items, first + lo);
  uint row = owner * row_grain;
  ulong ahead = first + lo - positions[owner];
  while (ahead >= lengths[row]) ahead -= lengths[row++];
  uint done = (uint)ahead;
  for (uint i = lo; i < hi; row++, done = 0) {
    const uint end = i + least(lengths[row] - done, hi - i);
    if (!chosen || chosen[row] == list) {
      for (uint at = starts[row] + done - slice_start; i < end; i++, at++) {
        rows[i] = row;
        if (at < slice_size) ids[i] = slice[at];
      }
    }
    i = end;
  }
}

__kernel void gather(uint n, uint grain, __global const uint *rows, __global const uint *column,
                     __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) out[i] = column[rows ? rows[i] : i];
}

// Adds each live candidate to its row's matches.
__kernel void count_matches(uint n, uint grain, __global const uint *rows, __global uint *matches) {
  TAKE_SHARE;
  uint row = DEAD, count = 0;
  for (uint i = lo; i < hi; i++) {
    const uint next = rows[i];
    if (next == DEAD) continue;
    if (next != row) {
      if (count) atomic_add(&matches[row], count);
      row = next;
      count = 0;
    }
    count++;
  }
  if (count) atomic_add(&matches[row], count);
}

// Multiplies each row's product, which is 1 when fresh, by its matches.
__kernel void multiply(uint n, uint grain, __global const uint *matches, uint fresh,
                       __global ulong *products, __global ulong *sums) {
  TAKE_SHARE;
  ulong sum = 0;
  for (uint i = lo; i < hi; i++) {
    const ulong a = fresh ? 1 : products[i], b = matches[i];
    const ulong high = (a >> 32) * b + (((a & 0xffffffffu) * b) >> 32);
    products[i] = (high >> 32) ? SATURATED : a * b;
    sum = add_sat(sum, products[i]);
  }
  sums[item] = sum;
}
