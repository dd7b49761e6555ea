// A stand-in for NVIDIA's driver library, with one device. It refuses any call that
// the real one would refuse or that would corrupt memory, and remembers the first.

#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>
#include <ucontext.h>

#include "run.h"

enum CUresult { SUCCESS = 0, INVALID_VALUE = 1, OUT_OF_MEMORY = 2, NOT_FOUND = 500, UNKNOWN = 999 };
typedef int CUdevice;
typedef unsigned long long CUdeviceptr;

// The order is that of Setting in standin.go.
enum { CALLS, FAIL_AT, FREE_BYTES, HELD_BYTES, PEAK_BYTES, OBJECTS, LAUNCHES, BLOCK_LIMIT, SETTINGS };
static long settings[SETTINGS];
static char complaint[256];

// An ordinal is not a handle, and this catches the one being used as the other.
const CUdevice DEVICE = 7;
const size_t GUARD = 256;
const int KERNELS = sizeof kernels / sizeof *kernels, MAX_PARAMETERS = 64;

enum Kind { MODULE, EVENT, MEMORY };
struct Function {
  char sizes[MAX_PARAMETERS];
  bool barriers;
  const Kernel *kernel;
};
struct Object {
  Object *next;
  Kind kind;
  pthread_t thread;
  char *start;
  size_t size;
  // For an event: the number of launches and records queued when it was recorded.
  long recorded;
  Function *functions;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Object *objects;
static bool initialised;
static int retained;
static long queued, completed;
static __thread void *current;
static void *const PRIMARY = &retained;

struct Lock {
  Lock() { pthread_mutex_lock(&mutex); }
  ~Lock() { pthread_mutex_unlock(&mutex); }
};

static CUresult complain(const char *function, const char *rule) {
  if (!*complaint) snprintf(complaint, sizeof complaint, "%s broke the rule: %s", function, rule);
  return INVALID_VALUE;
}

#define REQUIRE(rule) \
  if (!(rule)) return complain(__func__, #rule)
// A call that releases something does so even when made to fail, so that any leak is the caller's.
#define BEGIN_RELEASE \
  Lock lock;          \
  const CUresult result = ++settings[CALLS] == settings[FAIL_AT] ? UNKNOWN : SUCCESS
#define BEGIN    \
  BEGIN_RELEASE; \
  if (result) return result
#define IN_CONTEXT REQUIRE(retained > 0 && current == PRIMARY)

static Object *create(Kind kind) {
  Object *o = (Object *)calloc(1, sizeof(Object));
  o->next = objects, o->kind = kind, o->thread = pthread_self();
  settings[OBJECTS]++;
  return objects = o;
}

// Finds an object that the calling thread made, by its handle or an address inside it.
static Object *find(Kind kind, const void *p) {
  for (Object *o = objects; o; o = o->next) {
    if (o->kind == kind && (p == o || (p >= o->start && p < o->start + o->size))) {
      return pthread_equal(o->thread, pthread_self()) ? o : 0;
    }
  }
  return 0;
}

static void destroy(Object *o) {
  Object **link = &objects;
  while (*link != o) link = &(*link)->next;
  *link = o->next;
  settings[OBJECTS]--;
  free(o);
}

static bool guarded(Object *o) {
  static char poison[GUARD];
  if (!*poison) memset(poison, 0xa5, GUARD);
  return !memcmp(o->start - GUARD, poison, GUARD) && !memcmp(o->start + o->size, poison, GUARD);
}

static bool inside(CUdeviceptr p, size_t bytes) {
  Object *o = find(MEMORY, (void *)p);
  return o && bytes > 0 && (char *)p + bytes <= o->start + o->size;
}

// Reads an entry's parameter sizes from PTX.
static void parse(const char *ptx, const Kernel *kernel, Function *f) {
  char head[128];
  snprintf(head, sizeof head, ".entry %s(", kernel->name);
  const char *entry = strstr(ptx, head);
  if (!entry) return;
  f->kernel = kernel;
  char *size = f->sizes;
  for (const char *p = entry; (p = strstr(p + 1, ".param .u")) && p < strchr(entry, ')');) {
    *size++ = atoi(p + strlen(".param .u")) / 8;
  }
  const char *barrier = strstr(entry, "bar.sync");
  f->barriers = barrier && barrier < strstr(entry, "\n}");
}

extern "C" {

long standinGet(int setting) { return Lock(), settings[setting]; }
void standinSet(int setting, long value) { Lock(), settings[setting] = value; }
void standinComplaint(char *out) { Lock(), strcpy(out, complaint), *complaint = 0; }

CUresult cuGetErrorName(CUresult error, const char **name) {
  *name = error == UNKNOWN ? "CUDA_ERROR_UNKNOWN" : error == INVALID_VALUE ? "CUDA_ERROR_INVALID_VALUE" : 0;
  return *name ? SUCCESS : INVALID_VALUE;
}

CUresult cuInit(unsigned flags) {
  BEGIN;
  REQUIRE(flags == 0);
  initialised = true;
  return SUCCESS;
}

CUresult cuDriverGetVersion(int *version) {
  BEGIN;
  *version = 12040;
  return SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
  BEGIN;
  REQUIRE(initialised);
  *count = 1;
  return SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
  BEGIN;
  REQUIRE(initialised && ordinal == 0);
  *device = DEVICE;
  return SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
  BEGIN;
  REQUIRE(device == DEVICE);
  snprintf(name, length, "Stand-in");
  return SUCCESS;
}

CUresult cuDeviceTotalMem_v2(size_t *bytes, CUdevice device) {
  BEGIN;
  REQUIRE(device == DEVICE);
  *bytes = 6ul << 30;
  return SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, int attribute, CUdevice device) {
  BEGIN;
  enum { INTEGRATED = 18, MAJOR = 75, MINOR = 76 };
  REQUIRE(device == DEVICE && (attribute == INTEGRATED || attribute == MAJOR || attribute == MINOR));
  *value = attribute == MAJOR ? 8 : attribute == MINOR ? 6 : 0;
  return SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(void **context, CUdevice device) {
  BEGIN;
  REQUIRE(device == DEVICE);
  *context = PRIMARY, retained++, settings[OBJECTS]++;
  return SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease_v2(CUdevice device) {
  BEGIN_RELEASE;
  REQUIRE(device == DEVICE && retained > 0);
  retained--, settings[OBJECTS]--;
  return result;
}

CUresult cuCtxSetCurrent(void *context) {
  BEGIN;
  REQUIRE(!context || (context == PRIMARY && retained > 0));
  current = context;
  return SUCCESS;
}

CUresult cuCtxSynchronize() {
  BEGIN;
  IN_CONTEXT;
  completed = queued;
  return SUCCESS;
}

CUresult cuModuleLoadDataEx(void **module, const char *ptx, unsigned count, int *options, void **values) {
  BEGIN;
  IN_CONTEXT;
  enum { ERROR_LOG = 5, ERROR_LOG_BYTES = 6 };
  REQUIRE(count == 2 && options[0] == ERROR_LOG && options[1] == ERROR_LOG_BYTES);
  memset(values[0], 0, (size_t)values[1]);
  REQUIRE(strstr(ptx, ".address_size 64") && strstr(ptx, ".target sm_52"));
  // The driver would have nothing to link an outside function with.
  REQUIRE(!strstr(ptx, ".extern"));
  Object *o = create(MODULE);
  o->functions = (Function *)calloc(KERNELS, sizeof(Function));
  o->start = (char *)o->functions, o->size = KERNELS * sizeof(Function);
  for (int i = 0; i < KERNELS; i++) parse(ptx, &kernels[i], &o->functions[i]);
  *module = o;
  return SUCCESS;
}

CUresult cuModuleUnload(void *module) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(MODULE, module);
  REQUIRE(o);
  free(o->functions), destroy(o);
  return result;
}

CUresult cuModuleGetFunction(Function **function, void *module, const char *name) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(MODULE, module);
  REQUIRE(o);
  for (Function *f = o->functions; f < o->functions + KERNELS; f++) {
    if (f->kernel && !strcmp(f->kernel->name, name)) return *function = f, SUCCESS;
  }
  return NOT_FOUND;
}

CUresult cuFuncGetAttribute(int *value, int attribute, Function *function) {
  BEGIN;
  enum { MAX_THREADS_PER_BLOCK = 0 };
  REQUIRE(attribute == MAX_THREADS_PER_BLOCK && find(MODULE, function));
  *value = settings[BLOCK_LIMIT];
  return SUCCESS;
}

CUresult cuMemAlloc_v2(CUdeviceptr *p, size_t bytes) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(bytes > 0);
  if (settings[HELD_BYTES] + (long)bytes > settings[FREE_BYTES]) return OUT_OF_MEMORY;
  Object *o = create(MEMORY);
  o->start = (char *)memset(malloc(bytes + 2 * GUARD), 0xa5, bytes + 2 * GUARD) + GUARD, o->size = bytes;
  if ((settings[HELD_BYTES] += bytes) > settings[PEAK_BYTES]) settings[PEAK_BYTES] = settings[HELD_BYTES];
  *p = (CUdeviceptr)o->start;
  return SUCCESS;
}

CUresult cuMemFree_v2(CUdeviceptr p) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(MEMORY, (void *)p);
  REQUIRE(o && o->start == (char *)p && guarded(o));
  settings[HELD_BYTES] -= o->size;
  free(o->start - GUARD), destroy(o);
  return result;
}

CUresult cuMemcpyHtoD_v2(CUdeviceptr to, const void *from, size_t bytes) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(inside(to, bytes));
  memcpy((void *)to, from, bytes);
  return SUCCESS;
}

