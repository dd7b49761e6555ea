// Grouping by a hash table, reductions by 32-bit atomics, and top-k by radix selection.
// No result depends on the order in which work-items run.

// A key is the entry in a, if there is one, and the entry in b.
#define KEY_PARAMETERS __global const uint *a, __global const uint *b, uint width

HELPER uint same_key(KEY_PARAMETERS, uint i, uint j) {
  if ((a && a[i] != a[j]) || b[width * i] != b[width * j]) return 0;
  return width != WIDE || (b[WIDE * i + 1] == b[WIDE * j + 1] && b[WIDE * i + 2] == b[WIDE * j + 2]);
}

HELPER uint hash_key(KEY_PARAMETERS, uint i) {
  const uint hash = mix_word(a ? mix_word(1, a[i]) : 1, b[width * i]);
  return width == WIDE ? mix_word(hash, b[WIDE * i + 1]) : hash;
}

// Leaves the first row of each key in one of mask+1 slots, which start DEAD and never fill up.
__kernel void insert_keys(uint n, uint grain, KEY_PARAMETERS, __global uint *slots, uint mask) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    // Joins leave runs of one key, whose later rows would only contend for its slot.
    if (i > 0 && same_key(a, b, width, i, i - 1)) continue;
    // As one loop with a break after the atomic_min, this left a later row in the slot on llvmpipe.
    uint at = hash_key(a, b, width, i), held = atomic_cmpxchg(&slots[at & mask], DEAD, i);
    while (held != DEAD && !same_key(a, b, width, i, held)) held = atomic_cmpxchg(&slots[++at & mask], DEAD, i);
    if (held != DEAD && i < held) atomic_min(&slots[at & mask], i);
  }
}

// Tells each row the first that has its key, and flags those that are their own.
__kernel void find_keys(uint n, uint grain, KEY_PARAMETERS, __global const uint *slots, uint mask,
                        __global uint *firsts, __global uint *flags) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    uint at = hash_key(a, b, width, i), held = slots[at & mask];
    while (held != i && held != DEAD && !same_key(a, b, width, i, held)) held = slots[++at & mask];
    firsts[i] = least(held, i);
    flags[i] = held >= i;
  }
}

// An element of a reduction is STRETCH rows, so that a run of one group costs one update.
// Where groups are few, each has several copies of its state, so that work-items seldom
// meet at one address, and a last kernel folds the copies.
#define STRETCH 8
#define REDUCTION_PARAMETERS \
  uint n, uint grain, uint rows, __global const uint *column, uint width, __global const uint *groups, uint copies
#define TAKE_ROWS \
  TAKE_SHARE;     \
  const uint from = lo * STRETCH, to = least(rows, hi * STRETCH), copy = item & (copies - 1)
#define STATE_OF(i) ((groups ? groups[i] : 0) * copies + copy)

// The state of a sum: 96 bits of units, from the lowest word up, and their tag.
#define SUM_WORDS 4

// Gives each sum the largest tag of its rows.
__kernel void widen_sums(REDUCTION_PARAMETERS, __global uint *sums) {
  TAKE_ROWS;
  uint state = DEAD, tag = 0;
  for (uint i = from; i < to; i++) {
    const uint next = STATE_OF(i), own = column[WIDE * i + 2];
    if (next != state) tag = 0;
    state = next;
    if (own > tag) atomic_max(&sums[SUM_WORDS * state + 3], tag = own);
  }
}

// Whoever makes a word wrap carries into the next, so the order of additions does not matter.
HELPER void add_to_sum(__global uint *sum, long units) {
  uint carry = 0;
  for (uint w = 0; w < 3; w++, units >>= 32) {
    const uint word = (uint)units + carry;
    carry &= word == 0;
    if (word) carry = (uint)(((ulong)atomic_add(&sum[w], word) + word) >> 32);
  }
}

// Adds each row's units, or if counting, 1 for each row that is bound.
__kernel void add_up(REDUCTION_PARAMETERS, uint counting, __global uint *sums, __global uint *inexact) {
  TAKE_ROWS;
  uint state = STATE_OF(from);
  long run = 0;
  for (uint i = from; i < to; i++) {
    const uint next = STATE_OF(i);
    if (next != state || too_large(run)) {
      add_to_sum(sums + SUM_WORDS * state, run);
      state = next;
      run = 0;
    }
    const value v = column ? entry_at(column, width, i) : value_of(1, INTEGER);
    if (counting) {
      run += TAG(v) != NONE;
    } else if (TAG(v) < BOOLEAN) {
      const long units = units_at(v, SCALE(sums[SUM_WORDS * state + 3]));
      if (too_large(units)) atomic_or(inexact, 1);
      else run += units;
    }
  }
  add_to_sum(sums + SUM_WORDS * state, run);
}

__kernel void fold_sums(uint n, uint grain, __global const uint *sums, uint copies, __global uint *out,
                        __global uint *inexact) {
  TAKE_SHARE;
  for (uint group = lo; group < hi; group++) {
    __global const uint *sum = sums + SUM_WORDS * group * copies;
    uint tag = 0;
    for (uint copy = 0; copy < copies; copy++) tag = sum[SUM_WORDS * copy + 3] > tag ? sum[SUM_WORDS * copy + 3] : tag;
    uint failed = tag == OPAQUE;
    long total = 0;
    for (uint copy = 0; copy < copies && tag < BOOLEAN && !failed; copy++, sum += SUM_WORDS) {
      const long own = (long)((ulong)sum[1] << 32 | sum[0]), units = units_at(value_of(own, sum[3]), SCALE(tag));
      failed = sum[2] != (uint)(own >> 63) || too_large(units) || too_large(total += units);
    }
    put_value(out, group, tag < BOOLEAN ? value_of(total, tag) : value_of(0, NONE));
    if (failed && inexact) atomic_or(inexact, 1);
  }
}

