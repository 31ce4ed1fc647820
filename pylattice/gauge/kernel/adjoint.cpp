#include "matrix.hpp"

// out[link, a, b] = 2 tr(T^a U T^b U†) = 2 Re tr[(T^a U) (U T^b)†], for n x n links and generators T.
EXPORT void adjoint_links(const double* links, int64_t count, int64_t n, const double* generators,
                          double* out) {
    with_dimension(n, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        const int d = n * n - 1;
        std::vector<M> t;
        for (int a = 0; a < d; a++) t.push_back(M::load(n, generators + a * 2 * n * n, {}));
        std::vector<M> right = t;
        Matrix<0, 1> adjoint(d);
        for (int64_t first = 0; first < count; first += lanes<Doubles>) {
            const M u = M::load(n, links, consecutive<Doubles>(first, count, 2 * n * n));
            for (int b = 0; b < d; b++) right[b] = times(u, t[b]);
            for (int a = 0; a < d; a++) {
                const M left = times(t[a], u);
                for (int b = 0; b < d; b++) adjoint.re(a, b) = 2 * inner(left, right[b]);
            }
            adjoint.store(out, consecutive<Doubles>(first, count, adjoint.size()));
        }
    });
}
