// Sprinkle's dense counters. A pattern only asks whether a vertex was reached, so
// a counter is one bit. A buffer holds the words from first_word on.

// Sets the bit of each ID that the buffer covers.
__kernel void mark(uint n, uint grain, __global const uint *ids, __global uint *bits,
                   uint first_word, uint words) {
  TAKE_SHARE;
  uint w = (ids[lo] >> 5) - first_word, word = 0;
  for (uint i = lo; i < hi; i++) {
    const uint next = (ids[i] >> 5) - first_word;
    if (next != w) {
      if (w < words) atomic_or(&bits[w], word);
      w = next;
      word = 0;
    }
    word |= 1u << (ids[i] & 31);
  }
  if (w < words) atomic_or(&bits[w], word);
}

__kernel void count_bits(uint n, uint grain, __global const uint *bits, __global ulong *sums) {
  TAKE_SHARE;
  uint count = 0;
  for (uint w = lo; w < hi; w++) count += popcount(bits[w]);
  sums[item] = count;
}

// Of the marked IDs, in order, writes the size that start at position first.
__kernel void list_bits(uint n, uint grain, __global const uint *bits, uint first_word,
                        __global const ulong *positions, uint first, uint size,
                        __global uint *out) {
  TAKE_SHARE;
  uint at = (uint)positions[item] - first;
  for (uint w = lo; w < hi; w++) {
    for (uint word = bits[w]; word; word &= word - 1, at++) {
      if (at < size) out[at] = ((first_word + w) << 5) + popcount(~word & (word - 1));
    }
  }
}
