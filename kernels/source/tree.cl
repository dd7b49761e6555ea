// Tree patterns, on the coded bytes of the three-level index.
//
// A work-item decodes a group of cells from its skip entry. Decoding gives the
// rank of each code, and tree_terms turns ranks into IDs, so that the table of
// terms may come in slices.

#define STRIDE 32
#define CODE_BITS 30

// A slice of a level: its bytes, where each group starts in the whole level, and
// the code, as a limit and then a base for each length.
#define LEVEL_PARAMETERS \
  __global const uchar *cells, uint size, __global const ulong *offsets, __global const uint *code

HELPER uint cell_at(__global const uchar *cells, uint size, uint at) {
  if ((ulong)at + 4 > size) return 0;
  return (uint)cells[at] << 24 | (uint)cells[at + 1] << 16 | (uint)cells[at + 2] << 8 | cells[at + 3];
}

// The length prefix leaves at most eight lengths to try.
HELPER uint rank_of(__global const uint *code, uint cell) {
  const uint word = cell << 2 >> 2, extra = cell >> CODE_BITS;
  uint bits = extra ? 8 * extra - 1 : 1;
  while (bits < CODE_BITS && word >= code[bits]) bits++;
  return (word >> (CODE_BITS - bits)) + code[CODE_BITS + 1 + bits];
}

// Look-up: marks the group that would hold each ID from the first up to highest.
__kernel void tree_find(uint n, uint grain, __global const uint *ids, __global const uint *firsts,
                        uint groups, uint highest, __global uint *marks) {
  TAKE_SHARE;
  uint last = DEAD;
  for (uint i = lo; i < hi; i++) {
    const uint id = ids[i];
    if (id < firsts[0] || id > highest) continue;
    uint g = count_below(firsts, groups, id);
    if (g == groups || firsts[g] != id) g--;
    if (g != last) atomic_or(&marks[g >> 5], 1u << (g & 31));
    last = g;
  }
}

// Look-up: decodes the chosen groups of a slice of count objects, or without chosen,
// those from first. A short group is filled with empty runs of its last object.
__kernel void tree_objects(uint n, uint grain, LEVEL_PARAMETERS, __global const ulong *starts,
                           uint count, __global const uint *chosen, uint first,
                           __global uint *ranks, __global uint *run_starts, __global uint *run_ends) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint g = chosen ? chosen[i] : first + i;
    uint at = (uint)(offsets[g] - offsets[0]), end = (uint)starts[g], rank = 0;
    for (uint k = 0; k < STRIDE; k++) {
      run_starts[i * STRIDE + k] = end;
      if (g * STRIDE + k < count) {
        const uint cell = cell_at(cells, size, at);
        rank = rank_of(code, cell);
        at += (cell >> CODE_BITS) + 1;
        for (uint shift = 0, more = 1; more && shift < 32 && at < size; shift += 7, at++) {
          end += (uint)(cells[at] & 127) << shift;
          more = cells[at] >> 7;
        }
      }
      ranks[i * STRIDE + k] = rank;
      run_ends[i * STRIDE + k] = end;
    }
  }
}

// Gives each group of subjects, from the one at position, a bit for each cell that is in
// one of the sorted runs, and counts them. Work is split by cells, so a long run stalls nobody.
__kernel void tree_wanted(uint n, uint grain, uint position, __global const uint *run_starts,
                          __global const uint *run_ends, uint runs, __global uint *masks,
                          __global ulong *sums) {
  TAKE_SHARE;
  uint count = 0, r = count_below(run_ends, runs, position + lo * STRIDE + 1);
  for (uint i = lo; i < hi; i++) {
    const uint base = position + i * STRIDE;
    uint mask = 0;
    for (; r < runs && run_starts[r] <= base + (STRIDE - 1); r++) {
      // from wraps for a run that began earlier. Oclgrind has no saturating subtraction.
      const uint from = run_starts[r] - base, to = run_ends[r] - base;
      mask |= (from < STRIDE ? ~0u << from : ~0u) & (to < STRIDE ? (1u << to) - 1 : ~0u);
      if (to > STRIDE) break;
    }
    masks[i] = mask;
    count += popcount(mask);
  }
  sums[item] = count;
}

// Decode: writes the ranks of the cells that the masks ask for, in the groups from first.
__kernel void tree_subjects(uint n, uint grain, LEVEL_PARAMETERS, uint first,
                            __global const uint *masks, __global const ulong *positions,
                            __global uint *ranks) {
  TAKE_SHARE;
  uint to = (uint)positions[item];
  for (uint i = lo; i < hi; i++) {
    uint at = (uint)(offsets[first + i] - offsets[0]);
    for (uint mask = masks[i]; mask; mask >>= 1) {
      const uint cell = cell_at(cells, size, at);
      if (mask & 1) ranks[to++] = rank_of(code, cell);
      at += (cell >> CODE_BITS) + 1;
    }
  }
}

// Writes the IDs of the ranks that a slice of the table of terms has.
__kernel void tree_terms(uint n, uint grain, __global const uint *ranks, __global const uint *terms,
                         uint first, uint size, __global uint *ids) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    if (ranks[i] - first < size) ids[i] = terms[ranks[i] - first];
  }
}

// Replaces each row, counted from position, with the object whose run holds it.
__kernel void tree_owners(uint n, uint grain, __global uint *rows, uint position,
                          __global const uint *run_ends, __global const uint *objects, uint runs) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    rows[i] = objects[least(count_below(run_ends, runs, position + rows[i] + 1), runs - 1)];
  }
}
