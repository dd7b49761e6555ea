// What every kernel file shares. The source is OpenCL C 1.2, and cuda.h makes
// the same text compile as CUDA.
//
// A kernel's first two parameters are n, its number of elements, and grain, how
// many consecutive ones a work-item takes. On a GPU the grain is 1, so that
// neighbouring work-items read neighbouring words. On a CPU it is large.
//
// Output is placed by count, scan, write: a kernel leaves each work-item's count
// in sums, scan turns the counts into positions, and a second kernel writes there.
//
// Nothing read from the index is trusted to be a valid position.

#ifndef HELPER
#define HELPER static inline
#endif

// The largest work-group that is launched.
#define GROUP_LIMIT 256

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

// Each group takes span of the n counts. With totals, it writes their sum there.
// Otherwise it replaces each count with the sum of those before it, starting from
// the group's entry in bases, if any, and the last group appends the whole sum.
__kernel void scan(uint n, uint span, __global ulong *sums, __global const ulong *bases,
                   __global ulong *totals) {
  __local ulong tile[GROUP_LIMIT];
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0);
  const uint group = (uint)get_group_id(0);
  const uint lo = group * span, hi = least(n, lo + span);
  ulong carried = bases ? bases[group] : 0;
  for (uint first = lo; first < hi; first += lanes) {
    const uint i = first + lane;
    tile[lane] = i < hi ? sums[i] : 0;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint step = 1; step < lanes; step <<= 1) {
      const ulong left = lane >= step ? tile[lane - step] : 0;
      barrier(CLK_LOCAL_MEM_FENCE);
      tile[lane] = add_sat(tile[lane], left);
      barrier(CLK_LOCAL_MEM_FENCE);
    }
    if (!totals && i < hi) sums[i] = add_sat(carried, lane > 0 ? tile[lane - 1] : 0);
    carried = add_sat(carried, tile[lanes - 1]);
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  if (lane == 0) {
    if (totals) totals[group] = carried;
    else if (hi == n) sums[n] = carried;
  }
}
