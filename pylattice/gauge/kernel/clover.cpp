#include "window.hpp"

namespace {

// The window holds two directions only: its link 0 is U_mu and its link 1 is U_nu.
template <class M> void fill_plane(const Window& window, int mu, int nu, double* out) {
    for (int64_t first = 0; first < window.sites(); first += lanes<Doubles>) {
        const Neighbourhood<M> x(window, first);
        const auto u = [&](Step step) { return x.link(0, step); };
        const auto v = [&](Step step) { return x.link(1, step); };
        const Step corner = behind(mu, behind(nu));
        const M east = u({}), west = u(behind(mu)), north = v({}), south = v(behind(nu));
        // The four leaves, anticlockwise with mu to the east and nu to the north.
        M q = times_dagger(times(east, v(ahead(mu))), times(north, u(ahead(nu))));
        q += times(times_dagger(north, times(v(behind(mu)), u(ahead(nu, behind(mu))))), west);
        q += dagger_times(times(v(corner), west), times(u(corner), south));
        q += times_dagger(dagger_times(south, times(u(behind(nu)), v(ahead(mu, behind(nu))))), east);
        M f = minus_dagger(q);
        f *= 0.125;
        f.store(out, consecutive<Doubles>(first, window.sites(), f.size()));
    }
}

}  // namespace

// Writes (Q_mu_nu - Q_mu_nu†) / 8 on the middle slice to out[z, y, x, row, column].
EXPORT void clover_slice(const Window* window, int64_t mu, int64_t nu, int64_t is_complex, double* out) {
    with_dimension(window->dimension, [&](auto N) {
        if (is_complex) fill_plane<Matrix<decltype(N)::value, 2>>(*window, mu, nu, out);
        else fill_plane<Matrix<decltype(N)::value, 1>>(*window, mu, nu, out);
    });
}
