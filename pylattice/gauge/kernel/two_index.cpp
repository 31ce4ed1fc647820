#include "matrix.hpp"

// out[link, A, B] = tr(e_A† U e_B U^T), which is complex, for n x n links and a basis of d matrices e.
EXPORT void two_index_links(const double* links, int64_t count, int64_t n, const double* basis, int64_t d,
                            double* out) {
    with_dimension(n, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        std::vector<M> e;
        for (int a = 0; a < d; a++) e.push_back(M::load(n, basis + a * 2 * n * n, {}));
        Matrix<0> result(d);
        for (int64_t first = 0; first < count; first += lanes<Doubles>) {
            const M u = M::load(n, links, consecutive<Doubles>(first, count, 2 * n * n));
            M conjugate = u;
            for (int k = 1; k < u.size(); k += 2) conjugate.entries[k] = -u.entries[k];
            for (int b = 0; b < d; b++) {
                const M image = times_dagger(times(u, e[b]), conjugate);
                M turned(n);  // -i times the image
                for (int k = 0; k < u.size(); k += 2)
                    turned.entries[k] = image.entries[k + 1], turned.entries[k + 1] = -image.entries[k];
                for (int a = 0; a < d; a++)
                    result.re(a, b) = inner(image, e[a]), result.im(a, b) = inner(turned, e[a]);
            }
            result.store(out, consecutive<Doubles>(first, count, result.size()));
        }
    });
}
