#include <cmath>

#include "matrix.hpp"

// *worst is the largest Frobenius norm of U U† - 1 among the links that are not zero; infinity for a NaN.
EXPORT void unitarity_defect(const double* links, int64_t count, int64_t n, double* worst) {
    double largest = 0;
    with_dimension(n, [&](auto N) {
        using M = Matrix<decltype(N)::value>;
        for (int64_t first = 0; first < count; first += lanes<Doubles>) {
            const M u = M::load(n, links, consecutive<Doubles>(first, count, 2 * n * n), 64 * n * n);
            M defect = times_dagger(u, u);
            defect.add_to_diagonal(-1);
            const Doubles size = inner(u, u), squared = inner(defect, defect);
            for (int lane = 0; lane < lanes<Doubles>; lane++)
                if (size[lane] != 0 && !(squared[lane] <= largest))
                    largest = std::isnan(squared[lane]) ? INFINITY : squared[lane];
        }
    });
    *worst = std::sqrt(largest);
}
