// The site term on spinors; site.hpp has its storage.
#include "site.hpp"

namespace {

// body(first) to body(last - 1), unrolled where SIZE bounds them.
template <int SIZE, class Body>
INLINE void range(int first, int last, Body body) {
  if constexpr (SIZE > 0) repeat<SIZE>(SIZE, [&](int i) BODY { if (first <= i && i < last) body(i); });
  else for (int i = first; i < last; ++i) body(i);
}

// One chirality's triangle, for N colours (0: any number). SPINS is 2 for quaternions, else 1.
template <class T, int N, int SPINS>
struct Triangle {
  using V = typename Simd<T>::Vector;
  using C = Complex<V>;
  static constexpr int SIZE = 2 * N / SPINS;
  struct Part {  // of a spinor: what one entry acts on
    C z[SPINS];
  };

  const int n, size;
  const V* const diagonal;

  INLINE Triangle(const SiteTerm& term, int64_t block, int chirality)
      : n(N ? N : term.colours), size(2 * n / SPINS),
        diagonal((const V*)term.triangles + (2 * block + chirality) * triangle_numbers(size, SPINS)) {}

  // Spinors are indexed [spin][colour].
  INLINE int place(int i, int s) const { return SPINS == 2 ? s * n + i : i % 2 * n + i / 2; }

  INLINE Part get(const C* psi, int i) const {
    Part part;
    repeat<SPINS>(SPINS, [&](int s) BODY { part.z[s] = psi[place(i, s)]; });
    return part;
  }

  INLINE void put(C* psi, int i, const Part& part) const {
    repeat<SPINS>(SPINS, [&](int s) BODY { psi[place(i, s)] = part.z[s]; });
  }

  static INLINE Part scaled(const V& scale, Part part) {
    repeat<SPINS>(SPINS, [&](int s) BODY { part.z[s] = times(scale, part.z[s]); });
    return part;
  }

  static INLINE Part scaled_plus(const V& scale, const Part& part, Part sum) {
    repeat<SPINS>(SPINS, [&](int s) BODY { sum.z[s] = times_plus(scale, part.z[s], sum.z[s]); });
    return sum;
  }

  // sum + T_ij x, or sum + (T_ij)† x
  template <bool ADJOINT>
  INLINE Part entry_plus(int i, int j, const Part& x, Part sum) const {
    const C* entry = (const C*)(diagonal + size) + (i * (i - 1) / 2 + j) * SPINS;
    const C a = ADJOINT ? conjugate(entry[0]) : entry[0];
    sum.z[0] = times_plus(a, x.z[0], sum.z[0]);
    if constexpr (SPINS == 2) {
      const C b = ADJOINT ? C{-entry[1].re, -entry[1].im} : entry[1];
      sum.z[0] = times_plus(b, x.z[1], sum.z[0]);
      sum.z[1] = times_plus(conjugate(a), x.z[1], times_plus(C{-b.re, b.im}, x.z[0], sum.z[1]));
    }
    return sum;
  }

  // Adds row i of T psi, without the diagonal.
  INLINE Part left_plus(int i, const C* psi, Part sum) const {
    range<SIZE>(0, i, [&](int j) BODY { sum = entry_plus<false>(i, j, get(psi, j), sum); });
    return sum;
  }

  // Adds row i of T† psi, without the diagonal.
  INLINE Part right_plus(int i, const C* psi, Part sum) const {
    range<SIZE>(i + 1, size, [&](int j) BODY { sum = entry_plus<true>(j, i, get(psi, j), sum); });
    return sum;
  }

  // Step `step` of `steps` towards having the next block's triangle in the cache.
  INLINE void prefetch_next(int step, int steps) const {
    constexpr int numbers = triangle_numbers(SIZE, SPINS);
    if constexpr (N > 0) prefetch<numbers * sizeof(V), TO_L1>(diagonal + 2 * numbers, step, steps);
  }

