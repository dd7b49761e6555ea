// Counting on sets of bits. A tile holds some words of some sets, with the same word of
// each set side by side, so that neighbouring pairs read neighbouring words.
// Pair i is set first + i / rights of the left tile, and set i % rights of the right.

// Adds each pair's common members in either label to its two counts, which start its row of a wide column.
__kernel void overlap_count(uint n, uint grain, __global const uint *left, uint lefts, uint first,
                            __global const uint *right, uint rights, __global const uint *labels, uint words,
                            __global uint *counts) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint a = first + i / rights, b = i % rights;
    uint plus = 0, minus = 0;
    for (uint w = 0; w < words; w++) {
      const uint both = left[w * lefts + a] & right[w * rights + b];
      plus += popcount(both & labels[2 * w]);
      minus += popcount(both & labels[2 * w + 1]);
    }
    counts[3 * i] += plus;
    counts[3 * i + 1] += minus;
  }
}

// Flags the pairs that pass, as kernels.Pairing says. The tiles' sets have the numbers from left and right on.
__kernel void overlap_judge(uint n, uint grain, __global const uint *counts, uint left, uint right, uint rights, uint later,
                            uint min_plus, uint gain, uint loss, ulong lowest,
                            __global const uint *left_sizes, __global const uint *right_sizes, __global uint *flags) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint a = i / rights, b = i % rights, plus = counts[3 * i], minus = counts[3 * i + 1];
    flags[i] = plus >= min_plus && (long)plus * gain - (long)minus * loss >= (long)lowest && (!later || right + b > left + a) &&
               (!left_sizes || left_sizes[a] != plus + minus) && (!right_sizes || right_sizes[b] != plus + minus);
  }
}
