// Tests, and the compaction that follows them. A test copies row numbers from in
// to out, which may be the same buffer, puts DEAD for those whose ID fails, and
// counts the living. Without in, element i is row i.
//
// What a test looks in may come in slices, one to a launch. Each ID is then
// judged by the one slice that would hold it, and passed by the others.

#define TEST_PARAMETERS                                                                    \
  uint n, uint grain, __global const uint *in, __global uint *out, __global ulong *sums, \
      __global const uint *ids

// Does what count_below does, faster when the answer is known to be small.
HELPER uint count_below_near(__global const uint *sorted, uint n, uint id) {
  if (n < 8 || sorted[7] < id) return count_below(sorted, n, id);
  uint at = 0;
  for (uint i = 0; i < 8; i++) at += sorted[i] < id;
  return at;
}

// Fails IDs that are not in their row's run. Rows that chose this list took their
// IDs from it. before is the neighbour just ahead of the slice.
__kernel void probe(TEST_PARAMETERS, __global const uint *chosen, uint list,
                    __global const uint *starts, __global const uint *lengths,
                    __global const uint *slice, uint slice_start, uint slice_size, uint before) {
  TAKE_SHARE;
  const uint slice_end = slice_start + slice_size;
  uint live = 0, searched = DEAD, at = 0;
  for (uint i = lo; i < hi; i++) {
    uint row = in ? in[i] : i;
    if (row != DEAD && !(chosen && chosen[row] == list)) {
      const uint id = ids[i], start = starts[row], end = start + lengths[row];
      const uint from = start > slice_start ? start : slice_start, to = least(end, slice_end);
      if (start == end) {
        row = DEAD;
      } else if (from < to && (from == start || id > before)) {
        __global const uint *run = slice + (from - slice_start);
        // A row's candidates ascend, so its next search starts where the last one ended.
        at = row == searched ? at + count_below_near(run + at, to - from - at, id)
                             : count_below(run, to - from, id);
        searched = row;
        if (at < to - from ? run[at] != id : to == end) row = DEAD;
      }
    }
    out[i] = row;
    live += row != DEAD;
  }
  sums[item] = live;
}

// Fails IDs from lowest to highest whose bit is not set.
__kernel void member(TEST_PARAMETERS, __global const uint *bits, uint first_word, uint words,
                     uint lowest, uint highest) {
  TAKE_SHARE;
  uint live = 0;
  for (uint i = lo; i < hi; i++) {
    const uint id = ids[i], w = (id >> 5) - first_word;
    const uint word = w < words ? bits[w] : 0;
    const uint passes = ((word >> (id & 31)) & 1) | (id - lowest > highest - lowest);
    const uint row = (in ? in[i] : i) | (passes - 1);
    out[i] = row;
    live += row != DEAD;
  }
  sums[item] = live;
}

// Fails IDs from lowest to highest that are in no range. bounds holds each range's
// first ID and the one past its last.
__kernel void within(TEST_PARAMETERS, __global const uint *bounds, uint bound_count, uint lowest,
                     uint highest) {
  TAKE_SHARE;
  uint live = 0;
  for (uint i = lo; i < hi; i++) {
    const uint id = ids[i];
    const uint passed = id == DEAD ? bound_count : count_below(bounds, bound_count, id + 1);
    const uint passes = (passed & 1) | (id - lowest > highest - lowest);
    const uint row = (in ? in[i] : i) | (passes - 1);
    out[i] = row;
    live += row != DEAD;
  }
  sums[item] = live;
}

// Sets each ID's bit, and fails those whose bit was already set, so that one copy
// of each new ID lives.
__kernel void claim(TEST_PARAMETERS, __global uint *bits, uint first_word, uint words) {
  TAKE_SHARE;
  uint live = 0;
  for (uint i = lo; i < hi; i++) {
    const uint w = (ids[i] >> 5) - first_word, bit = 1u << (ids[i] & 31);
    uint row = in ? in[i] : i;
    if (w < words && (atomic_or(&bits[w], bit) & bit)) row = DEAD;
    out[i] = row;
    live += row != DEAD;
  }
  sums[item] = live;
}

// Writes the living, in order, from position first on. Either output may be absent.
__kernel void compact(uint n, uint grain, __global const uint *rows, __global const uint *ids,
                      __global const ulong *positions, uint first, __global uint *out_rows,
                      __global uint *out_ids) {
  TAKE_SHARE;
  const uint end = first + (uint)positions[item + 1];
  // A dead element is overwritten by the next one, which saves a branch on it.
  for (uint i = lo, at = first + (uint)positions[item]; i < hi && at < end; i++) {
    const uint row = rows[i];
    if (out_rows) out_rows[at] = row;
    if (out_ids) out_ids[at] = ids[i];
    at += row != DEAD;
  }
}
