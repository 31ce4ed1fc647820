// What a reader asks of single links and loops. Mirrors measures.py.
#include <algorithm>
#include <cmath>

#include "matrix.hpp"

namespace {

struct Complex {
    Doubles re, im;
};

Complex operator*(Complex a, Complex b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
Doubles squared(Complex a) { return a.re * a.re + a.im * a.im; }
Doubles larger(Doubles a, Doubles b) { return (a > b) | (a != a) ? a : b; }  // NaN stays
template <class M> Complex entry(const M& u, int i, int j) { return {u.re(i, j), u.im(i, j)}; }

// Of the element j of the last row, for N = 2 and 3.
template <class M> Complex cofactor(const M& u, int j) {
    if (u.n() == 2) return j ? entry(u, 0, 0) : Complex{} - entry(u, 0, 1);
    const int k = (j + 1) % 3, l = (j + 2) % 3;
    return entry(u, 0, k) * entry(u, 1, l) - entry(u, 0, l) * entry(u, 1, k);
}

void put(Doubles values, double* out, int64_t first, int64_t count) {
    for (int lane = 0; lane < lanes<Doubles> && first + lane < count; lane++) out[first + lane] = values[lane];
}

// work(u, first) for each vector of links.
template <class Work> void for_links(const double* links, int64_t count, int64_t n, Work work) {
    with_dimension(n, [&](auto N) {
        for (int64_t first = 0; first < count; first += lanes<Doubles>)
            work(Matrix<decltype(N)::value>::load(n, links, consecutive<Doubles>(first, count, 2 * n * n), 64 * n * n), first);
    });
}

}  // namespace

// For each link: the square of the largest element of |U U† - 1|, Re tr U, and for n <= 3 the determinant.
EXPORT void measure_links(const double* links, int64_t count, int64_t n, double* defects, double* traces,
                          double* det_re, double* det_im) {
    for_links(links, count, n, [&](const auto& u, int64_t first) {
        auto defect = times_dagger(u, u);
        defect.add_to_diagonal(-1);
        Doubles worst{}, trace{};
        Complex det{};
        for (int i = 0; i < u.n(); i++) {
            for (int j = 0; j <= i; j++) worst = larger(worst, squared(entry(defect, i, j)));
            trace += u.re(i, i);
            if (u.n() > 3) continue;
            const Complex term = cofactor(u, i) * entry(u, u.n() - 1, i);
            det.re += term.re, det.im += term.im;
        }
        put(worst, defects, first, count), put(trace, traces, first, count);
        put(det.re, det_re, first, count), put(det.im, det_im, first, count);
    });
}

// For n <= 3: the square of the largest distance of an element of a last row from its conjugate cofactor.
EXPORT void last_row_gap(const double* links, int64_t count, int64_t n, double* gap) {
    Doubles worst{};
    for_links(links, count, n, [&](const auto& u, int64_t) {
        for (int j = 0; j < u.n(); j++) {
            const Complex c = cofactor(u, j);
            worst = larger(worst, squared(entry(u, u.n() - 1, j) - Complex{c.re, -c.im}));
        }
    });
    *gap = 0;
    for (int lane = 0; lane < lanes<Doubles>; lane++)
        *gap = std::isnan(worst[lane]) ? INFINITY : std::max(*gap, worst[lane]);
}

// Re tr[a b (c d)†] for each of `count` sets of four matrices.
EXPORT void loop_traces(const double* a, const double* b, const double* c, const double* d, int64_t count,
                        int64_t n, double* traces) {
    for_links(a, count, n, [&](const auto& u, int64_t first) {
        const auto at = consecutive<Doubles>(first, count, 2 * n * n);
        const auto load = [&](const double* links) { return u.load(n, links, at); };
        put(inner(times(u, load(b)), times(load(c), load(d))), traces, first, count);
    });
}

// For each site, the sum of its words times `keys`, modulo 2^64. A site has four records of `stride`
// doubles, and the first `used` of each count. formats/fingerprint.py has the whole hash.
EXPORT void weigh_words(const double* values, int64_t sites, int64_t stride, int64_t used, const uint64_t* keys,
                        uint64_t* sums) {
    for (int64_t site = 0; site < sites; site++) {
        uint64_t sum = 0;
        for (int mu = 0; mu < 4; mu++)
            for (int64_t k = 0; k < used; k++) {
                const double value = values[(4 * site + mu) * stride + k] + 0.0;  // -0.0 becomes 0.0
                uint64_t word;
                std::memcpy(&word, &value, sizeof word);
                sum += (word ^ word >> 32) * keys[mu * used + k];  // without the shift two sign bits would cancel
            }
        sums[site] = sum;
    }
}
