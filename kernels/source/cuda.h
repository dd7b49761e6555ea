// The part of OpenCL C that the kernels use, in terms of clang's NVPTX builtins,
// so that they compile to PTX without the CUDA toolkit.

typedef unsigned char uchar;
typedef unsigned short ushort;
typedef unsigned int uint;
typedef unsigned long long ulong;
typedef long long2 __attribute__((ext_vector_type(2)));

#define __kernel extern "C" __attribute__((global))
#define __global
// Only for declaring an array in a kernel, not for a pointer to one.
#define __local __attribute__((shared))
#define HELPER static inline __attribute__((device, always_inline))

#define CLK_LOCAL_MEM_FENCE 1
#define barrier(fence) __syncthreads()

HELPER uint get_local_id(uint) { return __nvvm_read_ptx_sreg_tid_x(); }
HELPER uint get_local_size(uint) { return __nvvm_read_ptx_sreg_ntid_x(); }
HELPER uint get_group_id(uint) { return __nvvm_read_ptx_sreg_ctaid_x(); }
HELPER uint get_global_id(uint) { return get_group_id(0) * get_local_size(0) + get_local_id(0); }

HELPER uint popcount(uint x) { return __builtin_popcount(x); }
HELPER uint clz(uint x) { return x ? __builtin_clz(x) : 32; }
HELPER ulong abs(long x) { return x < 0 ? -x : x; }
HELPER ulong add_sat(ulong a, ulong b) { return a + b < a ? ~0ull : a + b; }
HELPER uint atomic_add(uint *p, uint x) { return __nvvm_atom_add_gen_i((int *)p, x); }
HELPER uint atomic_or(uint *p, uint x) { return __nvvm_atom_or_gen_i((int *)p, x); }
HELPER uint atomic_min(uint *p, uint x) { return __nvvm_atom_min_gen_ui(p, x); }
HELPER uint atomic_max(uint *p, uint x) { return __nvvm_atom_max_gen_ui(p, x); }
HELPER uint atomic_cmpxchg(uint *p, uint old, uint x) { return __nvvm_atom_cas_gen_i((int *)p, old, x); }
