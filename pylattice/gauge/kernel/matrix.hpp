// Square matrices in double precision, one in every lane.
#pragma once

#include <vector>

#include "lanes.hpp"

// N is the dimension, or 0 if that is known only at run time. Parts is 2 if complex and 1 if real.
template <int N, int Parts = 2> struct Matrix {
    static constexpr int parts = Parts;
    int dimension;
    std::conditional_t<N == 0, std::vector<Doubles>, std::array<Doubles, Parts * N * N>> entries;

    explicit Matrix(int n) : dimension(n) {
        if constexpr (N == 0) entries.resize(size());
    }
    int n() const { return N ? N : dimension; }
    int size() const { return Parts * n() * n(); }
    Doubles& re(int i, int j) { return entries[Parts * (i * n() + j)]; }
    Doubles& im(int i, int j) { return entries[Parts * (i * n() + j) + 1]; }
    const Doubles& re(int i, int j) const { return entries[Parts * (i * n() + j)]; }
    const Doubles& im(int i, int j) const { return entries[Parts * (i * n() + j) + 1]; }

    static Matrix zero(int n) {
        Matrix m(n);
        for (Doubles& entry : m.entries) entry = Doubles{};
        return m;
    }
    // The records `later` doubles further on are fetched into the cache meanwhile.
    OUTLINE static Matrix load(int n, const double* base, const Offsets<Doubles>& at, int64_t later = 0) {
        Matrix m(n);
        if (later)
            for (const int64_t start : at)
                for (int k = 0; k < m.size(); k += 8) __builtin_prefetch(base + start + later + k);
        gather(m.entries.data(), m.size(), base, at);
        return m;
    }
    OUTLINE void store(double* base, const Offsets<Doubles>& at) const {
        scatter(entries.data(), size(), base, at);
    }

    void operator+=(const Matrix& other) {
        for (int k = 0; k < size(); k++) entries[k] += other.entries[k];
    }
    void operator-=(const Matrix& other) {
        for (int k = 0; k < size(); k++) entries[k] -= other.entries[k];
    }
    template <class Factor> void operator*=(Factor factor) {
        for (Doubles& entry : entries) entry *= factor;
    }
    void add_to_diagonal(double value) {
        for (int i = 0; i < n(); i++) re(i, i) += value;
    }
};

template <bool DaggerA, bool DaggerB, class M> OUTLINE M product(const M& a, const M& b) {
    M c(a.n());
    for (int i = 0; i < a.n(); i++)
        for (int j = 0; j < a.n(); j++) {
            Doubles re{}, im{};
            for (int k = 0; k < a.n(); k++) {
                const Doubles ar = DaggerA ? a.re(k, i) : a.re(i, k), br = DaggerB ? b.re(j, k) : b.re(k, j);
                re += ar * br;
                if constexpr (M::parts == 2) {
                    const Doubles ai = DaggerA ? -a.im(k, i) : a.im(i, k);
                    const Doubles bi = DaggerB ? -b.im(j, k) : b.im(k, j);
                    re -= ai * bi;
                    im += ar * bi;
                    im += ai * br;
                }
            }
            c.re(i, j) = re;
            if constexpr (M::parts == 2) c.im(i, j) = im;
        }
    return c;
}

template <class M> M times(const M& a, const M& b) { return product<false, false>(a, b); }
template <class M> M times_dagger(const M& a, const M& b) { return product<false, true>(a, b); }  // a b†
template <class M> M dagger_times(const M& a, const M& b) { return product<true, false>(a, b); }  // a† b

// Re tr(a b†)
template <class M> Doubles inner(const M& a, const M& b) {
    Doubles sum{};
    for (int k = 0; k < a.size(); k++) sum += a.entries[k] * b.entries[k];
    return sum;
}

// a - a†
template <class M> M minus_dagger(const M& a) {
    M c(a.n());
    for (int i = 0; i < a.n(); i++)
        for (int j = 0; j < a.n(); j++) {
            c.re(i, j) = a.re(i, j) - a.re(j, i);
            if constexpr (M::parts == 2) c.im(i, j) = a.im(i, j) + a.im(j, i);
        }
    return c;
}

// Calls work(N) with the compile-time dimension that serves n.
template <class Work> void with_dimension(int n, Work work) {
    if (n == 2) work(std::integral_constant<int, 2>{});
    else if (n == 3) work(std::integral_constant<int, 3>{});
    else work(std::integral_constant<int, 0>{});
}
