// Between arrays ordered by site and the kernel's blocks.
#include "spinor.hpp"

namespace {

struct Transfer {
  const int32_t* sites;  // [block][lane]; -1 in lanes that hold no site
  int64_t blocks, count;  // `count` real numbers move per site
  void* by_site;
  int64_t site_stride;  // in real numbers
  void* by_block;
  int64_t block_stride;  // in vectors
};

template <class S, class T, bool GATHER>
void move(const Transfer& t) {
  constexpr int lanes = Simd<T>::lanes;
  const int64_t count = t.count;
  for (int64_t block = 0; block < t.blocks; ++block) {
    T* __restrict vectors = (T*)t.by_block + block * t.block_stride * lanes;
    const int32_t* ahead = t.sites + (block + 1 < t.blocks ? block + 1 : block) * lanes;
    for (int lane = 0; lane < lanes; ++lane) {
      if (ahead[lane] >= 0)
        for (int64_t i = 0; i < count; i += 64 / sizeof(S))
          __builtin_prefetch((S*)t.by_site + ahead[lane] * t.site_stride + i, !GATHER);
      const int64_t site = t.sites[block * lanes + lane];
      if (site < 0) continue;
      S* __restrict numbers = (S*)t.by_site + site * t.site_stride;
      _Pragma("GCC unroll 6") for (int64_t i = 0; i < count; ++i) {
        if constexpr (GATHER) vectors[i * lanes + lane] = numbers[i];
        else numbers[i] = vectors[i * lanes + lane];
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
                     int64_t site_bytes, int64_t site_stride, void* by_block, int64_t block_bytes,
                     int64_t block_stride) {
  const Transfer t = {sites, blocks, count, by_site, site_stride, by_block, block_stride};
  if (site_bytes == 8) (block_bytes == 8 ? either_way<double, double> : either_way<double, float>)(t, gather);
  else (block_bytes == 8 ? either_way<float, double> : either_way<float, float>)(t, gather);
}
