// Stout smearing: C. Morningstar and M. Peardon, Phys. Rev. D 69 (2004) 054501.
#include "window.hpp"

namespace {

// The traceless part of (w - w†) / 2.
template <class M> M algebra_part(const M& w) {
    M x = minus_dagger(w);
    x *= 0.5;
    Doubles trace{};
    for (int i = 0; i < x.n(); i++) trace += x.im(i, i);
    for (int i = 0; i < x.n(); i++) x.im(i, i) -= trace / double(x.n());
    return x;
}

// exp(x) by scaling and squaring. Once ||x|| <= 1/4 the series' first omitted term is below 3e-18.
template <class M> M exponential(M x, int squarings) {
    for (int k = 0; k < squarings; k++) x *= 0.5;
    const M x2 = times(x, x), x3 = times(x2, x);
    // Horner's rule in x³ for the orders 0 to 12.
    double coefficient = 1.0 / 479001600;  // 1 / 12!
    M sum = x3;
    sum *= coefficient;
    for (int order = 9; order >= 0; order -= 3) {
        const double second = coefficient * (order + 3), first = second * (order + 2);
        coefficient = first * (order + 1);
        for (int k = 0; k < x.size(); k++) sum.entries[k] += second * x2.entries[k] + first * x.entries[k];
        sum.add_to_diagonal(coefficient);
        if (order > 0) sum = times(sum, x3);
    }
    for (int k = 0; k < squarings; k++) sum = times(sum, sum);
    return sum;
}

template <class M> M smeared(const Neighbourhood<M>& x, int mu, double rho, int squarings) {
    const M u = x.link(mu);
    M staples = M::zero(u.n());
    for (int nu = 0; nu < 4; nu++) {
        if (nu == mu) continue;
        staples += times_dagger(times(x.link(nu), x.link(mu, ahead(nu))), x.link(nu, ahead(mu)));
        staples += times(dagger_times(x.link(nu, behind(nu)), x.link(mu, behind(nu))),
                         x.link(nu, ahead(mu, behind(nu))));
    }
    staples *= rho;
    return times(exponential(algebra_part(times_dagger(staples, u)), squarings), u);
}

}  // namespace

// Writes the smeared links of the middle slice to out[z, y, x, mu, row, column].
EXPORT void stout_slice(const Window* window, double rho, double* out) {
    // Six unitary staples give ||x|| <= 6 rho before the trace is removed, and less than twice that after.
    // A count from this bound, and not from the data, rounds alike on every process grid.
    int squarings = 0;
    for (double bound = 12 * rho; bound > 0.25 && squarings < 64; bound /= 2) squarings++;
    with_dimension(window->dimension, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        const int64_t size = 2 * window->dimension * window->dimension;
        for (int64_t first = 0; first < window->sites(); first += lanes<Doubles>) {
            const Neighbourhood<M> x(*window, first);
            const auto at = consecutive<Doubles>(first, window->sites(), 4 * size);
            for (int mu = 0; mu < 4; mu++) smeared(x, mu, rho, squarings).store(out + mu * size, at);
        }
    });
}
