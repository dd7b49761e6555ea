// Counting without listing: a row's matches, or its neighbours' weights, are summed and then multiplied.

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

// Adds to a sum in three words: the low half, the high half, and whether it has overflowed. OpenCL 1.2
// has no 64-bit atomics. Whoever wraps a word carries for it, so the order of additions does not matter.
HELPER void add_to_weight(__global uint *sum, ulong value) {
  const ulong high = (value >> 32) + (((ulong)atomic_add(&sum[0], (uint)value) + (uint)value) >> 32);
  if (high && (atomic_add(&sum[1], (uint)high) + high) >> 32) atomic_or(&sum[2], 1);
}

// Adds the weight of each candidate in a slice of a list to its row's sum. weights has those
// of weight_count keys of another adjacency, from the one at position first_weight.
__kernel void add_weights(BATCH_PARAMETERS, __global const uint *starts, __global const uint *slice,
                          uint slice_start, uint slice_size, DIRECTORY_PARAMETERS,
                          __global const ulong *weights, uint first_weight, uint weight_count,
                          __global uint *sums) {
  TAKE_CANDIDATES;
  const uint from = lo + lane * share, to = least(hi, from + share);
  Cursor at = {0, 0, 0};
  uint start = 0;
  ulong sum = 0;
  for (uint i = from; i < to; i++) {
    if (at.done == at.length) {
      if (sum) add_to_weight(sums + 3 * at.row, sum);
      sum = 0;
      at = i == from ? seek(ROWS, first + i) : next_row(ROWS, at, first + i);
      start = starts[at.row] + skip - slice_start;
    }
    const uint entry = start + at.done++;
    const uint k = entry < slice_size ? find_key(DIRECTORY, slice[entry]) : DEAD;
    if (k < key_count && first_key + k - first_weight < weight_count) sum = add_sat(sum, weights[first_key + k - first_weight]);
  }
  if (sum) add_to_weight(sums + 3 * at.row, sum);
}

HELPER ulong saturated_product(ulong a, ulong b) {
  const ulong small = a < b ? a : b, large = a < b ? b : a;
  const ulong high = (large >> 32) * small + (((large & 0xffffffffu) * small) >> 32);
  return (small | high) >> 32 ? SATURATED : a * b;
}

// Multiplies each row's product by its factor, if any, and sums each group's. Without before, a product
// starts as 1, or 0 for a row that is dead in live. A wide factor is a sum in three words.
__kernel void multiply(SPAN_PARAMETERS, __global const uint *live, __global const uint *factors, uint wide,
                       __global const ulong *before, __global ulong *products, __global ulong *counts) {
  SCAN_TILE;
  TAKE_SPAN;
  ulong sum = 0;
  EACH(i) {
    ulong factor = 1;
    if (wide) factor = factors[3 * i + 2] ? SATURATED : (ulong)factors[3 * i + 1] << 32 | factors[3 * i];
    else if (factors) factor = factors[i];
    const ulong product = saturated_product(before ? before[i] : !live || live[i] != DEAD, factor);
    products[i] = product;
    sum = add_sat(sum, product);
  }
  leave_count(tile, sum, counts);
}
