// Three consecutive time slices of links, each with a border of one site. Mirrors window.py.
#pragma once

#include "matrix.hpp"

struct Window {
    const double* slices[3];  // t - 1, t, t + 1, each [z, y, x, direction, row, column]
    int64_t extents[3];       // x, y, z without the border
    int64_t directions;
    int64_t dimension;

    int64_t sites() const { return extents[0] * extents[1] * extents[2]; }
};

// A displacement by at most one site in each direction.
struct Step {
    int along[4] = {};
};

inline Step ahead(int mu, Step from = {}) { return from.along[mu]++, from; }
inline Step behind(int mu, Step from = {}) { return from.along[mu]--, from; }

// The links around one vector of sites of the middle slice, from site number `first` on.
template <class M> class Neighbourhood {
    const Window& window;
    int64_t link_size, strides[3];
    Offsets<Doubles> at;

public:
    Neighbourhood(const Window& w, int64_t first)
        : window(w), link_size(M::parts * w.dimension * w.dimension) {
        strides[0] = link_size * w.directions;
        for (int mu = 1; mu < 3; mu++) strides[mu] = strides[mu - 1] * (w.extents[mu - 1] + 2);
        int64_t x = first % w.extents[0], y = first / w.extents[0] % w.extents[1];
        int64_t z = first / w.extents[0] / w.extents[1];
        for (int lane = 0; lane < lanes<Doubles>; lane++) {
            at[lane] = (x + 1) * strides[0] + (y + 1) * strides[1] + (z + 1) * strides[2];
            if (first + lane + 1 >= w.sites()) continue;  // spare lanes repeat the last site
            if (++x == w.extents[0]) x = 0, y++;
            if (y == w.extents[1]) y = 0, z++;
        }
    }

    M link(int direction, Step step = {}) const {
        const double* base = window.slices[1 + step.along[3]] + direction * link_size;
        for (int mu = 0; mu < 3; mu++) base += step.along[mu] * strides[mu];
        return M::load(window.dimension, base, at);
    }
};
