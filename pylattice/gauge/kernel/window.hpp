// Three consecutive time slices of links, with a border where other ranks adjoin. Mirrors window.py.
#pragma once

#include <algorithm>

#include "matrix.hpp"

struct Window {
    const double* slices[3];  // t - 1, t, t + 1, each [z, y, x, direction, row, column]
    int64_t extents[3];       // x, y, z without the border
    int64_t borders[3];       // 1, or 0 where steps wrap round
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

// The links around one vector of sites of the middle slice: number `first`, and others at intervals of `apart`.
template <class M> class Neighbourhood {
    const Window& window;
    int64_t link_size, later;  // `later` leads to the sites that are fetched in advance
    Offsets<Doubles> at, steps[3][2];  // [mu][behind, ahead]

public:
    Offsets<Doubles> sites;  // spare lanes repeat the last site
    bool at_start[3] = {};   // whether some lane has the local coordinate 0

    Neighbourhood(const Window& w, int64_t first, int64_t apart = 1)
        : window(w), link_size(M::parts * w.dimension * w.dimension),
          later(link_size * w.directions * (apart == 1 ? lanes<Doubles> : 2)) {
        for (int lane = 0; lane < lanes<Doubles>; lane++) {
            int64_t rest = sites[lane] = std::min(first + lane * apart, w.sites() - 1);
            int64_t stride = link_size * w.directions;
            at[lane] = 0;
            for (int mu = 0; mu < 3; mu++) {
                const int64_t x = rest % w.extents[mu], last = w.extents[mu] - 1, border = w.borders[mu];
                at[lane] += (x + border) * stride;
                steps[mu][0][lane] = (x > 0 || border ? -1 : last) * stride;
                steps[mu][1][lane] = (x < last || border ? 1 : -last) * stride;
                at_start[mu] |= x == 0;
                rest /= w.extents[mu];
                stride *= w.extents[mu] + 2 * border;
            }
        }
    }

    // Where each lane's record starts in an array over the slice.
    Offsets<Doubles> records(int64_t size) const {
        Offsets<Doubles> starts = sites;
        for (int64_t& start : starts) start *= size;
        return starts;
    }

    INLINE M link(int direction, Step step = {}) const {
        Offsets<Doubles> there = at;
        for (int mu = 0; mu < 3; mu++)
            if (step.along[mu])
                for (int lane = 0; lane < lanes<Doubles>; lane++) there[lane] += steps[mu][step.along[mu] > 0][lane];
        return M::load(window.dimension, window.slices[1 + step.along[3]] + direction * link_size, there, later);
    }
};
