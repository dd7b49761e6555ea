// Path searches. A wide level is a join. This is for narrow ones, where a launch
// and a wait for each level would cost far more than its edges.

// The words of a search's state: where its queue ends, whether it has met a
// level too wide for one group, and for each adjacency how much it has followed.
#define QUEUE_END 0
#define TOO_WIDE 1
#define QUEUE_HEADS 2

// One group follows an adjacency from the vertices in a queue, and appends those that it is first
// to mark. Barriers order a group's own reads and writes, so it can go through many levels. It stops
// after about budget tiles of work, and before more than wide vertices or edges at once.
__kernel void follow(DIRECTORY_PARAMETERS, __global const uint *neighbours, BITS_PARAMETERS(seen),
                     __global uint *queue, uint room, __global uint *state, uint list, uint wide,
                     uint budget) {
  SCAN_TILE;
  __local ulong positions[GROUP_LIMIT];
  __local uint starts[GROUP_LIMIT], appended[1];
  const uint lane = (uint)get_local_id(0), lanes = (uint)get_local_size(0);
  uint head = state[QUEUE_HEADS + list], end = state[QUEUE_END], too_wide = state[TOO_WIDE];
  for (uint spent = 0; spent < budget && head < end && !too_wide;) {
    const uint taken = least(lanes, end - head);
    Run run = {0, 0};
    if (lane < taken) run = find_run(DIRECTORY, queue[head + lane]);
    ulong total;
    positions[lane] = group_scan(tile, run.length, &total);
    starts[lane] = run.start;
    if (lane == 0) appended[0] = 0;
    too_wide = end - head > wide || total > least(wide, room - end);
    const uint followed = too_wide ? 0 : (uint)total;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint e = lane; e < followed; e += lanes) {
      const uint from = local_item_at(positions, taken, e);
      const uint id = neighbours[starts[from] + e - (uint)positions[from]];
      if (!test_and_mark(BITS(seen), id)) queue[end + atomic_add(&appended[0], 1)] = id;
    }
    barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
    head += taken, end += appended[0], spent += 1 + followed / lanes;
  }
  barrier(CLK_GLOBAL_MEM_FENCE);
  if (lane == 0) state[QUEUE_HEADS + list] = head, state[QUEUE_END] = end, state[TOO_WIDE] = too_wide;
}