// Reports whether the bound entry of row i is to be chosen over that of row j, which may be DEAD.
HELPER uint beats(__global const uint *column, uint width, uint greatest, uint i, uint j) {
  if (j == DEAD) return 1;
  const value a = entry_at(column, width, i), b = entry_at(column, width, j);
  const long x = units_at(a, SCALE(TAG(b))), y = units_at(b, SCALE(TAG(a)));
  if (x != y) return (x > y) == greatest;
  return KIND(TAG(a)) != KIND(TAG(b)) ? (TAG(a) > TAG(b)) == greatest : i < j;
}

// The state of a minimum or a maximum is the best row so far, and starts DEAD.
__kernel void contest(REDUCTION_PARAMETERS, uint greatest, __global uint *best) {
  TAKE_ROWS;
  uint row = DEAD;
  for (uint i = from; i < to; i++) {
    if (TAG(entry_at(column, width, i)) != NONE && beats(column, width, greatest, i, row)) row = i;
    const uint state = STATE_OF(i);
    if (row == DEAD || (i + 1 < to && STATE_OF(i + 1) == state)) continue;
    for (uint expected = DEAD;;) {
      const uint held = atomic_cmpxchg(&best[state], expected, row);
      if (held == expected || !beats(column, width, greatest, row, held)) break;
      expected = held;
    }
    row = DEAD;
  }
}

__kernel void fold_best(uint n, uint grain, __global const uint *best, uint copies,
                        __global const uint *column, uint width, uint greatest, __global uint *out) {
  TAKE_SHARE;
  for (uint group = lo; group < hi; group++) {
    uint row = DEAD;
    for (uint copy = 0; copy < copies; copy++) {
      const uint other = best[group * copies + copy];
      if (other != DEAD && beats(column, width, greatest, other, row)) row = other;
    }
    if (width != WIDE) out[group] = row == DEAD ? 0 : column[row];
    else put_value(out, group, row == DEAD ? value_of(0, NONE) : entry_at(column, WIDE, row));
  }
}

// Finds the largest scale in a wide column. The word at scale starts as 0.
__kernel void find_scale(uint n, uint grain, __global const uint *column, __global uint *scale) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint own = SCALE(column[WIDE * i + 2]);
    if (own > (i ? SCALE(column[WIDE * i - 1]) : 0)) atomic_max(scale, own);
  }
}

// Turns values into two words that sort as they do.
__kernel void rank_values(uint n, uint grain, __global const uint *column, __global const uint *scale,
                          __global uint *high, __global uint *low, __global uint *inexact) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const value v = entry_at(column, WIDE, i);
    const long units = units_at(v, *scale);
    const ulong rank = TAG(v) == NONE ? 0 : ((ulong)units + TOO_LARGE) << 1 | TAG(v) >> 8;
    if (TAG(v) != NONE && (TAG(v) >= BOOLEAN || too_large(units))) atomic_or(inexact, 1);
    high[i] = (uint)(rank >> 32);
    low[i] = (uint)rank;
  }
}

// Top-k goes through the keys a byte at a time. A row is TIED while it agrees with the
// k-th in every byte so far. The search's state is a count of tied rows for each value
// of the next byte, then how many rows are known to be ahead, then the k-th row's last byte.
#define BEHIND 0
#define AHEAD 1
#define TIED 2
#define DIGITS 256
#define DIGIT(words, i) (((words[i] ^ words##_flip) >> words##_shift) & (DIGITS - 1))

// Each group takes span rows. It settles those that differ from the k-th in the last byte,
// if there was one, and counts the rest by their next byte, if there is one.
__kernel void count_digits(uint n, uint span, __global const uint *last, uint last_shift, uint last_flip,
                           __global const uint *next, uint next_shift, uint next_flip,
                           __global uint *standings, __global uint *search) {
  __local uint counts[DIGITS];
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0);
  const uint lo = (uint)get_group_id(0) * span, hi = least(n, lo + span);
  for (uint d = lane; d < DIGITS; d += lanes) counts[d] = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (uint i = lo + lane; i < hi; i += lanes) {
    if (!last) {
      standings[i] = TIED;
    } else if (standings[i] != TIED) {
      continue;
    } else if (DIGIT(last, i) != search[DIGITS + 1]) {
      standings[i] = DIGIT(last, i) < search[DIGITS + 1] ? AHEAD : BEHIND;
      continue;
    }
    if (next) atomic_add(&counts[DIGIT(next, i)], 1);
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (uint d = lane; d < DIGITS; d += lanes) {
    if (counts[d]) atomic_add(&search[d], counts[d]);
  }
}

// One work-item finds the k-th row's byte, and clears the counts.
__kernel void pick_digit(uint n, uint grain, uint k, __global uint *search) {
  if (get_global_id(0) > 0) return;
  uint ahead = search[DIGITS], digit = 0;
  for (uint d = 0, seen = ahead; d < DIGITS; d++) {
    if (seen < k) {
      ahead = seen;
      digit = d;
    }
    seen += search[d];
    search[d] = 0;
  }
  search[DIGITS] = ahead;
  search[DIGITS + 1] = digit;
}
