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

enum CUresult : int { SUCCESS = 0, INVALID_VALUE = 1, OUT_OF_MEMORY = 2, NOT_FOUND = 500, UNKNOWN = 999 };
typedef int CUdevice;
typedef unsigned long long CUdeviceptr;

// The order is that of Setting in standin.go.
enum { CALLS, FAIL_AT, FAIL_WITH, FREE_BYTES, HELD_BYTES, PEAK_BYTES, OBJECTS, LAUNCHES, RECORDS, BLOCK_LIMIT, IDLE, SETTINGS };
static long settings[SETTINGS];
static char complaint[256];

// An ordinal is not a handle, and this catches the one being used as the other.
const CUdevice DEVICE = 7;
const size_t GUARD = 256;
using ptx::kernels;
const int KERNELS = sizeof kernels / sizeof *kernels, MAX_PARAMETERS = 128;

enum Kind { MODULE, EVENT, MEMORY, PINNED, STREAM };
struct Object {
  Object *next;
  Kind kind;
  char *start;
  size_t size;
  // For an event: the number of commands that had run when it did, or -1 while it is queued.
  long recorded;
  // For a stream: the commands that have not run.
  struct Command *first, *last;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Object *objects;
static bool initialised;
static int retained;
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
  const CUresult result = ++settings[CALLS] == settings[FAIL_AT] ? (CUresult)settings[FAIL_WITH] : SUCCESS
#define BEGIN    \
  BEGIN_RELEASE; \
  if (result) return result
#define IN_CONTEXT REQUIRE(retained > 0 && current == PRIMARY)

static Object *create(Kind kind) {
  Object *o = (Object *)calloc(1, sizeof(Object));
  o->next = objects, o->kind = kind;
  settings[OBJECTS]++;
  return objects = o;
}

// Finds an object by its handle or an address inside it.
static Object *find(Kind kind, const void *p) {
  for (Object *o = objects; o; o = o->next) {
    if (o->kind == kind && (p == o || (p >= o->start && p < o->start + o->size))) return o;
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

static bool inside(Kind kind, CUdeviceptr p, size_t bytes) {
  Object *o = find(kind, (void *)p);
  return o && bytes > 0 && (char *)p + bytes <= o->start + o->size;
}

static char *allocate(Kind kind, size_t bytes) {
  Object *o = create(kind);
  o->size = bytes;
  return o->start = (char *)memset(malloc(bytes + 2 * GUARD), 0xa5, bytes + 2 * GUARD) + GUARD;
}

#include "streams.h"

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
  snprintf(name, length, "Stand-in Simulator");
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
  REQUIRE(device == DEVICE && retained > 0 && !current);
  retained--, settings[OBJECTS]--;
  return result;
}

// This is never made to fail, as nothing could be released after that.
CUresult cuCtxPushCurrent_v2(void *context) {
  Lock lock;
  REQUIRE(context == PRIMARY && retained > 0 && !current);
  current = context, settings[OBJECTS]++;
  return SUCCESS;
}

CUresult cuCtxPopCurrent_v2(void **context) {
  Lock lock;
  IN_CONTEXT;
  *context = current, current = 0, settings[OBJECTS]--;
  return SUCCESS;
}

CUresult cuModuleLoadDataEx(void **module, const char *text, unsigned count, int *options, void **values) {
  BEGIN;
  IN_CONTEXT;
  enum { ERROR_LOG = 5, ERROR_LOG_BYTES = 6 };
  REQUIRE(count == 2 && options[0] == ERROR_LOG && options[1] == ERROR_LOG_BYTES);
  memset(values[0], 0, (size_t)values[1]);
  REQUIRE(strlen(text) == ptx::TEXT_BYTES && strstr(text, ".address_size 64") && strstr(text, ".target sm_52"));
  // The driver would have nothing to link an outside function with.
  REQUIRE(!strstr(text, ".extern"));
  Object *o = create(MODULE);
  o->size = KERNELS * sizeof(Kernel *), o->start = (char *)malloc(o->size);
  *module = o;
  return SUCCESS;
}

CUresult cuModuleUnload(void *module) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(MODULE, module);
  REQUIRE(o);
  free(o->start), destroy(o);
  return result;
}

CUresult cuModuleGetFunction(const Kernel ***function, void *module, const char *name) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(MODULE, module);
  REQUIRE(o);
  for (int i = 0; i < KERNELS; i++) {
    if (!strcmp(kernels[i].name, name)) return *(*function = (const Kernel **)o->start + i) = &kernels[i], SUCCESS;
  }
  return NOT_FOUND;
}

CUresult cuFuncGetAttribute(int *value, int attribute, void *function) {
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
  if ((settings[HELD_BYTES] += bytes) > settings[PEAK_BYTES]) settings[PEAK_BYTES] = settings[HELD_BYTES];
  *p = (CUdeviceptr)allocate(MEMORY, bytes);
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

CUresult cuMemGetInfo_v2(size_t *available, size_t *total) {
  BEGIN;
  IN_CONTEXT;
  *available = settings[FREE_BYTES] - settings[HELD_BYTES], *total = 6ul << 30;
  return SUCCESS;
}

CUresult cuMemHostAlloc(void **p, size_t bytes, unsigned flags) {
  BEGIN;
  IN_CONTEXT;
  REQUIRE(bytes > 0 && flags == 0);
  *p = allocate(PINNED, bytes);
  return SUCCESS;
}

CUresult cuMemFreeHost(void *p) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(PINNED, p);
  REQUIRE(o && o->start == p && guarded(o));
  free(o->start - GUARD), destroy(o);
  return result;
}
}
