// SU(2) and SU(3) matrices, one in every lane. The last row follows from the others.
#pragma once

#include <cmath>

#include "lanes.hpp"

template <class V> INLINE V square_root(V x) {
    V root;
    for (int lane = 0; lane < lanes<V>; lane++) root[lane] = std::sqrt(x[lane]);
    return root;
}

template <class V> struct Complex {
    V re, im;

    INLINE Complex conj() const { return {re, -im}; }
    INLINE V norm() const { return re * re + im * im; }
    INLINE Complex operator-() const { return {-re, -im}; }
    INLINE Complex operator+(const Complex& b) const { return {re + b.re, im + b.im}; }
    INLINE Complex operator*(V factor) const { return {re * factor, im * factor}; }
    INLINE Complex operator*(const Complex& b) const {
        return {re * b.re - im * b.im, re * b.im + im * b.re};
    }
    // this + a b, in four fused multiply-adds
    INLINE Complex plus(const Complex& a, const Complex& b) const {
        return {re + a.re * b.re - a.im * b.im, im + a.re * b.im + a.im * b.re};
    }
};

#define EACH(i, n) _Pragma("GCC unroll 18") for (int i = 0; i < (n); i++)

template <class V, int N> struct Group {
    static constexpr int stored = 2 * N * (N - 1);  // scalars in all rows but the last
    Complex<V> m[N][N];

    // The first `count` scalars in row-major order, to and from a flat array.
    INLINE void read(const V* flat, int count) {
        EACH(k, count / 2) m[k / N][k % N] = {flat[2 * k], flat[2 * k + 1]};
    }
    INLINE void write(V* flat, int count) const {
        EACH(k, count / 2) flat[2 * k] = m[k / N][k % N].re, flat[2 * k + 1] = m[k / N][k % N].im;
    }

    INLINE void complete() {
        if constexpr (N == 2) {
            m[1][0] = -m[0][1].conj(), m[1][1] = m[0][0].conj();
        } else {
            EACH(i, 3) {
                const int j = (i + 1) % 3, k = (i + 2) % 3;
                m[2][i] = (m[0][j] * m[1][k]).plus(-m[0][k], m[1][j]).conj();
            }
        }
    }

    // Gram-Schmidt on the stored rows.
    INLINE void reunitarise() {
        EACH(row, N - 1) {
            if (row == 1) {
                Complex<V> overlap{};
                EACH(k, N) overlap = overlap.plus(m[0][k].conj(), m[1][k]);
                EACH(k, N) m[1][k] = m[1][k].plus(-overlap, m[0][k]);
            }
            V norm{};
            EACH(k, N) norm += m[row][k].norm();
            const V factor = 1 / square_root(norm);
            EACH(k, N) m[row][k] = m[row][k] * factor;
        }
        complete();
    }

    INLINE Group dagger() const {
        Group d;
        EACH(i, N) EACH(j, N) d.m[i][j] = m[j][i].conj();
        return d;
    }

    // The first `rows` rows of the product. It holds for any matrices, unitary or not.
    INLINE Group times(const Group& b, int rows) const {
        Group c{};
        EACH(i, rows) EACH(j, N) {
            c.m[i][j] = m[i][0] * b.m[0][j];
            EACH(k, N - 1) c.m[i][j] = c.m[i][j].plus(m[i][k + 1], b.m[k + 1][j]);
        }
        return c;
    }

    // The product of two members of the group.
    INLINE Group operator*(const Group& b) const {
        Group c = times(b, N - 1);
        c.complete();
        return c;
    }

    INLINE void operator+=(const Group& b) { EACH(i, N) EACH(j, N) m[i][j] = m[i][j] + b.m[i][j]; }
};
