// The clover term, and its exponential. dirac/clover.py describes how their blocks are packed.
#include <cmath>

#include "exponential.hpp"
#include "window.hpp"

namespace {

// F_mu_nu = (Q_mu_nu - Q_mu_nu†) / 8
template <class M> OUTLINE M field_strength(const Neighbourhood<M>& x, int mu, int nu) {
    const auto u = [&](Step step) { return x.link(mu, step); };
    const auto v = [&](Step step) { return x.link(nu, step); };
    const Step corner = behind(mu, behind(nu));
    const M east = u({}), west = u(behind(mu)), north = v({}), south = v(behind(nu));
    // The four leaves, anticlockwise with mu to the east and nu to the north.
    M q = times_dagger(times(east, v(ahead(mu))), times(north, u(ahead(nu))));
    q += times(times_dagger(north, times(v(behind(mu)), u(ahead(nu, behind(mu))))), west);
    q += dagger_times(times(v(corner), west), times(u(corner), south));
    q += times_dagger(dagger_times(south, times(u(behind(nu)), v(ahead(mu, behind(nu))))), east);
    M f = minus_dagger(q);
    f *= 0.125;
    return f;
}

template <class M> void fill_plane(const Window& window, int mu, int nu, double* out) {
    for (int64_t first = 0; first < window.sites(); first += lanes<Doubles>) {
        const M f = field_strength(Neighbourhood<M>(window, first), mu, nu);
        f.store(out, consecutive<Doubles>(first, window.sites(), f.size()));
    }
}

// Adds the Hermitian product of spin[2, 2], which is complex, and f to a packed block.
template <class Packed, class M> void add_product(Packed& block, const double* spin, const M& f) {
    const int n = f.n();
    for (int s = 0; s < 2; s++)
        for (int r = s; r < 2; r++) {
            const double re = spin[2 * (2 * s + r)], im = spin[2 * (2 * s + r) + 1];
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
    for (int64_t first = 0; first < window.sites(); first += lanes<Doubles>) {
        const Neighbourhood<Matrix<N, Parts>> x(window, first);
        const auto at = consecutive<Doubles>(first, window.sites(), 2 * m * m);
        Packed blocks[2] = {Packed::load(m, out, at), Packed::load(m, out + m * m, at)};
        for (int mu = 0; mu < 4; mu++)
            for (int nu = mu + 1; nu < 4; nu++) {
                const auto f = field_strength(x, mu, nu);
                for (int c = 0; c < 2; c++) add_product(blocks[c], spins + 8 * (2 * (4 * mu + nu) + c), f);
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
