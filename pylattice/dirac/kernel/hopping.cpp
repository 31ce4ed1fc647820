// The hopping term on one parity: out = a hop(in) + b add, or with a site term as site.hpp says.
#include <alloca.h>

#include "halo.hpp"
#include "site.hpp"

namespace {

struct Call {
  int64_t first, last;  // blocks
  const void *in, *same, *add;
  void* out;  // may be `add`, but neither `in` nor `same`
  double a, b;
  const SiteTerm* site;  // or null
};

constexpr int LINKS_AHEAD = 3072;  // bytes

// N is the number of colours, or 0 for any number. SHORT links are stored as two rows of 3, or half the rows of 6.
template <class T, int N, bool REAL, bool SHORT>
struct Hopping {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  using Link = std::conditional_t<REAL, V, C>;
  static constexpr bool TWO_ROWS = SHORT && N == 3, HALF_ROWS = SHORT && N == 6;
  static constexpr int entries(int n) { return HALF_ROWS ? n * n / 2 + 1 : (TWO_ROWS ? 2 : n) * n; }
  static constexpr int link_bytes = entries(N) * sizeof(Link), spinor_bytes = 4 * N * sizeof(C);
  static constexpr bool WIDE = N > 3;  // unrolled in full, the code would not fit the instruction cache

  // Rows r and r + N / 2 at once, which share their loads. `part` says which half of `ahead` to prefetch.
  static __attribute__((noinline)) void multiply_wide(const V* u, const C* half, C* hopped, const C* ahead, int part) {
    constexpr int H = N / 2;
    static_assert(REAL && N == 2 * H);
    const char *links = (const char*)u + LINKS_AHEAD, *spinor = (const char*)ahead + part * spinor_bytes / 2;
    _Pragma("GCC unroll 1") for (int r = 0; r < H; ++r, links += link_bytes / H, spinor += spinor_bytes / N) {
      const V* row = u + r * N;
      C upper[2], lower[2];
      repeat<N>(N, [&](int c) BODY {
        prefetch<link_bytes / H, TO_L1>(links, c, N);
        prefetch<spinor_bytes / N, TO_L2>(spinor, c, N);
        const V above = row[c], below = !HALF_ROWS ? row[H * N + c] : c < H ? -row[c + H] : row[c - H];
        repeat<2>(2, [&](int s) BODY {
          const C h = {in_register(half[s * N + c].re), in_register(half[s * N + c].im)};
          upper[s] = c ? times_plus(above, h, upper[s]) : times(above, h);
          lower[s] = c ? times_plus(below, h, lower[s]) : times(below, h);
        });
      });
      if constexpr (HALF_ROWS) repeat<2>(2, [&](int s) BODY { lower[s] = times(u[H * N], lower[s]); });
      repeat<2>(2, [&](int s) BODY { hopped[s * N + r] = upper[s], hopped[s * N + r + H] = lower[s]; });
    }
  }

  // The link times the projected neighbour. `ahead` is a spinor that the next block will need.
  template <int D>
  static INLINE void hop(const Plan& plan, int n, int64_t block, const C* ahead, const C* in, C* half, C* hopped) {
    const Link* u = (const Link*)plan.links + (block * 8 + D) * entries(n);
    const int32_t entry = plan.neighbours[block * 8 + D];
    const int64_t index = entry >> FLAG_BITS;
    if (__builtin_expect(entry & GHOST, 0)) {
      const C* ghost = (const C*)plan.ghosts + index * 2 * n;
      repeat<2 * N>(2 * n, [&](int i) BODY { half[i] = ghost[i]; });
    } else {
      project<D, N>(in + index * 4 * n, half, n);
      if (entry & PERMUTE) {
        const auto order = ((const typename Simd<T>::Order*)plan.orders)[D];
        repeat<2 * N>(2 * n, [&](int i) BODY {
          half[i] = {Simd<T>::permute(half[i].re, order), Simd<T>::permute(half[i].im, order)};
        });
      }
    }
    if (D >= 6 && __builtin_expect(entry & PHASE, 0)) {
      const V phase = ((const V*)plan.phases)[D % 2];
      repeat<2 * N>(2 * n, [&](int i) BODY { half[i] = times(phase, half[i]); });
    }

    if constexpr (WIDE) multiply_wide(u, half, hopped + 2 * D * n, ahead, D % 2);
    else repeat<N>(n, [&](int row) BODY {
      C up = {}, down = {};
      repeat<N>(n, [&](int c) BODY {
        if constexpr (N > 0) {
          prefetch<link_bytes, TO_L1>((const char*)u + LINKS_AHEAD, row * N + c, N * N);
          prefetch<spinor_bytes, TO_L2>(ahead, (D % 2 * N + row) * N + c, 2 * N * N);
        }
        const int j = (c + 1) % 3, k = (c + 2) % 3;
        const Link link = TWO_ROWS && row == 2 ? cofactor(u[j], u[3 + k], u[k], u[3 + j]) : u[row * n + c];
        up = c ? times_plus(link, half[c], up) : times(link, half[0]);
        down = c ? times_plus(link, half[n + c], down) : times(link, half[n]);
      });
      if (TWO_ROWS && row == 2 && __builtin_expect(plan.third_rows != nullptr, 0)) {
        const Link factor = ((const Link*)plan.third_rows)[D];
        up = times(factor, up), down = times(factor, down);
      }
      hopped[(2 * D + 0) * n + row] = up;
      hopped[(2 * D + 1) * n + row] = down;
    });
  }

