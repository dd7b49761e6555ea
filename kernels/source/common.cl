// What every kernel file shares. The source is OpenCL C 1.2, and cuda.h makes
// the same text compile as CUDA.
//
// A kernel's first parameters say how its n elements are dealt out, in one of two ways:
//  - TAKE_SHARE gives each work-item grain consecutive ones. On a GPU the grain is 1, so that
//    neighbouring work-items read neighbouring words. On a CPU it is large.
//  - TAKE_SPAN gives each group span consecutive ones, to go through a tile at a time. There are
//    at most SPAN_LIMIT groups, so a later kernel can add up their counts for itself, and n may
//    be a number that an earlier kernel left on the device.
//
// Groups never wait for each other or read each other's writes, which OpenCL 1.2 does not allow.
// A work-item on a GPU runs a few thousand loop iterations at most: llvmpipe silently ends its
// loops after 65,535. Nothing read from the index is trusted to be a valid position.

#ifndef HELPER
#define HELPER static inline __attribute__((always_inline))
#endif

// Qualifies a pointer to local memory.
#if defined(__OPENCL_VERSION__) || defined(__OPENCL_C_VERSION__)
#define LOCAL __local
#else
#define LOCAL
#endif

// The largest work-group that is launched, and the most groups that take spans.
#define GROUP_LIMIT 256
#define SPAN_LIMIT 1024

// In a column of row numbers, a row that has failed a test.
#define DEAD 0xffffffffu

// Totals stick at this value rather than wrap.
#define SATURATED (~(ulong)0)

// Declares item, and its elements from lo up to hi. Work-items that only fill
// the last group return, so a kernel with a barrier can't use it.
#define TAKE_SHARE                          \
  const uint item = (uint)get_global_id(0); \
  const uint lo = item * grain;             \
  if (lo >= n) return;                      \
  const uint hi = least(n, lo + grain)

// With sizes, there are sizes[slot] elements, and most is only a bound.
#define SPAN_PARAMETERS uint most, uint span, __global const ulong *sizes, uint slot

// Declares n, a work-item's place in its group, and the group's elements from lo up to hi.
#define TAKE_SPAN                                                           \
  const uint n = sizes ? least(most, (uint)sizes[slot]) : most;             \
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0); \
  const uint group = (uint)get_group_id(0);                                 \
  const uint lo = group * span, hi = least(n, lo + span)

// Loops over a work-item's elements of the span.
#define EACH(i) for (uint i = lo + lane; i < hi; i += lanes)

HELPER uint least(uint a, uint b) { return a < b ? a : b; }

// Returns how many of the n sorted values are below id.
HELPER uint count_below(__global const uint *sorted, uint n, uint id) {
  uint at = 0;
  while (n > 0) {
    const uint half_n = n >> 1;
    // The borrow makes a mask. A comparison would become a branch that is mispredicted half the time.
    at += (uint)(((ulong)sorted[at + half_n] - id) >> 32) & (n - half_n);
    n = half_n;
  }
  return at;
}

// Returns the work-item, of n, that a scan gave position at.
HELPER uint item_at(__global const ulong *sums, uint n, ulong at) {
  uint item = 0;
  while (n > 1) {
    const uint half_n = n >> 1;
    item += sums[item + half_n] <= at ? half_n : 0;
    n -= half_n;
  }
  return item;
}

__kernel void fill(uint n, uint grain, uint value, __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) out[i] = value;
}

// Does what item_at does, in local memory.
HELPER uint local_item_at(LOCAL const ulong *sums, uint n, ulong at) {
  uint item = 0;
  while (n > 1) {
    const uint half_n = n >> 1;
    item += sums[item + half_n] <= at ? half_n : 0;
    n -= half_n;
  }
  return item;
}

// Whether the elements from lo up to hi are the last of n. It holds for one group of a launch.
HELPER bool is_last(uint lo, uint hi, uint n) { return hi == n && (lo < n || lo == 0); }

