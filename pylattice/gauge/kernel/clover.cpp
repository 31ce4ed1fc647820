// The clover term, and its exponential. dirac/clover.py describes how their blocks are packed.
#include <cmath>

#include "exponential.hpp"
#include "window.hpp"

namespace {

// The staple of the link U_mu(from) on the side ahead in nu, less the one behind.
template <class M> INLINE M staples(const Neighbourhood<M>& x, int mu, int nu, Step from) {
    const Step back = behind(nu, from);
    M d = times_dagger(times(x.link(nu, from), x.link(mu, ahead(nu, from))), x.link(nu, ahead(mu, from)));
    d -= times(dagger_times(x.link(nu, back), x.link(mu, back)), x.link(nu, ahead(mu, back)));
    return d;
}

// Q_mu_nu - Q_mu_nu† for mu < nu, along a sweep in which each lane takes a run of consecutive sites.
// It is W - W† with W = U D†(x) + D† U(x - mu), where D are the `staples`, so one D serves two sites.
template <class M> struct Plane {
    int mu, nu;
    std::vector<M> carried;  // D† U of the latest sites, back to x - mu

    Plane(const Window& w, int mu, int nu)
        : mu(mu), nu(nu), carried((mu > 0 ? w.extents[0] : 1) * (mu > 1 ? w.extents[1] : 1), M::zero(w.dimension)) {}

    // For the steps 0, 1, 2 and so on in turn.
    OUTLINE M leaves(const Neighbourhood<M>& x, size_t step) {
        M& kept = carried[step % carried.size()];
        if (step < carried.size() || x.at_start[mu])
            kept = dagger_times(staples(x, mu, nu, behind(mu)), x.link(mu, behind(mu)));
        const M u = x.link(mu), d = staples(x, mu, nu, {});
        M w = times_dagger(u, d);
        w += kept;
        kept = dagger_times(d, u);
        return minus_dagger(w);
    }
};

// Local extents are even, so the lanes share a slice evenly.
static_assert(8 % lanes<Doubles> == 0);
int64_t run_length(const Window& window) { return window.sites() / lanes<Doubles>; }

template <class M> void fill_plane(const Window& window, int mu, int nu, double* out) {
    Plane<M> plane(window, mu, nu);
    for (int64_t step = 0, run = run_length(window); step < run; step++) {
        const Neighbourhood<M> x(window, step, run);
        M f = plane.leaves(x, step);
        f *= 0.125;
        f.store(out, x.records(f.size()));
    }
}

// Adds the Hermitian product of spin[2, 2], which is complex, and f / 8 to a packed block.
template <class Packed, class M> void add_product(Packed& block, const double* spin, const M& f) {
    const int n = f.n();
    for (int s = 0; s < 2; s++)
        for (int r = s; r < 2; r++) {
            const double re = spin[2 * (2 * s + r)] / 8, im = spin[2 * (2 * s + r) + 1] / 8;
            if (re == 0 && im == 0) continue;
            for (int a = 0; a < n; a++)
                for (int b = s == r ? a : 0; b < n; b++) {
                    const int i = s * n + a, j = r * n + b;
                    Doubles imaginary{};
                    if constexpr (M::parts == 2) imaginary = f.im(a, b);
                    block.re(i, j) += re * f.re(a, b) - im * imaginary;
                    if (i != j) block.re(j, i) += re * imaginary + im * f.re(a, b);
                }
        }
}

template <int N, int Parts> void add_slice(const Window& window, const double* spins, double* out) {
    using Packed = Matrix<2 * N, 1>;
    const int m = 2 * window.dimension;
    std::vector<Plane<Matrix<N, Parts>>> planes;
    for (int mu = 0; mu < 4; mu++)
        for (int nu = mu + 1; nu < 4; nu++) planes.emplace_back(window, mu, nu);
    for (int64_t step = 0, run = run_length(window); step < run; step++) {
        const Neighbourhood<Matrix<N, Parts>> x(window, step, run);
        const auto at = x.records(2 * m * m);
        Packed blocks[2] = {Packed::load(m, out, at, 2 * m * m), Packed::load(m, out + m * m, at, 2 * m * m)};
        for (auto& plane : planes) {
            const auto f = plane.leaves(x, step);
            for (int c = 0; c < 2; c++) add_product(blocks[c], spins + 8 * (2 * (4 * plane.mu + plane.nu) + c), f);
        }
        for (int c = 0; c < 2; c++) blocks[c].store(out + c * m * m, at);
    }
}

template <int M> void exponentiate(double* blocks, int64_t count, int m, double factor, int squarings) {
    for (int64_t first = 0; first < count; first += lanes<Doubles>) {
        const auto at = consecutive<Doubles>(first, count, m * m);
        auto packed = Matrix<M, 1>::load(m, blocks, at);
        packed *= factor;
        Matrix<M> x(m);
        for (int i = 0; i < m; i++)
            for (int j = i; j < m; j++) {
                x.re(i, j) = x.re(j, i) = packed.re(i, j);
                x.im(i, j) = i == j ? Doubles{} : packed.re(j, i);
                x.im(j, i) = -x.im(i, j);
            }
        x = exponential(x, squarings);
        for (int i = 0; i < m; i++)
            for (int j = 0; j < m; j++) packed.re(i, j) = j >= i ? x.re(i, j) : x.im(j, i);
        packed.store(blocks, at);
    }
}

}  // namespace

// Writes F_mu_nu on the middle slice to out[z, y, x, row, column].
EXPORT void field_strength_slice(const Window* window, int64_t mu, int64_t nu, int64_t is_complex, double* out) {
    with_dimension(window->dimension, [&](auto N) {
        if (is_complex) fill_plane<Matrix<decltype(N)::value, 2>>(*window, mu, nu, out);
        else fill_plane<Matrix<decltype(N)::value, 1>>(*window, mu, nu, out);
    });
}

// Adds the sum over mu < nu of spins[mu, nu, chirality] x F_mu_nu to out[z, y, x, chirality], on the middle slice.
EXPORT void add_clover_slice(const Window* window, int64_t is_complex, const double* spins, double* out) {
    with_dimension(window->dimension, [&](auto N) {
        if (is_complex) add_slice<decltype(N)::value, 2>(*window, spins, out);
        else add_slice<decltype(N)::value, 1>(*window, spins, out);
    });
}

// Replaces each packed block X of 2n rows by exp(factor X). No X has a norm above `bound`.
EXPORT void exponentiate_blocks(double* blocks, int64_t count, int64_t n, double factor, double bound) {
    with_dimension(n, [&](auto N) {
        exponentiate<2 * decltype(N)::value>(blocks, count, 2 * n, factor, squarings_for(std::abs(factor) * bound));
    });
}
