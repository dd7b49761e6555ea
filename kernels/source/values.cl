// Expressions, an operation to a launch, as kernels/values.go defines them. A kernel
// that meets a result which it can't give exactly sets the word at inexact.

#define OP_ADD 2
#define OP_SUBTRACT 3
#define OP_MULTIPLY 4
#define OP_EQUAL 5
#define OP_LESS 6
#define OP_NOT 7
#define OP_AND 8
#define OP_OR 9
#define OP_IF 10
#define OP_BOUND 11
#define OP_COALESCE 12
#define OP_HASH 13

// The tag of such a result.
#define INEXACT 0x700u

// Gives IDs their values, from one slice of a lexicon's. The first slice is fresh:
// it also gives a value to each ID that it lacks.
__kernel void load_values(uint n, uint grain, __global const uint *ids, __global const uint *slice,
                          uint first, uint count, uint fresh, uint first_name, uint names,
                          uint first_string, uint strings, __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint id = ids[i];
    if (id - first < count) {
      put_value(out, i, entry_at(slice, WIDE, id - first));
    } else if (fresh) {
      const uint tag = id - first_name < names ? NAME : id - first_string < strings ? STRING : OPAQUE;
      put_value(out, i, value_of(id, id ? tag : NONE));
    }
  }
}

HELPER value product(value a, value b, uint kind) {
  const ulong x = abs(UNITS(a)), y = abs(UNITS(b));
  const ulong large = x >> 32 ? x : y, small = x >> 32 ? y : x;
  const ulong high = (large >> 32) * small + (((large & 0xffffffffu) * small) >> 32);
  const uint scale = SCALE(TAG(a)) + SCALE(TAG(b));
  if (small >> 32 || high >> 30 || scale > MAX_SCALE) return value_of(0, INEXACT);
  return value_of(UNITS(a) * UNITS(b), kind | scale);
}

HELPER value arithmetic_or_comparison(uint op, value a, value b) {
  if (TAG(a) == NONE || TAG(b) == NONE) return value_of(0, NONE);
  if (TAG(a) == OPAQUE || TAG(b) == OPAQUE) return value_of(0, INEXACT);
  const uint tag = TAG(a) > TAG(b) ? TAG(a) : TAG(b), alike = tag < BOOLEAN || TAG(a) == TAG(b);
  const long x = units_at(a, SCALE(tag)), y = units_at(b, SCALE(tag));
  if (op == OP_EQUAL) return value_of(alike && x == y, BOOLEAN);
  if (op == OP_LESS) return alike && tag != NAME ? value_of(x < y, BOOLEAN) : value_of(0, NONE);
  if (tag >= BOOLEAN) return value_of(0, NONE);
  if (op == OP_MULTIPLY) return product(a, b, KIND(tag));
  const long sum = op == OP_ADD ? x + y : x - y;
  return too_large(x) || too_large(y) || too_large(sum) ? value_of(0, INEXACT) : value_of(sum, tag);
}

HELPER value truth(value v) {
  if (TAG(v) <= BOOLEAN) return value_of(UNITS(v) != 0, BOOLEAN);
  return value_of(0, TAG(v) == STRING || TAG(v) == OPAQUE ? INEXACT : NONE);
}

// decisive is the truth that settles the result alone.
HELPER value connect(long decisive, value a, value b) {
  if (TAG(a) == INEXACT || TAG(b) == INEXACT) return value_of(0, INEXACT);
  if ((TAG(a) == BOOLEAN && UNITS(a) == decisive) || (TAG(b) == BOOLEAN && UNITS(b) == decisive)) {
    return value_of(decisive, BOOLEAN);
  }
  return TAG(a) == NONE ? a : b;
}

HELPER uint mix_value(uint hash, value v) {
  return mix_word(mix_word(mix_word(hash, (uint)UNITS(v)), (uint)((ulong)UNITS(v) >> 32)), TAG(v));
}

HELPER value apply(uint op, value a, value b, value c) {
  if (op <= OP_LESS) return arithmetic_or_comparison(op, a, b);
  if (op == OP_BOUND) return value_of(TAG(a) != NONE, BOOLEAN);
  if (op == OP_COALESCE) return TAG(a) == NONE ? b : a;
  if (op == OP_HASH) return value_of(mix_value(mix_value(0, a), b), INTEGER);
  a = truth(a);
  if (op == OP_AND || op == OP_OR) return connect(op == OP_OR, a, truth(b));
  if (TAG(a) != BOOLEAN) return a;
  if (op == OP_NOT) return value_of(UNITS(a) ^ 1, BOOLEAN);
  return UNITS(a) ? b : c;
}

// An operand is a column, or without one a constant.
#define OPERAND(name) __global const uint *name, ulong name##_units, uint name##_tag
#define OPERAND_AT(name, i) (name ? entry_at(name, WIDE, i) : value_of((long)name##_units, name##_tag))

__kernel void calculate(uint n, uint grain, uint op, OPERAND(a), OPERAND(b), OPERAND(c),
                        __global uint *out, __global uint *inexact) {
  TAKE_SHARE;
  uint failed = 0;
  for (uint i = lo; i < hi; i++) {
    const value v = apply(op, OPERAND_AT(a, i), OPERAND_AT(b, i), OPERAND_AT(c, i));
    failed |= TAG(v) == INEXACT;
    put_value(out, i, TAG(v) == INEXACT ? value_of(0, NONE) : v);
  }
  if (failed) atomic_or(inexact, 1);
}

// Fails the rows whose entry in ids is 0, or in a wide column, anything but true.
__kernel void holds(TEST_PARAMETERS, uint width) {
  TEST(width == WIDE ? ids[WIDE * row] && ids[WIDE * row + 2] == BOOLEAN : id);
}