  template <bool INVERSE>
  static void finish(const SiteTerm& term, int64_t block, C* __restrict hopped, const C* __restrict same, const C* add,
                     C* out, T a, T b) {
    _Pragma("GCC unroll 1") for (int chirality = 0; chirality < 2; ++chirality) {
      const Triangle t(term, block, chirality);
      const int first = chirality * 2 * t.n;
      C* psi = hopped + first;
      if constexpr (INVERSE)
        repeat<SIZE>(t.size, [&](int step) BODY {
          const int i = t.size - 1 - step;  // from the last row up, T psi can replace psi
          t.prefetch_next(step, 2 * SIZE);
          t.put(psi, i, t.left_plus(i, psi, scaled(t.diagonal[i], t.get(psi, i))));
        });
      repeat<SIZE>(t.size, [&](int i) BODY {
        t.prefetch_next(INVERSE * SIZE + i, (1 + INVERSE) * SIZE);
        Part row = t.get(psi, i);
        if constexpr (INVERSE) {
          row = t.right_plus(i, psi, scaled(t.diagonal[i], row));
        } else {
          row = scaled_plus(t.diagonal[i], t.get(same + first, i), row);
          row = t.right_plus(i, same + first, t.left_plus(i, same + first, row));
        }
        row = scaled(V{} + a, row);
        t.put(out + first, i, add ? scaled_plus(V{} + b, t.get(add + first, i), row) : row);
      });
    }
  }

  static Finish<T> finisher(const SiteTerm& term) { return term.inverse ? finish<true> : finish<false>; }

  // out = T† in, or its inverse by back substitution. `out` may be `in`.
  static void change_basis(const SiteTerm& term, int64_t blocks, const void* in, void* out, bool back) {
    for (int64_t half = 0; half < 2 * blocks; ++half) {
      const Triangle t(term, half / 2, half % 2);
      const C* x = (const C*)in + half * 2 * t.n;
      C* y = (C*)out + half * 2 * t.n;
      t.prefetch_next(0, 1);
      prefetch<2 * N * sizeof(C), TO_L1>(x + 8 * N, 0, 1);
      if (back) prefetch<2 * N * sizeof(C), TO_L1>(y + 8 * N, 0, 1);
      if (back)
        repeat<SIZE>(t.size, [&](int step) BODY {
          const int i = t.size - 1 - step;
          const V minus = V{} - 1;
          t.put(y, i, scaled(minus / t.diagonal[i], t.right_plus(i, y, scaled(minus, t.get(x, i)))));
        });
      else
        repeat<SIZE>(t.size, [&](int i) BODY { t.put(y, i, t.right_plus(i, x, scaled(t.diagonal[i], t.get(x, i)))); });
    }
  }
};

template <class T>
auto change_for(const SiteTerm& term) {
  if (term.kramers) return Triangle<T, 0, 2>::change_basis;
  return term.colours == 3 ? Triangle<T, 3, 1>::change_basis : Triangle<T, 0, 1>::change_basis;
}

}  // namespace

template <class T>
Finish<T> finish_for(const SiteTerm& term) {
  if (term.kramers) {
    if (term.colours == 3) return Triangle<T, 3, 2>::finisher(term);
    if (term.colours == 6) return Triangle<T, 6, 2>::finisher(term);
    if (term.colours == 8) return Triangle<T, 8, 2>::finisher(term);
    return Triangle<T, 0, 2>::finisher(term);
  }
  if (term.colours == 2) return Triangle<T, 2, 1>::finisher(term);
  if (term.colours == 3) return Triangle<T, 3, 1>::finisher(term);
  return Triangle<T, 0, 1>::finisher(term);
}

template Finish<float> finish_for<float>(const SiteTerm&);
template Finish<double> finish_for<double>(const SiteTerm&);

EXPORT void change_basis(const SiteTerm* term, int64_t blocks, const void* in, void* out, int64_t back) {
  (term->double_precision ? change_for<double> : change_for<float>)(*term)(*term, blocks, in, out, back);
}
