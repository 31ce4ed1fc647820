// The hopping term on one parity: out = a (hop(in) + clover same) + b add.
#include <alloca.h>

#include "plan.hpp"
#include "spinor.hpp"

#ifndef PFL
#define PFL 2
#endif
#ifndef PFD
#define PFD 8
#endif
namespace {

struct Call {
  int64_t first, last;  // blocks
  const void *in, *same, *add;
  void* out;  // may be `add`, but neither `in` nor `same`
  double a, b;
};

template <int BYTES>
INLINE void prefetch(const void* start) {
  _Pragma("GCC unroll 32") for (int i = 0; i < BYTES; i += 64) __builtin_prefetch((const char*)start + i, 0, PFL);
}

// N is the number of colours, or 0 for any number.
template <class T, int N, bool REAL, bool TWO_ROWS>
struct Hopping {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  using Link = std::conditional_t<REAL, V, C>;
  static constexpr int link_bytes = (TWO_ROWS ? 2 : N) * N * sizeof(Link), spinor_bytes = 4 * N * sizeof(C);

  template <int D>
  static INLINE void hop(const Plan& plan, int n, int64_t block, int64_t next, const C* in, C* half, C* sum) {
    const int entries = (TWO_ROWS ? 2 : n) * n;
    const Link* u = (const Link*)plan.links + (block * 8 + D) * entries;
    if (N && plan.prefetch) {
      prefetch<link_bytes>((const char*)u + PFD * link_bytes);
      const int32_t ahead = plan.neighbours[next * 8 + D];
      if (ahead & COLD) prefetch<spinor_bytes>(in + int64_t(ahead >> FLAG_BITS) * 4 * n);
    }

    const int32_t entry = plan.neighbours[block * 8 + D];
    const int64_t index = entry >> FLAG_BITS;
    if (entry & GHOST) {
      repeat<2 * N>(2 * n, [&](int i) BODY { half[i] = ((const C*)plan.ghosts)[index * 2 * n + i]; });
    } else {
      project<D, N>(in + index * 4 * n, half, n);
      if (entry & PERMUTE) {
        const auto order = ((const typename Simd<T>::Order*)plan.orders)[D];
        repeat<2 * N>(2 * n, [&](int i) BODY {
          half[i] = {Simd<T>::permute(half[i].re, order), Simd<T>::permute(half[i].im, order)};
        });
      }
    }
    if (D >= 6 && (entry & PHASE)) {
      const V phase = ((const V*)plan.phases)[D % 2];
      repeat<2 * N>(2 * n, [&](int i) BODY { half[i] = times(phase, half[i]); });
    }

    repeat<N>(n, [&](int row) BODY {
      C up = {}, down = {};
      repeat<N>(n, [&](int c) BODY {
        const int j = (c + 1) % 3, k = (c + 2) % 3;
        const Link link = TWO_ROWS && row == 2 ? cofactor(u[j], u[3 + k], u[k], u[3 + j]) : u[row * n + c];
        up = c ? times_plus(link, half[c], up) : times(link, half[0]);
        down = c ? times_plus(link, half[n + c], down) : times(link, half[n]);
      });
      reconstruct<D, 0>(sum, up, n, row);
      reconstruct<D, 1>(sum, down, n, row);
    });
  }

  // One chirality's Hermitian block, of size m.
  static INLINE void add_clover(const V* matrix, const C* psi, C* sum, int m) {
    repeat<2 * N>(m, [&](int i) BODY {
      C total = times_plus(matrix[i * m + i], psi[i], sum[i]);
      repeat<2 * N>(m, [&](int j) BODY {
        if (j > i) total = times_plus(C{matrix[i * m + j], matrix[j * m + i]}, psi[j], total);
        if (j < i) total = times_plus(C{matrix[j * m + i], -matrix[i * m + j]}, psi[j], total);
      });
      sum[i] = total;
    });
  }

  static void run(const Plan& shared, const Call& call) {
    const Plan plan = shared;  // a copy that no store can alias
    const int n = N ? N : plan.colours;
    C fixed_half[N ? 2 * N : 1], fixed_sum[N ? 4 * N : 1];
    C *half = fixed_half, *sum = fixed_sum;
    if constexpr (N == 0) {
      half = (C*)((uintptr_t(alloca(6 * n * sizeof(C) + 64)) + 63) & ~uintptr_t(63));
      sum = half + 2 * n;
    }
    const C *in = (const C*)call.in, *add = (const C*)call.add, *same = (const C*)call.same;
    C* out = (C*)call.out;
    const V a = V{} + T(call.a), b = V{} + T(call.b);

    for (int64_t block = call.first, last = call.last; block < last; ++block) {
      const int64_t next = block + 1 < last ? block + 1 : block, site = block * 4 * n;
      hop<0>(plan, n, block, next, in, half, sum);
      hop<1>(plan, n, block, next, in, half, sum);
      if (N && plan.prefetch) prefetch<spinor_bytes>(out + next * 4 * n);
      hop<2>(plan, n, block, next, in, half, sum);
      hop<3>(plan, n, block, next, in, half, sum);
      if (N && plan.prefetch)
        if (add && add != out) prefetch<spinor_bytes>(add + next * 4 * n);
      hop<4>(plan, n, block, next, in, half, sum);
      hop<5>(plan, n, block, next, in, half, sum);
      hop<6>(plan, n, block, next, in, half, sum);
      hop<7>(plan, n, block, next, in, half, sum);
      if (plan.clover) {
        const V* matrix = (const V*)plan.clover + block * 8 * n * n;
        add_clover(matrix, same + site, sum, 2 * n);
        add_clover(matrix + 4 * n * n, same + site + 2 * n, sum + 2 * n, 2 * n);
      }
      if (add) {
        repeat<4 * N>(4 * n, [&](int i) BODY { out[site + i] = times_plus(b, add[site + i], times(a, sum[i])); });
      } else {
        repeat<4 * N>(4 * n, [&](int i) BODY { out[site + i] = times(a, sum[i]); });
      }
    }
  }
};

template <class T>
void dispatch(const Plan& plan, const Call& call) {
  if (plan.real_links) {
    if (plan.two_rows) return Hopping<T, 3, true, true>::run(plan, call);
    if (plan.colours == 3) return Hopping<T, 3, true, false>::run(plan, call);
    return Hopping<T, 0, true, false>::run(plan, call);
  }
  if (plan.two_rows) return Hopping<T, 3, false, true>::run(plan, call);
  if (plan.colours == 3) return Hopping<T, 3, false, false>::run(plan, call);
  if (plan.colours == 2) return Hopping<T, 2, false, false>::run(plan, call);
  return Hopping<T, 0, false, false>::run(plan, call);
}

}  // namespace

EXPORT void hop(const Plan* plan, int64_t first, int64_t last, const void* in, const void* same, const void* add,
                void* out, double a, double b) {
  (plan->double_precision ? dispatch<double> : dispatch<float>)(*plan, {first, last, in, same, add, out, a, b});
}
