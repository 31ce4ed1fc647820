// Stout smearing: C. Morningstar and M. Peardon, Phys. Rev. D 69 (2004) 054501.
#include "exponential.hpp"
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

template <class M> M smeared(const Neighbourhood<M>& x, int mu, int directions, double rho, int squarings) {
    const M u = x.link(mu);
    M staples = M::zero(u.n());
    for (int nu = 0; nu < directions; nu++) {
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
// Only the first `directions` are smeared, with staples in those directions.
EXPORT void smear_slice(const Window* window, double rho, int64_t directions, double* out) {
    // Six unitary staples give ||x|| <= 6 rho before the trace is removed, and less than twice that after.
    const int squarings = squarings_for(12 * rho);
    with_dimension(window->dimension, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        const int64_t size = 2 * window->dimension * window->dimension;
        for (int64_t first = 0; first < window->sites(); first += lanes<Doubles>) {
            const Neighbourhood<M> x(*window, first);
            const auto at = consecutive<Doubles>(first, window->sites(), 4 * size);
            for (int mu = 0; mu < directions; mu++)
                smeared(x, mu, directions, rho, squarings).store(out + mu * size, at);
        }
    });
}
