// Columns, as kernels/columns.go defines them. An entry is width words: 1 for an
// ID or a row number, and 3 for a value, which kernels/values.go defines.

#define WIDE 3

// A value's tag is its kind above its scale. So the largest tag among numbers is that of their sum.
#define INTEGER 0x000u
#define DECIMAL 0x100u
#define BOOLEAN 0x200u
#define STRING 0x300u
#define NAME 0x400u
#define NONE 0x500u
#define OPAQUE 0x600u
#define KIND(tag) ((tag) & 0xff00u)
#define SCALE(tag) ((tag) & 0xffu)

// Units lie strictly between this and its negative.
#define TOO_LARGE ((long)1 << 62)
#define MAX_SCALE 18

// A struct would be returned through a pointer, with an intrinsic that Oclgrind can't run.
typedef long2 value;
#define UNITS(v) (v).x
#define TAG(v) ((uint)(v).y)

HELPER value value_of(long units, uint tag) {
  value v;
  v.x = units;
  v.y = tag;
  return v;
}

// An ID is read as an integer, or as none if it is 0.
HELPER value entry_at(__global const uint *column, uint width, uint i) {
  if (width != WIDE) return value_of(column[i], column[i] ? INTEGER : NONE);
  column += WIDE * i;
  return value_of((long)((ulong)column[1] << 32 | column[0]), column[2]);
}

HELPER void put_value(__global uint *column, uint i, value v) {
  column += WIDE * i;
  column[0] = (uint)UNITS(v);
  column[1] = (uint)((ulong)UNITS(v) >> 32);
  column[2] = TAG(v);
}

HELPER uint too_large(long units) { return (ulong)units + (TOO_LARGE - 1) > 2 * (ulong)(TOO_LARGE - 1); }

// Returns the units of v at a scale, if that is above its own. Those that don't fit
// stick at TOO_LARGE or its negative, where they still compare rightly with any that do.
HELPER long units_at(value v, uint scale) {
  long units = UNITS(v);
  for (uint at = SCALE(TAG(v)); at < scale; at++) {
    if (units > TOO_LARGE / 10) return TOO_LARGE;
    if (units < -(TOO_LARGE / 10)) return -TOO_LARGE;
    units *= 10;
  }
  return units;
}

HELPER uint mix_word(uint hash, uint word) {
  hash = (hash ^ word) * 0x9e3779b1u;
  hash = (hash ^ hash >> 15) * 0x85ebca77u;
  return hash ^ hash >> 13;
}

__kernel void sequence(uint n, uint grain, uint first, uint step, __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) out[i] = first + i * step;
}

// Writes the entries at some rows, or without rows the first n, from position first on.
__kernel void copy_rows(uint n, uint grain, __global const uint *rows, __global const uint *column,
                        uint width, uint first, __global uint *out) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) {
    const uint row = rows ? rows[i] : i;
    if (width == WIDE) put_value(out, first + i, entry_at(column, WIDE, row));
    else out[first + i] = column[row];
  }
}

// Tells each of the n rows listed its place in the list.
__kernel void number_rows(uint n, uint grain, __global const uint *rows, __global uint *places) {
  TAKE_SHARE;
  for (uint i = lo; i < hi; i++) places[rows[i]] = i;
}
