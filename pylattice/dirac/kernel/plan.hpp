// What Python hands to the kernel; plan.py mirrors these structures. The kernel knows no geometry.
#pragma once
#include <cstdint>

// An entry of the neighbour table is (index << FLAG_BITS) | flags.
enum : int32_t {
  PERMUTE = 1,  // the neighbours sit in other lanes
  GHOST = 2,    // the index is that of a projected spinor from another rank
  PHASE = 4,    // the hop may cross the time boundary
  FLAG_BITS = 3
};

// The halo of one hop direction.
struct Face {
  int64_t blocks;             // 0 if the direction stays on this rank
  int64_t edge_count;         // lanes that cross to another rank; 0 if whole vectors do
  const int32_t* sources;     // [blocks]
  const int32_t* edge_lanes;  // [edge_count]
  void *ghost, *send, *receive;
  // Counts of exchanges, or null where halos go by message. With `posted`, `send` is the receiver's own memory.
  int64_t *posted, *arrived;

  // Where the projected spinors that leave are put.
  void* outgoing() const { return edge_count ? ghost : send; }
};

// The hop onto the sites of one parity.
struct Plan {
  int64_t double_precision, colours, real_links, two_rows;
  int64_t half_rows;          // 6x6 real links [[P, Q], s [-Q, P]], as C* has them: [P, Q] is stored, then s
  int64_t blocks, outer[2];   // only those from outer[0] to before outer[1] may need ghosts
  int64_t exchanges;          // so far
  void* links;                // [block][hop][row][column], the backward ones daggered
  const void* third_rows;     // [hop], what multiplies a rebuilt third row; or null
  const int32_t* neighbours;  // [block][hop]
  const int32_t* cold;        // [block][2], the neighbours least likely to be in the cache
  const void* orders;         // [hop], the lane permutation
  const void* phases;         // [forward, backward]
  const void* ghosts;
  Face faces[8];
};
