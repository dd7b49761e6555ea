// Runs the OpenCL C kernels on the calling thread. kernels.cl and kernels.list are written by standin.go.

typedef unsigned char uchar;

namespace run {

struct {
  uint lane, lanes, group;
} here;

// A kernel with barriers gets a stack for each work-item, and they take turns.
const uint MAX_LANES = 1024, STACK_BYTES = 64 << 10;
jmp_buf scheduler, resume[MAX_LANES];
uint started, finished;
void (*body)(const ulong *);
const ulong *arguments;

void yield() {
  if (!_setjmp(resume[here.lane])) _longjmp(scheduler, 1);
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

// Returns false if only some work-items of a group reached a barrier. Groups and
// work-items run backwards, to catch a kernel that counts on their order.
bool grid(void (*kernel)(const ulong *), const ulong *values, uint groups, uint lanes, bool barriers) {
  body = kernel, arguments = values, here.lanes = lanes;
  if (barriers) start_lanes(lanes);
  for (here.group = groups; here.group-- > 0;) {
    for (finished = 0; finished == 0;) {
      for (here.lane = lanes; here.lane-- > 0;) {
        if (!barriers) {
          body(arguments);
          finished++;
        } else if (!_setjmp(scheduler)) {
          _longjmp(resume[here.lane], 1);
        }
      }
    }
    if (finished != lanes) return started = 0, false;
  }
  return true;
}

}  // namespace run

namespace device {

#define __kernel static
#define __global
#define __local static
#define barrier(fence) run::yield()

uint get_local_id(uint) { return run::here.lane; }
uint get_local_size(uint) { return run::here.lanes; }
uint get_group_id(uint) { return run::here.group; }
uint get_global_id(uint) { return run::here.group * run::here.lanes + run::here.lane; }
uint popcount(uint x) { return __builtin_popcount(x); }
uint clz(uint x) { return x ? __builtin_clz(x) : 32; }
ulong add_sat(ulong a, ulong b) { return a + b < a ? ~0ul : a + b; }
uint atomic_add(uint *p, uint x) { return __atomic_fetch_add(p, x, __ATOMIC_RELAXED); }
uint atomic_or(uint *p, uint x) { return __atomic_fetch_or(p, x, __ATOMIC_RELAXED); }
uint atomic_min(uint *p, uint x) { return __atomic_fetch_min(p, x, __ATOMIC_RELAXED); }
uint atomic_max(uint *p, uint x) { return __atomic_fetch_max(p, x, __ATOMIC_RELAXED); }
uint atomic_cmpxchg(uint *p, uint old, uint x) { return __sync_val_compare_and_swap(p, old, x); }

#include "kernels.cl"

}  // namespace device

// Kernel is a compiled kernel. parameters has a letter for each: 4, 8, or p for a pointer.
struct Kernel {
  const char *name, *parameters;
  void (*call)(const ulong *);
};

template <class T> constexpr char letter = '0' + sizeof(T);
template <class T> constexpr char letter<T *> = 'p';
template <class T, T... I> struct Positions {};

template <auto F> struct Adapter;
template <class... A, void (*F)(A...)> struct Adapter<F> {
  static constexpr char parameters[] = {letter<A>..., 0};
  template <int... I> static void unpack(const ulong *values, Positions<int, I...>) { F((A)values[I]...); }
  static void call(const ulong *values) { unpack(values, __make_integer_seq<Positions, int, sizeof...(A)>()); }
};

#define KERNEL(name) {#name, Adapter<device::name>::parameters, Adapter<device::name>::call},
const Kernel kernels[] = {
#include "kernels.list"
};
