// The exponential of a matrix, to double precision.
#pragma once

#include "matrix.hpp"

// How often a matrix whose norm is at most `bound` must be halved.
// A count from a bound, and not from the data, rounds alike on every process grid.
inline int squarings_for(double bound) {
    int squarings = 0;
    for (; bound > 0.25 && squarings < 64; bound /= 2) squarings++;
    return squarings;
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
