#include "window.hpp"

// sums[0] and sums[1]: Re tr of the spatial and of the temporal plaquettes that start in the middle slice.
EXPORT void plaquette_sums(const Window* window, double* sums) {
    sums[0] = sums[1] = 0;
    with_dimension(window->dimension, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        for (int64_t first = 0; first < window->sites(); first += lanes<Doubles>) {
            const Neighbourhood<M> x(*window, first);
            const M u[4] = {x.link(0), x.link(1), x.link(2), x.link(3)};
            Doubles traces[2] = {};
            for (int nu = 1; nu < 4; nu++)
                for (int mu = 0; mu < nu; mu++)
                    traces[nu == 3] += inner(times(u[mu], x.link(nu, ahead(mu))),
                                             times(u[nu], x.link(mu, ahead(nu))));
            for (int kind = 0; kind < 2; kind++) {
                double sum = 0;
                for (int lane = 0; lane < lanes<Doubles> && first + lane < window->sites(); lane++)
                    sum += traces[kind][lane];
                sums[kind] += sum;
            }
        }
    });
}
