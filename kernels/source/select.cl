// Tests, and the compaction that follows them. A test copies row numbers from in
// to out, which may be the same buffer, puts DEAD for those whose ID fails, and
// counts each group's living. Without in, element i is row i.
//
// What a test looks in may come in slices, one to a launch. Each ID is then
// judged by the one slice that would hold it, and passed by the others.

#define TEST_PARAMETERS \
  SPAN_PARAMETERS, __global const uint *in, __global uint *out, __global ulong *counts, __global const uint *ids

// The body of a test. passes may use row and id.
#define TEST(passes)                  \
  SCAN_TILE;                          \
  TAKE_SPAN;                          \
  uint live = 0;                      \
  EACH(i) {                           \
    uint row = in ? in[i] : i;        \
    if (row != DEAD) {                \
      const uint id = ids[i];         \
      row = (passes) ? row : DEAD;    \
    }                                 \
    out[i] = row;                     \
    live += row != DEAD;              \
  }                                   \
  leave_count(tile, live, counts)

// Whether an ID is in a run, as far as one slice can tell. before is the neighbour just ahead of the slice.
HELPER bool may_be_in_run(uint id, uint start, uint length, __global const uint *slice, uint slice_start,
                          uint slice_size, uint before) {
  const uint end = start + length;
  const uint from = start > slice_start ? start : slice_start, to = least(end, slice_start + slice_size);
  if (from >= to || (from > start && id <= before)) return length > 0;
  __global const uint *run = slice + (from - slice_start);
  const uint at = count_below(run, to - from, id);
  return at < to - from ? run[at] == id : to < end;
}

// Fails IDs that are not in their row's run. Rows that chose this list took their IDs from it.
__kernel void probe(TEST_PARAMETERS, __global const uint *chosen, uint list,
                    __global const uint *starts, __global const uint *lengths,
                    __global const uint *slice, uint slice_start, uint slice_size, uint before) {
  TEST((chosen && chosen[row] == list) ||
       may_be_in_run(id, starts[row], lengths[row], slice, slice_start, slice_size, before));
}

// Fails IDs from lowest to highest whose bit is not set.
__kernel void member(TEST_PARAMETERS, BITS_PARAMETERS(bits), uint lowest, uint highest) {
  TEST(id - lowest > highest - lowest || is_marked(BITS(bits), id));
}

// Fails IDs from lowest to highest that are in no range. bounds holds each range's
// first ID and the one past its last.
__kernel void within(TEST_PARAMETERS, __global const uint *bounds, uint bound_count, uint lowest,
                     uint highest) {
  TEST(id - lowest > highest - lowest || (id != DEAD && (count_below(bounds, bound_count, id + 1) & 1)));
}

// Sets each ID's bit, and fails those whose bit was already set, so that one copy
// of each new ID lives.
__kernel void claim(TEST_PARAMETERS, BITS_PARAMETERS(bits)) { TEST(!test_and_mark(BITS(bits), id)); }

// Writes the living, in order, from position first on, and how many they are. Any output may be absent.
__kernel void compact(SPAN_PARAMETERS, __global const uint *rows, __global const uint *ids,
                      __global const ulong *counts, uint first, __global uint *out_rows,
                      __global uint *out_ids, __global ulong *written, uint written_slot) {
  SCAN_TILE;
  TAKE_SPAN;
  uint done = (uint)group_sum(tile, counts, group);
  for (uint tile_start = lo; tile_start < hi; tile_start += lanes) {
    const uint i = tile_start + lane, row = i < hi ? rows[i] : DEAD;
    ulong total;
    const uint at = first + done + (uint)group_scan(tile, row != DEAD, &total);
    if (row != DEAD && out_rows) out_rows[at] = row;
    if (row != DEAD && out_ids) out_ids[at] = ids[i];
    done += (uint)total;
  }
  if (written && lane == 0 && is_last(lo, hi, n)) written[written_slot] = done;
}
