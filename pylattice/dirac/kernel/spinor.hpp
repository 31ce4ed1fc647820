// Vectors across sites, complex numbers of them, and the spin projection.
#pragma once
#include <cstdint>
#include <type_traits>
#include <utility>

#define INLINE inline __attribute__((always_inline))
#define BODY __attribute__((always_inline))
#define EXPORT extern "C" __attribute__((visibility("default")))

template <class Body, int... I>
INLINE void unrolled(Body& body, std::integer_sequence<int, I...>) {
  (body(I), ...);
}

// body(0) to body(count - 1): unrolled where the count is known as COUNT, a plain loop where COUNT is 0.
template <int COUNT, class Body>
INLINE void repeat(int count, Body body) {
  if constexpr (COUNT > 0) unrolled(body, std::make_integer_sequence<int, COUNT>());
  else for (int i = 0; i < count; ++i) body(i);
}

constexpr int TO_L1 = 3, TO_L2 = 2;

// Part `part` of `parts` of an object. Prefetches in bursts would stall, so each bit of arithmetic issues a few.
template <int BYTES, int LEVEL>
INLINE void prefetch(const void* start, int part, int parts) {
  constexpr int lines = (BYTES + 63) / 64;
  _Pragma("GCC unroll 8") for (int line = lines * part / parts; line < lines * (part + 1) / parts; ++line)
    __builtin_prefetch((const char*)start + 64 * line, 0, LEVEL);
}

// GCC would read the number from memory for each product, and loads would set the pace.
template <class V>
INLINE V in_register(V v) {
#if defined(__AVX2__)
  asm volatile("" : "+v"(v));
#endif
  return v;
}

// One number from each of several sites. A block is the sites that share a vector.
template <class T>
struct Simd {
  static constexpr int lanes = VECTOR_BYTES / sizeof(T);
  using Int = std::conditional_t<sizeof(T) == 4, int32_t, int64_t>;
  typedef T Vector __attribute__((vector_size(VECTOR_BYTES)));
  typedef Int Order __attribute__((vector_size(VECTOR_BYTES)));

  static INLINE Vector permute(Vector v, Order order) {
#if defined(__clang__)
    Vector moved;
    for (int lane = 0; lane < lanes; ++lane) moved[lane] = v[order[lane]];
    return moved;
#else
    return __builtin_shuffle(v, order);
#endif
  }

  // Entries of `order` from `lanes` on pick from the second vector.
  static INLINE Vector blend(Vector first, Vector second, Order order) {
#if defined(__clang__)
    Vector mixed;
    for (int lane = 0; lane < lanes; ++lane) mixed[lane] = (order[lane] < lanes ? first : second)[order[lane] % lanes];
    return mixed;
#else
    return __builtin_shuffle(first, second, order);
#endif
  }
};

template <class V>
struct Complex {
  V re, im;
};

template <class V>
INLINE Complex<V> conjugate(const Complex<V>& z) {
  return {z.re, -z.im};
}

// a + i^K b
template <int K, class V>
INLINE Complex<V> add_turned(const Complex<V>& a, const Complex<V>& b) {
  if constexpr (K % 4 == 0) return {a.re + b.re, a.im + b.im};
  if constexpr (K % 4 == 1) return {a.re - b.im, a.im + b.re};
  if constexpr (K % 4 == 2) return {a.re - b.re, a.im - b.im};
  if constexpr (K % 4 == 3) return {a.re + b.im, a.im - b.re};
}

// Links are complex or real; these overloads serve both.
template <class V>
INLINE Complex<V> times(const Complex<V>& u, const Complex<V>& h) {
  return {u.re * h.re - u.im * h.im, u.re * h.im + u.im * h.re};
}
template <class V>
INLINE Complex<V> times(const V& u, const Complex<V>& h) {
  return {u * h.re, u * h.im};
}
template <class V>
INLINE Complex<V> times_plus(const Complex<V>& u, const Complex<V>& h, const Complex<V>& sum) {
  return {sum.re + u.re * h.re - u.im * h.im, sum.im + u.re * h.im + u.im * h.re};
}
template <class V>
INLINE Complex<V> times_plus(const V& u, const Complex<V>& h, const Complex<V>& sum) {
  return {sum.re + u * h.re, sum.im + u * h.im};
}

// conj(a b - c d), an entry of a link's third row
template <class V>
INLINE Complex<V> cofactor(const Complex<V>& a, const Complex<V>& b, const Complex<V>& c, const Complex<V>& d) {
  return {a.re * b.re - a.im * b.im - c.re * d.re + c.im * d.im,
          c.re * d.im + c.im * d.re - a.re * b.im - a.im * b.re};
}
template <class V>
INLINE V cofactor(const V& a, const V& b, const V& c, const V& d) {
  return a * b - c * d;
}

// Hop D = 2 mu reads x + mu through 1 - gamma_mu, and D = 2 mu + 1 reads x - mu through 1 + gamma_mu.
// Row s < 2 of the projector has 1 on the diagonal and i^turn in column partner; gamma.py has the matrices.
INLINE constexpr int partner(int d, int s) { return d < 4 ? 3 - s : 2 + s; }
INLINE constexpr int turn(int d, int s) {
  constexpr int of_gamma[4][2] = {{1, 1}, {2, 0}, {1, 3}, {0, 0}};
  return (of_gamma[d / 2][s] + (d % 2 ? 0 : 2)) % 4;
}

// The two independent rows of the projected spinor. Spinors are indexed [spin][colour].
template <int D, int N, class V>
INLINE void project(const Complex<V>* psi, Complex<V>* half, int n) {
  repeat<N>(n, [&](int c) BODY {
    half[c] = add_turned<turn(D, 0)>(psi[c], psi[partner(D, 0) * n + c]);
    half[n + c] = add_turned<turn(D, 1)>(psi[n + c], psi[partner(D, 1) * n + c]);
  });
}

// The sum over the hops of spin S, and the lower spins that follow from it. Hops x and y feed spin 3 - S,
// and z and t feed 2 + S. Hop d's value is at hopped[d * stride].
template <int S, class V>
INLINE void reconstruct(const Complex<V>* hopped, int stride, Complex<V>& upper, Complex<V>& xy, Complex<V>& zt) {
  Complex<V> sums[4], differences[4];  // forward and backward have opposite signs in the lower spins
  repeat<4>(4, [&](int mu) BODY {
    sums[mu] = add_turned<0>(hopped[2 * mu * stride], hopped[(2 * mu + 1) * stride]);
    differences[mu] = add_turned<2>(hopped[2 * mu * stride], hopped[(2 * mu + 1) * stride]);
  });
  upper = add_turned<0>(add_turned<0>(sums[0], sums[1]), add_turned<0>(sums[2], sums[3]));
  xy = add_turned<4 - turn(2, S)>(add_turned<4 - turn(0, S)>(xy, differences[0]), differences[1]);
  zt = add_turned<4 - turn(6, S)>(add_turned<4 - turn(4, S)>(zt, differences[2]), differences[3]);
}
