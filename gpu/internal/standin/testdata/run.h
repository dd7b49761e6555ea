// Runs the kernels on the calling thread. kernels.inc is their PTX, which ptx.go turns into C++.

namespace run {

struct {
  uint lane, lanes, group, groups;
} here;

// A kernel with barriers gets a stack for each work-item, and they take turns.
const uint MAX_LANES = 1024, STACK_BYTES = 64 << 10;
jmp_buf scheduler, resume[MAX_LANES];
uint started, finished;
void (*body)(const ulong *);
const ulong *arguments;
// fault is the first rule that a kernel broke.
const char *fault;
// meeting is the barrier that work-items have reached in this turn.
int meeting;

void yield() {
  if (!_setjmp(resume[here.lane])) _longjmp(scheduler, 1);
}

__attribute__((noinline)) void barrier(int which) {
  if (meeting && meeting != which) fault = "work-items wait at different barriers";
  meeting = which;
  yield();
}

void work_item() {
  for (;;) {
    yield();
    body(arguments);
    finished++;
  }
}

void start_lanes(uint lanes) {
  for (; started < lanes; started++) {
    static ucontext_t start;
    getcontext(&start);
    start.uc_stack.ss_sp = malloc(STACK_BYTES);
    start.uc_stack.ss_size = STACK_BYTES;
    makecontext(&start, work_item, 0);
    here.lane = started;
    if (!_setjmp(scheduler)) setcontext(&start);
  }
}

// Returns the rule that the kernel broke, if any. Groups and work-items run
// backwards, to catch a kernel that counts on their order.
const char *grid(void (*kernel)(const ulong *), const ulong *values, uint groups, uint lanes, bool barriers) {
  body = kernel, arguments = values, here.lanes = lanes, here.groups = groups, fault = 0;
  if (barriers) start_lanes(lanes);
  for (here.group = groups; here.group-- > 0;) {
    for (finished = 0; finished == 0;) {
      for (meeting = 0, here.lane = lanes; here.lane-- > 0;) {
        if (!barriers) {
          body(arguments);
          finished++;
        } else if (!_setjmp(scheduler)) {
          _longjmp(resume[here.lane], 1);
        }
      }
    }
    if (finished != lanes) return started = 0, "only some work-items of a group reach a barrier";
  }
  return fault;
}

}  // namespace run

// Kernel is a PTX entry. parameters has a letter for each: 4, 8, or p for a pointer.
struct Kernel {
  const char *name, *parameters;
  bool barriers;
  void (*call)(const ulong *);
};

// PTX's types and special registers, and its instructions that differ from C's operators.
namespace ptx {

typedef bool pred;
typedef unsigned char u8, b8;
typedef unsigned short u16, b16;
typedef unsigned u32, b32;
typedef unsigned long u64, b64;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long s64;

struct Special {
  const uint &x;
};
const Special tid{run::here.lane}, ntid{run::here.lanes}, ctaid{run::here.group}, nctaid{run::here.groups};

template <class T> constexpr u32 bits = 8 * sizeof(T);
template <class T> constexpr bool is_signed = (T)-1 < 0;

template <class T> T high(T a, T b) { return (unsigned __int128)a * b >> bits<T>; }
template <class T> T quotient(T a, T b) { return b == 0 ? -1 : is_signed<T> && b == (T)-1 ? -a : a / b; }
template <class T> T invert(T a) { return ~a; }
inline pred invert(pred a) { return !a; }
template <class T> T shift_left(T a, u32 n) { return n < bits<T> ? (u64)a << n : 0; }
template <class T> T shift_right(T a, u32 n) { return n < bits<T> ? a >> n : a < 0 ? -1 : 0; }
template <class T> u32 leading_zeros(T a) { return a ? __builtin_clzll(a) - (64 - bits<T>) : bits<T>; }
template <class T> T reversed(T a) { return __builtin_bitreverse64(a) >> (64 - bits<T>); }
template <class T> T bit_field(T a, u8 first, u8 length) {
  const u32 rest = length < bits<T> ? bits<T> - length : 0;
  return shift_right(shift_left(shift_right(a, first), rest), rest);
}

#include "kernels.inc"

}  // namespace ptx
