// Streams and the work queued on them. Nothing runs until its stream is waited for, so
// a caller that leaves out a wait, or reuses memory too soon, gets wrong answers.

struct Command {
  Command *next;
  // A launch has a kernel, a record has an event, and anything else is a copy.
  const Kernel *kernel;
  uint groups, lanes;
  ulong values[MAX_PARAMETERS];
  Object *event;
  void *to;
  const void *from;
  size_t bytes;
};

static Command *enqueue(Object *stream) {
  Command *c = (Command *)calloc(1, sizeof(Command));
  (stream->first ? stream->last->next : stream->first) = c;
  return stream->last = c;
}

static CUresult execute(const Command *c) {
  static long clock;
  if (c->kernel) {
    for (int i = 0; c->kernel->parameters[i]; i++) {
      REQUIRE(c->kernel->parameters[i] != 'p' || !c->values[i] || inside(MEMORY, c->values[i], 1));
    }
    const char *fault = settings[IDLE] ? 0 : run::grid(c->kernel->call, c->values, c->groups, c->lanes, c->kernel->barriers);
    if (fault) return complain(c->kernel->name, fault);
  } else if (c->event) {
    c->event->recorded = clock;
  } else {
    const ulong to = (ulong)c->to, from = (ulong)c->from;
    const bool up = inside(MEMORY, to, c->bytes);
    REQUIRE(inside(PINNED, up ? from : to, c->bytes) && (up || inside(MEMORY, from, c->bytes)));
    memcpy(c->to, c->from, c->bytes);
  }
  clock++;
  return SUCCESS;
}

static CUresult drain(Object *stream) {
  CUresult result = SUCCESS;
  while (Command *c = stream->first) {
    if (!result) result = execute(c);
    stream->first = c->next;
    free(c);
  }
  return result;
}

extern "C" {

CUresult cuStreamCreate(void **stream, unsigned flags) {
  BEGIN;
  IN_CONTEXT;
  enum { NON_BLOCKING = 1 };
  REQUIRE(flags == NON_BLOCKING);
  *stream = create(STREAM);
  return SUCCESS;
}

CUresult cuStreamSynchronize(void *stream) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(STREAM, stream);
  REQUIRE(o);
  const CUresult drained = drain(o);
  return result ? result : drained;
}

CUresult cuStreamDestroy_v2(void *stream) {
  BEGIN_RELEASE;
  IN_CONTEXT;
  Object *o = find(STREAM, stream);
  REQUIRE(o && !o->first);
  destroy(o);
  return result;
}

CUresult cuMemcpyHtoDAsync_v2(CUdeviceptr to, const void *from, size_t bytes, void *stream) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(STREAM, stream);
  REQUIRE(o && inside(MEMORY, to, bytes) && inside(PINNED, (ulong)from, bytes));
  Command *c = enqueue(o);
  c->to = (void *)to, c->from = from, c->bytes = bytes;
  return SUCCESS;
}

CUresult cuMemcpyDtoHAsync_v2(void *to, CUdeviceptr from, size_t bytes, void *stream) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(STREAM, stream);
  REQUIRE(o && inside(MEMORY, from, bytes) && inside(PINNED, (ulong)to, bytes));
  Command *c = enqueue(o);
  c->to = to, c->from = (void *)from, c->bytes = bytes;
  return SUCCESS;
}

CUresult cuLaunchKernel(const Kernel **function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX, unsigned blockY,
                        unsigned blockZ, unsigned sharedBytes, void *stream, void **kernelParams, void **extra) {
  BEGIN;
  IN_CONTEXT;
  Object *o = find(STREAM, stream);
  REQUIRE(o && find(MODULE, function));
  REQUIRE(gridX > 0 && gridX < 1u << 31 && blockX > 0 && blockX <= settings[BLOCK_LIMIT]);
  REQUIRE(gridY == 1 && gridZ == 1 && blockY == 1 && blockZ == 1 && !sharedBytes && !kernelParams);
  REQUIRE(extra && extra[0] == (void *)1 && extra[2] == (void *)2 && !extra[4]);
  const size_t given = *(size_t *)extra[3];
  Command c = {.kernel = *function, .groups = gridX, .lanes = blockX};
  REQUIRE(strlen(c.kernel->parameters) <= MAX_PARAMETERS);
  size_t at = 0;
  for (int i = 0; const char letter = c.kernel->parameters[i]; i++) {
    const size_t size = letter == '4' ? 4 : 8;
    at = (at + size - 1) / size * size;
    REQUIRE(at + size <= given);
    memcpy(&c.values[i], (char *)extra[1] + at, size);
    REQUIRE(letter != 'p' || !c.values[i] || inside(MEMORY, c.values[i], 1));
    at += size;
  }
  REQUIRE(at == given);
  *enqueue(o) = c;
  settings[LAUNCHES]++;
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
  Object *e = find(EVENT, event), *o = find(STREAM, stream);
  REQUIRE(e && o);
  e->recorded = -1, enqueue(o)->event = e;
  settings[RECORDS]++;
  return SUCCESS;
}

// Each command takes a microsecond.
CUresult cuEventElapsedTime(float *milliseconds, void *start, void *end) {
  BEGIN;
  IN_CONTEXT;
  Object *a = find(EVENT, start), *b = find(EVENT, end);
  REQUIRE(a && b && a->recorded >= 0 && a->recorded < b->recorded);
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