  static void run(const Plan& shared, const Call& call) {
    const Plan plan = shared;  // a copy that no store can alias
    const int n = N ? N : plan.colours;
    C fixed_half[N ? 2 * N : 1], fixed_hopped[N ? 16 * N : 1], fixed_total[N ? 4 * N : 1];
    C *half = fixed_half, *hopped = fixed_hopped, *total = fixed_total;  // [hop][spin][colour]
    if constexpr (N == 0) {
      half = (C*)((uintptr_t(alloca(22 * n * sizeof(C) + 64)) + 63) & ~uintptr_t(63));
      hopped = half + 2 * n, total = half + 18 * n;
    }
    const C *in = (const C*)call.in, *add = (const C*)call.add, *same = (const C*)call.same;
    C* out = (C*)call.out;
    const V a = V{} + T(call.a), b = V{} + T(call.b);
    const Finish<T> finish = call.site ? finish_for<T>(*call.site) : nullptr;

    for (int64_t block = call.first, last = call.last; block < last; ++block) {
      const int64_t next = block + 1 < last ? block + 1 : block, site = block * 4 * n;
      const C* const ahead[4] = {in + int64_t(plan.cold[2 * next]) * 4 * n, (add ? add : out) + next * 4 * n,
                                 in + int64_t(plan.cold[2 * next + 1]) * 4 * n, out + next * 4 * n};
      hop<0>(plan, n, block, ahead[0], in, half, hopped);
      hop<1>(plan, n, block, ahead[0], in, half, hopped);
      hop<2>(plan, n, block, ahead[1], in, half, hopped);
      hop<3>(plan, n, block, ahead[1], in, half, hopped);
      hop<4>(plan, n, block, ahead[2], in, half, hopped);
      hop<5>(plan, n, block, ahead[2], in, half, hopped);
      hop<6>(plan, n, block, ahead[3], in, half, hopped);
      hop<7>(plan, n, block, ahead[3], in, half, hopped);

      repeat<WIDE ? 0 : N>(n, [&](int c) BODY {
        const C nothing = {-V{}, -V{}};  // adding -0 is exact, so the compiler drops it
        C sum[4] = {nothing, nothing, nothing, nothing};
        reconstruct<0>(hopped + c, 2 * n, sum[0], sum[3], sum[2]);
        reconstruct<1>(hopped + n + c, 2 * n, sum[1], sum[2], sum[3]);
        if (finish) return repeat<4>(4, [&](int s) BODY { total[s * n + c] = sum[s]; });
        repeat<4>(4, [&](int s) BODY { sum[s] = times(a, sum[s]); });
        if (add) repeat<4>(4, [&](int s) BODY { sum[s] = times_plus(b, add[site + s * n + c], sum[s]); });
        repeat<4>(4, [&](int s) BODY { out[site + s * n + c] = sum[s]; });
      });
      if (finish)
        finish(*call.site, block, total, same ? same + site : same, add ? add + site : add, out + site, a[0], b[0]);
    }
  }
};

template <class T>
void dispatch(const Plan& plan, const Call& call) {
  if (plan.real_links) {
    if (plan.two_rows) return Hopping<T, 3, true, true>::run(plan, call);
    if (plan.colours == 3) return Hopping<T, 3, true, false>::run(plan, call);
    if (plan.half_rows) return Hopping<T, 6, true, true>::run(plan, call);
    if (plan.colours == 6) return Hopping<T, 6, true, false>::run(plan, call);
    if (plan.colours == 8) return Hopping<T, 8, true, false>::run(plan, call);
    return Hopping<T, 0, true, false>::run(plan, call);
  }
  if (plan.two_rows) return Hopping<T, 3, false, true>::run(plan, call);
  if (plan.colours == 3) return Hopping<T, 3, false, false>::run(plan, call);
  if (plan.colours == 2) return Hopping<T, 2, false, false>::run(plan, call);
  return Hopping<T, 0, false, false>::run(plan, call);
}

}  // namespace

// halo.hpp explains the stages.
EXPORT int64_t hop(int64_t stage, int64_t end, Plan* plan, const void* in, const void* same, const void* add, void* out,
                   double a, double b, const SiteTerm* site) {
  const auto blocks = [&](int64_t first, int64_t last) {
    const auto run = plan->double_precision ? dispatch<double> : dispatch<float>;
    if (first < last) run(*plan, {first, last, in, same, add, out, a, b, site});
  };
  for (; stage < end; ++stage) {
    if (stage == 0) send_halos(*plan, in);
    if (stage == 1) blocks(0, plan->outer[0]), blocks(plan->outer[1], plan->blocks);
    if (stage == 2) {
      if (!receive_halos(*plan)) break;
      blocks(plan->outer[0], plan->outer[1]);
    }
  }
  return stage;
}
