// Between spinors ordered by site and the kernel's blocks.
#include "../../gauge/kernel/lanes.hpp"
#include "spinor.hpp"

namespace {

struct Transfer {
  const int32_t* sites;   // [block][lane]; -1 in lanes that hold no site
  int64_t blocks, count;  // `count` real numbers per site, a multiple of 8
  void *by_site, *by_block;
};

// Moves square tiles, of TILE sites and as many numbers of each.
template <class S, class T, bool GATHER>
void move(const Transfer t) {
  constexpr int LANES = Simd<T>::lanes, TILE = LANES < 8 ? LANES : 8;
  typedef S Row __attribute__((vector_size(TILE * sizeof(S))));
  typedef T Column __attribute__((vector_size(TILE * sizeof(T))));
  constexpr int AHEAD = 16;  // sites
  for (int64_t first = 0; first < t.blocks * LANES; first += TILE) {
    const int32_t *sites = t.sites + first, *ahead = first + AHEAD < t.blocks * LANES ? sites + AHEAD : sites;
    T* vectors = (T*)t.by_block + first / LANES * t.count * LANES + first % LANES;
    for (int64_t i = 0; i < t.count; i += TILE) {
      S* numbers = (S*)t.by_site + i;
      Column tile[TILE] = {};
      if constexpr (!GATHER) {
        repeat<TILE>(TILE, [&](int k) BODY { tile[k] = *(Column*)(vectors + (i + k) * LANES); });
        transpose(tile);
      }
      repeat<TILE>(TILE, [&](int k) BODY {
        if (k * VECTOR_BYTES % 64 == 0) __builtin_prefetch(vectors + (2 * t.count + i + k) * LANES, GATHER);
        if (sites[k] < 0) return;
        __builtin_prefetch(numbers + (ahead[k] < 0 ? 0 : ahead[k]) * t.count, !GATHER);
        Row row;
        if constexpr (GATHER) {
          std::memcpy(&row, numbers + sites[k] * t.count, sizeof(Row));
          tile[k] = __builtin_convertvector(row, Column);
        } else {
          row = __builtin_convertvector(tile[k], Row);
          std::memcpy(numbers + sites[k] * t.count, &row, sizeof(Row));
        }
      });
      if constexpr (GATHER) {
        transpose(tile);
        repeat<TILE>(TILE, [&](int k) BODY { *(Column*)(vectors + (i + k) * LANES) = tile[k]; });
      }
    }
  }
}

template <class S, class T>
void either_way(const Transfer& t, bool gather) {
  gather ? move<S, T, true>(t) : move<S, T, false>(t);
}

}  // namespace

EXPORT void transfer(int64_t gather, const int32_t* sites, int64_t blocks, int64_t count, void* by_site,
                     int64_t site_bytes, void* by_block, int64_t block_bytes) {
  const Transfer t = {sites, blocks, count, by_site, by_block};
  if (site_bytes == 8) (block_bytes == 8 ? either_way<double, double> : either_way<double, float>)(t, gather);
  else (block_bytes == 8 ? either_way<float, double> : either_way<float, float>)(t, gather);
}
