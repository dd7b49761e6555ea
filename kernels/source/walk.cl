// Walks. What a frontier has for each vertex is cut into tiles, and an edge is the row in a
// tile that it leaves, and the position that it reaches. A kernel that is given the tile of the
// size vertices from first passes over the edges that reach others.

// Copies IDs, with 0, which has no edges, for those from the lowest up to past.
__kernel void walk_except(uint n, uint grain, __global const uint *ids, uint lowest, uint past, __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) out[i] = ids[i] - lowest < past - lowest ? 0 : ids[i];
}

// Gives the IDs that are in a slice of a set their positions in the whole set.
__kernel void walk_rank(uint n, uint grain, __global const uint *ids, __global const uint *sorted, uint first, uint size,
                        __global uint *positions) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    if (ids[i] >= sorted[0] && ids[i] <= sorted[size - 1]) positions[i] = first + count_below(sorted, size, ids[i]);
  }
}

// Adds each edge's weight to its end. A sum may wrap, so the add that brings it to most marks it full.
// sources counts positions from 1, and is DEAD where several edges meet.
__kernel void walk_weigh(uint n, uint grain, __global const uint *rows, __global const uint *ends, uint first, uint size,
                         __global const uint *weights, uint first_row, uint most,
                         __global uint *sums, __global uint *full, __global uint *sources) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint end = ends[i] - first, weight = least(weights[rows[i]], most);
    if (end >= size) continue;
    if (atomic_add(&sums[end], weight) + weight >= most) atomic_max(&full[end], most);
    if (atomic_cmpxchg(&sources[end], 0, first_row + rows[i] + 1)) atomic_max(&sources[end], DEAD);
  }
}

__kernel void walk_cap(uint n, uint grain, __global const uint *full, uint most, __global uint *sums) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) sums[i] = full[i] == most ? most : sums[i];
}

// Turns sets, which lie one after another, into two words for each vertex, with a bit for each set.
__kernel void walk_pack(uint n, uint grain, __global const uint *sets, uint count, uint length, __global uint *words) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    ulong word = 0;
    for (uint set = 0; set < count; set++) word |= (ulong)(sets[set * length + (i >> 5)] >> (i & 31) & 1) << set;
    words[2 * i] = (uint)word, words[2 * i + 1] = (uint)(word >> 32);
  }
}

// ORs the words at each edge's end into those of its row.
__kernel void walk_carry(uint n, uint grain, __global const uint *rows, __global const uint *ends, uint first, uint size,
                         __global const uint *words, __global uint *into) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint end = ends[i] - first;
    for (uint part = 0; part < 2 && end < size; part++) {
      const uint word = words[2 * end + part];
      if (word) atomic_or(&into[2 * rows[i] + part], word);
    }
  }
}

// Undoes walk_pack, and if there are labels, adds each set's members in either to its two counts.
__kernel void walk_unpack(uint n, uint grain, __global const uint *words, uint vertices, uint length, __global uint *sets,
                          __global const uint *labels, __global uint *counts) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint set = i / length, w = i % length;
    uint word = 0;
    for (uint v = 32 * w; v < least(32 * w + 32, vertices); v++) word |= (words[2 * v + (set >> 5)] >> (set & 31) & 1) << (v & 31);
    sets[i] = word;
    for (uint label = 0; label < 2 && labels; label++) {
      const uint members = popcount(word & labels[label * length + w]);
      if (members) atomic_add(&counts[2 * set + label], members);
    }
  }
}
