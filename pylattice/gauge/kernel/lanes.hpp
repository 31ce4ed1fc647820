// Vectors whose lanes are different sites, and how records in memory get in and out of them.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#define EXPORT extern "C" __attribute__((visibility("default")))
#define INLINE inline __attribute__((always_inline))
#define OUTLINE __attribute__((noinline))

typedef double Doubles __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES)));

template <class V> using Scalar = std::decay_t<decltype(V{}[0])>;
template <class V> constexpr int lanes = sizeof(V) / sizeof(Scalar<V>);

// Where each lane's record starts, counted in scalars.
template <class V> using Offsets = std::array<int64_t, lanes<V>>;

// Trades the lanes of `a` whose number has `bit` set for the lanes of `b` whose number has not.
template <int bit, class V, int... i> INLINE void trade(V& a, V& b, std::integer_sequence<int, i...>) {
    constexpr int n = lanes<V>;
#ifdef __clang__
    const V low = __builtin_shufflevector(a, b, (i & bit ? n + i - bit : i)...);
    b = __builtin_shufflevector(a, b, (i & bit ? n + i : i + bit)...);
#else
    using Mask = decltype(a < b);
    const V low = __builtin_shuffle(a, b, Mask{(i & bit ? n + i - bit : i)...});
    b = __builtin_shuffle(a, b, Mask{(i & bit ? n + i : i + bit)...});
#endif
    a = low;
}

template <class V, int bit = lanes<V> / 2> INLINE void transpose(V* square) {
#pragma GCC unroll 16
    for (int row = 0; row < lanes<V>; row++)
        if (!(row & bit))
            trade<bit>(square[row], square[row + bit], std::make_integer_sequence<int, lanes<V>>{});
    if constexpr (bit > 1) transpose<V, bit / 2>(square);
}

// out[k][lane] = base[at[lane] + k] for k < count <= lanes. Reads a whole vector from every record.
template <class V> INLINE void gather_piece(V* out, int count, const Scalar<V>* base, const Offsets<V>& at) {
    V square[lanes<V>];
#pragma GCC unroll 16
    for (int lane = 0; lane < lanes<V>; lane++) {
        V row;
        std::memcpy(&row, base + at[lane], sizeof(V));
        square[lane] = row;
    }
    transpose(square);
#pragma GCC unroll 16
    for (int k = 0; k < lanes<V>; k++)
        if (k < count) out[k] = square[k];
}

// The same for any count, reading nothing outside the records.
template <class V> INLINE void gather(V* out, int count, const Scalar<V>* base, const Offsets<V>& at) {
    constexpr int n = lanes<V>;
    if (count < n) {
        for (int k = 0; k < count; k++)
            for (int lane = 0; lane < n; lane++) out[k][lane] = base[at[lane] + k];
        return;
    }
    for (int k = 0; k + n <= count; k += n) gather_piece(out + k, n, base + k, at);
    if (count % n) gather_piece(out + count - n, n, base + count - n, at);
}

// base[at[lane] + k] = in[k][lane] for k < count.
template <class V> INLINE void scatter(const V* in, int count, Scalar<V>* base, const Offsets<V>& at) {
    for (int lane = 0; lane < lanes<V>; lane++)
        for (int k = 0; k < count; k++) base[at[lane] + k] = in[k][lane];
}

// Consecutive records from `first` on. Lanes past the end repeat the last one, so that no
// record needs a scalar loop, which could round differently.
template <class V> INLINE Offsets<V> consecutive(int64_t first, int64_t end, int64_t stride) {
    Offsets<V> at;
    for (int lane = 0; lane < lanes<V>; lane++)
        at[lane] = stride * (first + lane < end ? first + lane : end - 1);
    return at;
}