// A group's scan is raked: a few work-items each scan a segment. An odd length keeps them in different banks.
#define SEGMENT 17
#define SCAN_TILE __local ulong tile[GROUP_LIMIT + GROUP_LIMIT / SEGMENT + 2]

HELPER ulong serial_scan(LOCAL ulong *values, uint n) {
  ulong sum = 0;
  for (uint i = 0; i < n; i++) {
    const ulong value = values[i];
    values[i] = sum;
    sum = add_sat(sum, value);
  }
  return sum;
}

// Returns the sum of the values of the work-items before this one, and sets total to that of
// all. Every work-item of the group must call it, and it is a barrier for local memory.
HELPER ulong group_scan(LOCAL ulong *tile, ulong value, ulong *total) {
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0);
  const uint segments = (lanes + SEGMENT - 1) / SEGMENT;
  LOCAL ulong *upper = tile + GROUP_LIMIT;
  tile[lane] = value;
  barrier(CLK_LOCAL_MEM_FENCE);
  if (lane < segments) upper[lane] = serial_scan(tile + lane * SEGMENT, least(SEGMENT, lanes - lane * SEGMENT));
  barrier(CLK_LOCAL_MEM_FENCE);
  if (lane == 0) upper[segments] = serial_scan(upper, segments);
  barrier(CLK_LOCAL_MEM_FENCE);
  *total = upper[segments];
  return add_sat(tile[lane], upper[lane / SEGMENT]);
}

// Returns the sum of the first n values. Every work-item of the group must call it.
HELPER ulong group_sum(LOCAL ulong *tile, __global const ulong *values, uint n) {
  ulong own = 0, total;
  for (uint i = (uint)get_local_id(0); i < n; i += (uint)get_local_size(0)) own = add_sat(own, values[i]);
  group_scan(tile, own, &total);
  return total;
}

// Writes the sum of the work-items' values as the group's count. Every one of them must call it.
HELPER void leave_count(LOCAL ulong *tile, ulong value, __global ulong *counts) {
  ulong total;
  group_scan(tile, value, &total);
  if (get_local_id(0) == 0) counts[get_group_id(0)] = total;
}

// Writes the sum of each group's span, from position first on.
__kernel void sum_spans(SPAN_PARAMETERS, __global const ulong *values, __global ulong *totals, uint first) {
  SCAN_TILE;
  TAKE_SPAN;
  ulong sum = 0;
  EACH(i) sum = add_sat(sum, values[i]);
  leave_count(tile, sum, totals + first);
}

// Replaces each count with the sum of those before it, and appends the whole sum.
// totals is what sum_spans gave, and is not read by a lone group.
__kernel void scan(SPAN_PARAMETERS, __global ulong *sums, __global const ulong *totals) {
  SCAN_TILE;
  TAKE_SPAN;
  ulong carried = group_sum(tile, totals, group);
  for (uint first = lo; first < hi; first += lanes) {
    const uint i = first + lane;
    ulong total;
    const ulong before = group_scan(tile, i < hi ? sums[i] : 0, &total);
    if (i < hi) sums[i] = add_sat(carried, before);
    carried = add_sat(carried, total);
  }
  if (lane == 0 && is_last(lo, hi, n)) sums[n] = carried;
}

// A bitmap, or one window of it: the words from first_word on.
#define BITS_PARAMETERS(name) __global uint *name, uint name##_first_word, uint name##_words
#define BITS(name) name, name##_first_word, name##_words

HELPER bool is_marked(BITS_PARAMETERS(bits), uint id) {
  const uint w = (id >> 5) - bits_first_word;
  return w < bits_words && (bits[w] >> (id & 31) & 1);
}

// Sets an ID's bit, if the window has one for it, and returns whether it was set already.
HELPER bool test_and_mark(BITS_PARAMETERS(bits), uint id) {
  const uint w = (id >> 5) - bits_first_word, bit = 1u << (id & 31);
  return w < bits_words && (atomic_or(&bits[w], bit) & bit);
}