CUresult cuMemcpyDtoH_v2(void *to, CUdeviceptr from, size_t bytes) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(inside(from, bytes));
  memcpy(to, (void *)from, bytes);
  return SUCCESS;
}

CUresult cuLaunchKernel(Function *f, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX, unsigned blockY,
                        unsigned blockZ, unsigned sharedBytes, void *stream, void **kernelParams, void **extra) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(find(MODULE, f));
  REQUIRE(gridX > 0 && gridX < 1u << 31 && blockX > 0 && blockX <= settings[BLOCK_LIMIT]);
  REQUIRE(gridY == 1 && gridZ == 1 && blockY == 1 && blockZ == 1 && !sharedBytes && !stream && !kernelParams);
  REQUIRE(extra && extra[0] == (void *)1 && extra[2] == (void *)2 && !extra[4]);
  const size_t given = *(size_t *)extra[3];
  REQUIRE(strlen(f->sizes) == strlen(f->kernel->parameters));
  ulong values[MAX_PARAMETERS] = {};
  size_t at = 0;
  for (int i = 0; f->sizes[i]; i++) {
    const size_t size = f->sizes[i];
    const char letter = f->kernel->parameters[i];
    at = (at + size - 1) / size * size;
    REQUIRE(size == (letter == '4' ? 4 : 8) && at + size <= given);
    memcpy(&values[i], (char *)extra[1] + at, size);
    REQUIRE(letter != 'p' || !values[i] || inside(values[i], 1));
    at += size;
  }
  REQUIRE(at == given);
  REQUIRE(run::grid(f->kernel->call, values, gridX, blockX, f->barriers));
  queued++, settings[LAUNCHES]++;
  return SUCCESS;
}

CUresult cuEventCreate(void **event, unsigned flags) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(flags == 0);
  *event = create(EVENT);
  return SUCCESS;
}

CUresult cuEventRecord(void *event, void *stream) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(EVENT, event);
  REQUIRE(o && !stream);
  o->recorded = ++queued;
  return SUCCESS;
}

// Each thing queued takes a microsecond.
CUresult cuEventElapsedTime(float *milliseconds, void *start, void *end) {
  BEGIN;
  IN_CONTEXT;
  Object *a = find(EVENT, start), *b = find(EVENT, end);
  REQUIRE(a && b && a->recorded > 0 && a->recorded < b->recorded && b->recorded <= completed);
  *milliseconds = (b->recorded - a->recorded) / 1000.0f;
  return SUCCESS;
}

CUresult cuEventDestroy_v2(void *event) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(EVENT, event);
  REQUIRE(o);
  destroy(o);
  return result;
}
}
